"""Works out each node's copy of each task, with the time and energy of its steps."""

from collections import Counter
from fnmatch import fnmatchcase
from typing import NamedTuple

from greensim.errors import suggest
from greensim.model.network import KINDS
from greensim.scenario.field import lora
from greensim.scenario.field.quantities import NeedsVoltage, in_unit
from greensim.scenario.resolve import Settings
from greensim.scenario.schema import Scenario
from greensim.scenario.schema.applications import StepTable, TaskTable
from greensim.scenario.schema.hardware import DeviceHardware


class TaskError(ValueError):
    """Its arguments are the key, and what is wrong with it."""


class Step(NamedTuple):
    name: str
    node: str
    time_s: float
    joules: float
    """The step's energy, in addition to the node's resting draw."""
    is_uplink: bool
    data_bytes: int | None


class Copy(NamedTuple):
    task: TaskTable
    node: str
    every_s: float
    steps: tuple[Step, ...]

    @property
    def name(self) -> str:
        return f"{self.task.name}@{self.node}"

    def airtime_s(self, device: str) -> float:
        return sum(step.time_s for step in self.steps if step.is_uplink and step.node == device)


def _read(where: str, value: float | str, unit: str, volts: float | None = None) -> float:
    try:
        number = in_unit(value, unit, volts)
    except NeedsVoltage:
        problem = f"{value!r} needs a voltage. Give the node supply_v or battery_v, or write watts."
        raise TaskError(where, problem) from None
    except ValueError as error:
        raise TaskError(where, str(error)) from None
    if not 0 <= number <= 1e12:
        raise TaskError(
            where, f"{value!r} is not allowed. Write 0 or more, and at most 1e12 {unit}."
        )
    return number


class Deployment:
    """A scenario's nodes, radios and copies of tasks. Invalid tasks raise `TaskError`."""

    def __init__(self, scenario: Scenario, nodes: list[Settings]) -> None:
        self.nodes = {node.name: node for node in nodes}
        self.radios = {
            node.name: lora.radio_of(scenario, node, self.nodes[str(node.gateway)])
            for node in filter(lora.is_lora, nodes)
        }
        self.copies = [copy for task in scenario.task or () for copy in self._copies(task)]
        self.duties: Counter[str] = Counter()
        """By device, the share of the time for which it is on the air."""
        for copy in self.copies:
            for device in {step.node for step in copy.steps if step.is_uplink}:
                self.duties[device] += copy.airtime_s(device) / copy.every_s  # type: ignore[assignment]
        self._loads: Counter[tuple[str | None, int]] = Counter()
        for device, duty in self.duties.items():
            self._loads[self._channel(device)] += duty * self.device(device).stands_for

    def device(self, name: str) -> DeviceHardware:
        hardware = self.nodes[name].hardware
        assert isinstance(hardware, DeviceHardware)
        return hardware

    def _channel(self, device: str) -> tuple[str | None, int]:
        return self.nodes[device].gateway, self.radios[device].spreading_factor

    def collision_chance(self, device: str) -> float:
        """The probability that one uplink of this device collides with another."""
        others = max(self._loads[self._channel(device)] - self.duties[device], 0.0)
        gateway = self.nodes[str(self.nodes[device].gateway)].hardware
        return lora.collision_chance(others / getattr(gateway, "channels", 1))

    def loss(self, copy: Copy) -> float:
        """The chance that a run loses one of its uplinks."""
        arrives = 1.0
        for device in (step.node for step in copy.steps if step.is_uplink):
            arrives *= (1 - self.radios[device].fading_chance) * (1 - self.collision_chance(device))
        return 1 - arrives

    def _named(self, where: str, word: str) -> list[str]:
        """The nodes that a name, a kind, or a pattern such as probe-* stands for."""
        if word in self.nodes:
            return [word]
        found = [n.name for n in self.nodes.values() if n.kind == word or fnmatchcase(n.name, word)]
        if not found and word in KINDS:
            raise TaskError(where, f'there is no {word}. Add a node with kind = "{word}".')
        if not found:
            advice = suggest(word, [*self.nodes, *KINDS])
            raise TaskError(where, f"there is no node or kind {word!r}. {advice}")
        return found

    def _copies(self, task: TaskTable) -> list[Copy]:
        where, words = f"task[{task.name}]", [task.on] if isinstance(task.on, str) else task.on
        if not (every_s := _read(f"{where}.every", task.every, "s")):
            raise TaskError(
                f"{where}.every", 'the period must be above 0. Write a time such as "10min".'
            )
        owners = dict.fromkeys(name for word in words for name in self._named(f"{where}.on", word))
        return [
            Copy(task, owner, every_s, tuple(self._step(where, k, s, owner) for k, s in steps))
            for owner in owners
            if (steps := enumerate(task.steps))
        ]

    def _place(self, where: str, word: str | None, owner: str) -> Settings:
        gateway = self.nodes[owner].gateway
        if word == "gateway" and gateway and word not in self.nodes:
            return self.nodes[gateway]
        name, *others = self._named(where, word or owner)
        if others:
            raise TaskError(
                where,
                f"{word!r} matches {len(others) + 1} nodes, but a step runs on one. Name that "
                "node.",
            )
        return self.nodes[name]

    def _step(self, task: str, k: int, table: StepTable, owner: str) -> Step:
        where = f"{task}.steps[{table.name or k}]"
        node = self._place(f"{where}.on", table.on, owner)
        if node.kind == "relay":
            problem = (
                f"{node.name!r} is a relay, which only forwards data. To run steps on it, make it "
                'a "server".'
            )
            raise TaskError(f"{where}.on" if table.on else f"{task}.on", problem)
        is_uplink = table.bytes is not None and table.time is None
        time_s = self._airtime_s(where, table, node) if is_uplink else self._time_s(where, table)
        hardware = node.hardware
        volts = hardware.supply_v or hardware.battery_v
        power_w, resting_w = _read(f"{where}.power", table.power, "W", volts), hardware.resting_w
        if power_w < resting_w:
            raise TaskError(
                f"{where}.power",
                f"{power_w:g} W is below the {resting_w:g} W that {node.name!r} draws at rest. "
                "Write the node's whole draw during the step, as a meter shows it.",
            )
        name = table.name or f"step {k + 1}"
        return Step(name, node.name, time_s, time_s * (power_w - resting_w), is_uplink, table.bytes)

    @staticmethod
    def _time_s(where: str, table: StepTable) -> float:
        if table.time is None:
            raise TaskError(
                where,
                'the step needs a time, such as "25s". If it is a LoRa uplink, give bytes instead.',
            )
        return _read(f"{where}.time", table.time, "s")

    def _airtime_s(self, where: str, table: StepTable, node: Settings) -> float:
        if node.name not in self.radios:
            raise TaskError(
                f"{where}.bytes",
                f"a step with bytes and no time is a LoRa uplink, but {node.name!r} is not a "
                'device with radio = "lora". Give it that radio, or give the step a time.',
            )
        if (table.bytes or 0) > lora.MOST_BYTES:
            problem = (
                f"an uplink holds at most {lora.MOST_BYTES} bytes. Split it into several steps."
            )
            raise TaskError(f"{where}.bytes", problem)
        factor = self.radios[node.name].spreading_factor
        return lora.airtime_s(table.bytes or 0, factor, self.device(node.name).bandwidth_khz)

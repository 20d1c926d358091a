"""The engine's speed beside its peers, and how its time and memory grow."""

import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Generator
from pathlib import Path
from statistics import median
from typing import Any

import greensim
from benchmarks import peers
from benchmarks.tables import Rows, markdown, save

_REPEATS = 2


def sized(nodes: int, applications: int, slots: int) -> dict[str, Any]:
    """The base network's proportions: a fifth gateways, a fifth servers, the rest devices."""
    return {
        "simulation": {"slots": slots},
        "gateways": {"count": nodes // 5},
        "servers": {"count": nodes // 5},
        "applications": {"count": applications},
    }


def seconds(work: Callable[[], object]) -> float:
    begun = time.perf_counter()
    work()
    return time.perf_counter() - begun


class ColdStart(greensim.Rule):
    """A host pays 3 J for a VNF that last ran elsewhere. It does not say that it never saves."""

    def start(self, network: greensim.Network) -> None:
        self.last: dict[tuple[str, str], str] = {}

    def extra_j(
        self, view: greensim.View, embedding: greensim.Embedding, admitted: list[greensim.Embedding]
    ) -> dict[str, float]:
        bill: dict[str, float] = defaultdict(float)
        for vnf, node in embedding.nodes.items():
            if self.last.get((embedding.application, vnf)) != node:
                bill[node] += 3.0
        return bill

    def after(self, view: greensim.View, admitted: list[greensim.Embedding]) -> None:
        for embedding in admitted:
            for vnf, node in embedding.nodes.items():
                self.last[embedding.application, vnf] = node


class Charger(greensim.Process):
    """After each slot it gives a joule to the emptiest device."""

    def run(self, env: Any, world: greensim.WorldHandle) -> Generator[Any, None, None]:
        devices = [device.name for device in world.network.devices]
        while True:
            yield world.slot_end()
            world.add_j(min(devices, key=world.level_j), 1.0)


def _rates(
    nodes: int, applications: int, slots: int, peer_slots: int, **plugins: Any
) -> dict[str, float]:
    scenario = sized(nodes, applications, slots)
    network = greensim.simulate(sized(nodes, applications, 2), "greedyol").network
    others = {"LEAF": peers.leaf, "Vessim": peers.vessim, "bare SimPy": peers.bare_simpy}
    rates = dict.fromkeys(["greensim", *others], 0.0)
    for _ in range(_REPEATS):
        ours = slots / seconds(lambda: greensim.simulate(scenario, "greedyol", **plugins))
        rates["greensim"] = max(rates["greensim"], ours)
        for name, build in others.items():
            rates[name] = max(rates[name], peer_slots / seconds(build(network, peer_slots)))
    return rates


def _alone(scenario: dict[str, Any]) -> tuple[float, float]:
    """The run's seconds, and the peak megabytes of a process that does nothing else."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "benchmarks.engine", json.dumps(scenario), folder]
        run_s, megabytes = json.loads(subprocess.check_output(command))
    return run_s, megabytes


def _run_alone(scenario: str, folder: str) -> None:
    run = greensim.simulate(json.loads(scenario), "greedyol", out=folder)
    # getrusage would also count what the parent held when it started this process.
    status = Path("/proc/self/status").read_text()
    peak_kb = int(status.split("VmHWM:")[1].split()[0])
    print(json.dumps([run.data["runs"][0]["wall_s"], peak_kb / 1024]))


def _fork_ms(slot: int, seed: int | None) -> float:
    simulation = greensim.Simulation(sized(15, 3, slot + 1000), trace=False)
    for _ in range(slot):
        simulation.step()
    times_s = []
    for _ in range(100):
        simulation.step()
        times_s.append(seconds(lambda: simulation.fork(seed).step()))
    return median(times_s) * 1e3


def measure() -> None:
    speeds: Rows = [("Slots per second", "greensim", "LEAF", "Vessim", "bare SimPy", "Speed-up")]
    own = {"rules": [ColdStart], "processes": [Charger]}
    for label, sizes, plugins in (
        ("15 nodes, 3 applications", (15, 3, 100_000, 5_000), {}),
        ("The same with a Python rule and a process", (15, 3, 20_000, 5_000), own),
        ("1,500 nodes, 300 applications", (1500, 300, 2_000, 40), {}),
    ):
        rates = _rates(*sizes, **plugins)
        ratio = rates["greensim"] / max(rates["LEAF"], rates["Vessim"])
        speeds.append((label, *(f"{rate:,.0f}" for rate in rates.values()), f"{ratio:.1f}x"))
    (short_s, short_mb), (long_s, long_mb) = (
        min(_alone(sized(15, 3, slots)) for _ in range(_REPEATS)) for slots in (10**5, 10**6)
    )
    wide_s, wide_mb = _alone(sized(10_000, 2_000, 1_000))
    growth: Rows = [
        ("Run", "Time", "Memory"),
        ("15 nodes, a million slots", f"{long_s:.0f} s", f"{long_mb:.0f} MB"),
        (
            "The same, divided by a run of 100,000 slots",
            f"{long_s / short_s:.1f}x",
            f"{long_mb / short_mb:.2f}x",
        ),
        ("10,000 nodes, 2,000 applications, 1,000 slots", f"{wide_s:.0f} s", f"{wide_mb:.0f} MB"),
    ]
    forks: Rows = [
        ("Fork of a network of 15 nodes", "Time"),
        ("After 10 slots, with the same future", f"{_fork_ms(10, None):.1f} ms"),
        ("After 10 slots, with a new seed", f"{_fork_ms(10, 1):.1f} ms"),
        ("After 50,000 slots, with a new seed", f"{_fork_ms(50_000, 1):.1f} ms"),
    ]
    for name, rows in (("engine", speeds), ("growth", growth), ("forks", forks)):
        save(name, markdown(rows))


if __name__ == "__main__":
    _run_alone(*sys.argv[1:])

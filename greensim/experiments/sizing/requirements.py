"""What must hold of a run, in an engineer's terms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from greensim.durations import duration_s, spell_duration
from greensim.errors import InputError, suggest
from greensim.experiments.sizing.brief import Brief
from greensim.model.network import Network
from greensim.names import spelt_as_in

TARGET_AOS, MEAN_AGE, MAX_GAP, MAX_DOWN = "aos", "mean_age", "max_gap", "max_down"
_WORDS = {
    TARGET_AOS: "worst AoS",
    MEAN_AGE: "mean age",
    MAX_GAP: "longest gap",
    MAX_DOWN: "time down",
}


@dataclass(frozen=True)
class Requirement:
    measure: str
    limit: float
    """In seconds; for TARGET_AOS in slots."""
    rows: tuple[int, ...]
    """The applications that it is for; for MAX_DOWN the nodes."""
    subject: str = ""
    monthly: bool = False

    @property
    def label(self) -> str:
        subject = f" of {self.subject}" if self.subject else ""
        return _WORDS[self.measure] + subject + " in the worst month" * self.monthly

    @property
    def column(self) -> str:
        return (
            self.measure
            if self.measure == TARGET_AOS
            else f"{self.subject}_{self.measure}_s".lstrip("_")
        )

    def use(self, value: float) -> float:
        """How much of the allowance a value takes. Above 1 it breaks the requirement."""
        return value / self.limit if self.limit else math.inf if value else 0.0

    def spell(self, value: float) -> str:
        return f"{value:.3g} slots" if self.measure == TARGET_AOS else spell_duration(value)


def as_texts(limits: Any) -> list[str]:
    """For a brief: from a duration, a dictionary of these by name, or a list of either."""
    if isinstance(limits, Mapping):
        return [f"{name}={text}" for name, limit in limits.items() for text in as_texts(limit)]
    if isinstance(limits, list | tuple):
        return [text for each in limits for text in as_texts(each)]
    if isinstance(limits, timedelta):
        return [f"{limits.total_seconds():f}s"]
    return [] if limits is None else [str(limits)]


def _limits(
    measure: str,
    texts: Sequence[str],
    subjects: Sequence[Mapping[str, list[int]]],
    brief: Brief,
    slot_s: float,
) -> Iterator[Requirement]:
    """`subjects` has rows by name, the narrowest names first. Those go before wider ones."""
    flag, limits = f"--{measure.replace('_', '-')}", dict[str, float]()
    names = {name: rows for each in reversed(subjects) for name, rows in each.items()}
    for text in texts:
        name, _, spelt = text.rpartition("=")
        name, seconds = spelt_as_in(names, name.strip()), duration_s(spelt)
        if name not in names:
            raise InputError(
                f"{flag} {text}: there is no {name!r}. {suggest(name, filter(None, names))}"
            )
        if seconds is None:
            raise InputError(
                f"{flag} {text}: write a duration with its unit, such as 10min, 2h or 3d."
            )
        if measure != MAX_DOWN and seconds < slot_s:
            raise InputError(
                f"{flag} {text}: a result is at least one slot old. Write {spell_duration(slot_s)} "
                "or more, or shorten simulation.slot_s."
            )
        if limits.setdefault(name, seconds) != seconds:
            raise InputError(f"{flag} {text}: it has another limit already. Give one.")
    taken: set[int] = set()
    for name in (name for each in subjects for name in each if name in limits):
        if rows := tuple(row for row in names[name] if row not in taken):
            yield Requirement(
                measure, limits[name], rows, name, brief.worst_month and measure == MEAN_AGE
            )
        taken.update(rows)


def requirements(brief: Brief, network: Network) -> list[Requirement]:
    apps, nodes, found = list(range(len(network.applications))), network.nodes, []
    if brief.target_aos is not None:
        heaviest = max(application.weight for application in network.applications)
        if not heaviest <= brief.target_aos < math.inf:
            raise InputError(
                f"--target-aos: an age is at least 1 slot, and the highest weight is {heaviest:g}. "
                f"Write {heaviest:g} or more."
            )
        found.append(Requirement(TARGET_AOS, brief.target_aos, tuple(apps), "", brief.worst_month))
    of_apps = [{name: [r] for name, r in network.application_index.items()}, {"": apps}]
    of_kinds: dict[str, list[int]] = {}
    for n, node in enumerate(nodes):
        of_kinds.setdefault(node.kind, []).append(n)
    of_nodes = [
        {node.name: [n] for n, node in enumerate(nodes)},
        of_kinds,
        {"": list(range(len(nodes)))},
    ]
    for measure, subjects in ((MEAN_AGE, of_apps), (MAX_GAP, of_apps), (MAX_DOWN, of_nodes)):
        found += _limits(measure, getattr(brief, measure), subjects, brief, network.slot_s)
    return found

"""A scenario's applications: as written out, or drawn as in Section VIII."""

from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

import numpy as np

from greensim.model.network import Application, Collector, Edge, Penalty, Processor
from greensim.scenario.field.hours import merged
from greensim.scenario.fields import Table
from greensim.scenario.schema import Scenario
from greensim.scenario.schema.applications import ApplicationsTable, ApplicationTable, PenaltyTable
from greensim.sources.streams import stream


def build_applications(scenario: Scenario) -> tuple[Application, ...]:
    if scenario.application is not None:
        return tuple(written(table, scenario.simulation.slots) for table in scenario.application)
    if scenario.task:
        return ()
    law, seed = scenario.applications, scenario.simulation.seed
    return tuple(_drawn(law, seed, f"a{r}") for r in range(law.count))


def written(table: ApplicationTable, slots: int) -> Application:
    within = [
        (first, min(last, slots)) for first, last in table.wanted_slots or () if first <= slots
    ]
    return Application(
        table.name,
        tuple(Collector(**_fields(collector)) for collector in table.collectors),
        tuple(Processor(**_fields(processor)) for processor in table.processors),
        tuple(Edge(edge.source, edge.to, edge.kbps, edge.buffer or 0) for edge in table.edges),
        table.weight,
        table.deadline_s,
        _penalty(table.penalty),
        None if table.wanted_slots is None else merged(within),
    )


def as_table(application: Application) -> dict[str, Any]:
    """Return an application's name and graph as an [[application]] table."""

    def keys(vnf: Collector | Processor) -> dict[str, Any]:
        fields = asdict(vnf) | {"uses": dict(vnf.uses)}
        written = {name: v for name, v in fields.items() if v or name == "cpu_mcycles"}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in written.items()}

    return {
        "name": application.name,
        "collectors": [keys(vnf) for vnf in application.collectors],
        "processors": [keys(vnf) for vnf in application.processors],
        "edges": [
            {"from": e.source, "to": e.target, "kbps": e.kbps, "buffer": e.buffer}
            for e in application.edges
        ],
    }


def _penalty(table: PenaltyTable | None) -> Penalty:
    return Penalty(**table.written()) if table else Penalty()


def _fields(table: Table) -> dict[str, Any]:
    keys = table.model_dump(exclude_none=True)
    if "uses" in keys:
        keys["uses"] = list(keys["uses"].items())
    return {name: tuple(v) if isinstance(v, list) else v for name, v in keys.items()}


def _whole(rng: np.random.Generator, bounds: list[int]) -> float:
    return float(rng.integers(bounds[0], bounds[1], endpoint=True))


def _drawn(law: ApplicationsTable, seed: int, name: str) -> Application:
    # With streams of their own, a change of weight or share leaves the graph as it is.
    rng, (lightest, heaviest) = stream(seed, "application", name), law.weight
    weight = _whole(stream(seed, "weight", name), law.weight) if lightest < heaviest else lightest
    shares = stream(seed, "hosts", name) if law.gateway_share else None
    demands = [_whole(rng, law.cpu_mcycles) for _ in range(law.vnfs)]
    count = law.collectors or 1 + int(rng.binomial(law.vnfs - 1 - law.depth, 0.5))
    layers = np.array_split(np.arange(count, law.vnfs), law.depth)
    vnfs: list[Any] = [Collector(f"c{v}", demands[v], law.rate_kbps) for v in range(count)]
    for v in range(count, law.vnfs):
        result_kbps = _whole(rng, law.result_kbps) if v in layers[-1] else 0.0
        hosts = ("gateway", "server") if shares and shares.random() < law.gateway_share else ()
        vnfs.append(Processor(f"p{v - count}", demands[v], result_kbps, hosts))
    vnfs = [replace(vnf, start_j=law.start_j) for vnf in vnfs] if law.start_j else vnfs
    edges: list[Edge] = []
    for sources, targets in pairwise([np.arange(count), *layers]):
        joined = rng.random((len(sources), len(targets))) < law.edge_probability
        for line in (*joined, *joined.T):
            if not line.any():
                line[rng.integers(len(line))] = True
        buffer = 0 if edges else law.buffer
        edges += [
            Edge(vnfs[sources[u]].name, vnfs[targets[v]].name, _whole(rng, law.edge_kbps), buffer)
            for u, v in zip(*joined.nonzero(), strict=True)
        ]
    parts = tuple(vnfs[:count]), tuple(vnfs[count:]), tuple(edges)
    return Application(name, *parts, float(weight), law.deadline_s, _penalty(law.penalty))

"""Buffers cut an application into stages, each of which runs whole or not at all."""

from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from greensim.model.network import Application, Edge


@dataclass(frozen=True)
class Stage:
    """A group of an application's VNFs that are joined by edges without buffers.

    All the VNFs of a stage run in the same slot, or none of them runs.
    """

    application: str
    """The name of the application that the stage belongs to."""
    vnfs: tuple[str, ...]
    """The names of the stage's VNFs, in the order in which they are declared."""
    inputs: tuple["Edge", ...]
    """The edges with buffers that lead into the stage."""


def groups_of(application: "Application") -> dict[str, int]:
    """Return, for each VNF, the position of the first VNF of its stage.

    The VNFs that send a result or feed no other VNF are all in one stage, since the sink merges
    them.
    """
    group = {vnf.name: k for k, vnf in enumerate(application.vnfs)}
    feeding = {edge.source for edge in application.edges}
    last = [*(p.name for p in application.results), *(group.keys() - feeding)]
    pairs = [(edge.source, edge.target) for edge in application.edges if not edge.buffer]
    for pair in pairs + [(last[0], name) for name in last]:
        low, high = sorted(group[name] for name in pair)
        if low < high:
            group = {name: low if k == high else k for name, k in group.items()}
    return group


def stages_of(application: "Application") -> tuple[Stage, ...]:
    """Return the stages, upstream first and otherwise in declared order.

    A cycle raises `graphlib.CycleError`.
    """
    buffered = [edge for edge in application.edges if edge.buffer]
    if not buffered:
        return (Stage(application.name, tuple(vnf.name for vnf in application.vnfs), ()),)
    group = groups_of(application)
    sorter = TopologicalSorter(dict.fromkeys(group.values(), ()))
    for edge in buffered:
        sorter.add(group[edge.target], group[edge.source])
    sorter.prepare()
    stages, ready = [], list[int]()
    while ready := sorted([*ready, *sorter.get_ready()]):
        sorter.done(first := ready.pop(0))
        vnfs = tuple(name for name in group if group[name] == first)
        inputs = tuple(edge for edge in buffered if group[edge.target] == first)
        stages.append(Stage(application.name, vnfs, inputs))
    return tuple(stages)

"""Helpers with which `layout` builds a ledger's tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from greensim.arrays import new_rows
from greensim.model.network import Network, Node


class Sets:
    """Builds `Ledger.sets`."""

    def __init__(self, network: Network) -> None:
        self._index = network.node_index
        self._known: dict[int, tuple[int, object]] = {}
        self.rows: list[int] = []

    def add(self, rows: Sequence[int]) -> int:
        self.rows += [len(rows), *rows]
        return len(self.rows) - len(rows) - 1

    def of_nodes(self, nodes: tuple[Node, ...]) -> int:
        if id(nodes) not in self._known:
            self._known[id(nodes)] = self.add([self._index[node.name] for node in nodes]), nodes
        return self._known[id(nodes)][0]


def table_of(row: type[Any], records: Iterable[dict[str, Any]]) -> Any:
    records = list(records)
    table = new_rows(row, len(records))
    for field in records[0] if records else ():
        table[field] = [record[field] for record in records]
    return table

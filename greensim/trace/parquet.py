"""Streams blocks of slots to the Parquet tables of a trace."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from greensim.arrays import Array
from greensim.files import sync
from greensim.model.ledger import RULES, SERVED, Ledger
from greensim.model.network import SINK, Network
from greensim.trace.buffers import (
    ENERGY_COLUMNS,
    EVENT_ROWS,
    EVENTS,
    PLACEMENT_ROWS,
    ROUTE_ROWS,
    Buffers,
)

_FEW_VALUES = ["application", "vnf", "node", "device", "peer", "event", "rule", "kind"]
_FEW_VALUES += ["idle_j", "loss_j", "link_j", "relay_j", "time_s"]
_FEW_VALUES += ["from_vnf", "to_vnf", "hop", "sender", "receiver", "kbps"]


def _named(rows: Array, names: pa.Array) -> pa.Array:
    missing = rows < 0
    indices = pa.array(rows, mask=missing if missing.any() else None)
    return pa.DictionaryArray.from_arrays(indices, names, safe=False)


class TraceWriter:
    def __init__(self, folder: Path, network: Network, ledger: Ledger) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._slot_s = folder, network.slot_s
        self._nodes = pa.array([*network.node_index, SINK])
        self._apps = pa.array(list(network.application_index))
        names, rows = np.unique([*(vnf.name for vnf in network.vnfs), SINK], return_inverse=True)
        self._vnfs, self._vnf_rows = pa.array(names.tolist()), rows.astype(np.int32)
        self._ledger, self._routed = ledger, bool(network.links)
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._closing = ExitStack()

    def write(self, buffers: Buffers, first_slot: int, slots: int) -> None:
        numbers = np.arange(first_slot, first_slot + slots)

        def grid(width: int) -> tuple[Array, Array]:
            return np.repeat(numbers, width), np.tile(np.arange(width, dtype=np.int32), slots)

        slot, app = grid(len(self._apps))
        self._append(
            "ages",
            slot=slot,
            application=_named(app, self._apps),
            age=buffers.ages[0, :slots].ravel().astype(np.int64),
            served=buffers.ages[1, :slots].ravel() == SERVED,
            latency_s=buffers.latency_s[:slots].ravel(),
        )
        slot, node = grid(len(self._nodes) - 1)
        self._append(
            "energy",
            slot=slot,
            node=_named(node, self._nodes),
            **{name: buffers.energy[k, :slots].ravel() for k, name in enumerate(ENERGY_COLUMNS)},
            up=~buffers.down[:slots].ravel(),
        )
        row, app, vnf, node, device = buffers.placements[:, : buffers.used[PLACEMENT_ROWS]]
        self._append(
            "placements",
            slot=numbers[row],
            application=_named(app, self._apps),
            vnf=_named(self._vnf_rows[vnf], self._vnfs),
            node=_named(node, self._nodes),
            device=_named(device, self._nodes),
        )
        row, event, app, rule, node, peer = buffers.events[:, : buffers.used[EVENT_ROWS]]
        self._append(
            "events",
            slot=numbers[row],
            time_s=(numbers[row] - 1) * self._slot_s,
            event=_named(event, pa.array(EVENTS)),
            application=_named(app, self._apps),
            rule=_named(rule, pa.array(RULES)),
            node=_named(node, self._nodes),
            peer=_named(peer, self._nodes),
        )
        if self._routed:
            row, flow, hop, sender, receiver = buffers.routes[:, : buffers.used[ROUTE_ROWS]]
            source, target = (self._ledger.flow[end][flow] for end in ("source", "target"))
            self._append(
                "routes",
                slot=numbers[row],
                application=_named(self._ledger.vnf["app"][source], self._apps),
                from_vnf=_named(self._vnf_rows[source], self._vnfs),
                to_vnf=_named(self._vnf_rows[target], self._vnfs),
                hop=hop.astype(np.int64),
                sender=_named(sender, self._nodes),
                receiver=_named(receiver, self._nodes),
                kbps=self._ledger.flow["kbps"][flow],
            )

    def _append(self, name: str, **columns: object) -> None:
        table = pa.table(columns)
        if name not in self._writers:
            path = self._folder / f"{name}.parquet"
            # Without the Arrow schema, names come back as plain text in every reader.
            writer = pq.ParquetWriter(
                path,
                table.schema,
                use_dictionary=_FEW_VALUES,
                column_encoding={"slot": "DELTA_BINARY_PACKED"},
                write_statistics=["slot"],
                store_schema=False,
                write_page_checksum=True,
            )
            self._closing.callback(sync, path)
            self._writers[name] = self._closing.enter_context(writer)
        self._writers[name].write_table(table)

    def close(self) -> None:
        self._closing.close()

"""One controller's trace: its tables, checked before they are read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from greensim.errors import InputError, suggest
from greensim.trace import manifest
from greensim.trace.folder import TABLES

if TYPE_CHECKING:
    import pandas as pd

    from greensim.trace.run import Run


def _named_in(filters: Any) -> Iterator[str]:
    for each in filters if isinstance(filters, list) else ():
        yield from (
            _named_in(each)
            if isinstance(each, list) and isinstance(each[0], list | tuple)
            else each[:1]
        )


class Trace:
    """What happened under one controller. Each table is read when it is first used."""

    def __init__(
        self, run: Run, controller: str, folder: Path, checksums: Mapping[str, int] = {}
    ) -> None:
        self.run = run
        """The run that it is a part of."""
        self.controller = controller
        """Its name."""
        self.folder = folder
        """Where its Parquet files are."""
        self._checksums, self._checked = checksums, set[str]()

    def read(self, table: str, **options: Any) -> pd.DataFrame:
        """Part of a table: `columns` and `filters` go to `pandas.read_parquet`."""
        import pandas as pd
        import pyarrow as pa
        import pyarrow.parquet as pq

        from greensim.trace.derived import ADDED_COLUMNS, direct_routes

        if table not in (tables := (*TABLES, "routes")):
            raise InputError(f"there is no table {table!r}. {suggest(table, tables)}")
        source: Any
        if table == "routes" and not self.run.network.links:
            source = pa.BufferReader(direct_routes(self.run.network, self.placements).to_parquet())
        else:
            source = checked_path(self, table)
            if ADDED_COLUMNS.get(table, {}).keys() - pq.read_schema(source).names:
                whole = pd.read_parquet(source).assign(**ADDED_COLUMNS[table])
                source = pa.BufferReader(whole.to_parquet())
        names = pq.read_schema(source).names
        for name in (*(options.get("columns") or ()), *_named_in(options.get("filters"))):
            if name not in names:
                raise InputError(f"{table} has no column {name!r}. {suggest(name, names)}")
        try:
            return pd.read_parquet(source, page_checksum_verification=True, **options)
        except OSError as error:
            raise manifest.damaged(self.folder / f"{table}.parquet", error) from None
        except (ValueError, TypeError, NotImplementedError) as error:
            raise InputError(
                f"{table} cannot be read with {options}: {error}. Correct that."
            ) from None

    @cached_property
    def ages(self) -> pd.DataFrame:
        """A row for each slot and application."""
        return self.read("ages")

    @cached_property
    def energy(self) -> pd.DataFrame:
        """A row for each slot and node."""
        return self.read("energy")

    @cached_property
    def placements(self) -> pd.DataFrame:
        """A row for each VNF that ran."""
        return self.read("placements")

    @cached_property
    def routes(self) -> pd.DataFrame:
        """A row for each link that an edge or a result crossed."""
        return self.read("routes")

    @cached_property
    def events(self) -> pd.DataFrame:
        """In time order: outages, and what became of each application in each slot, and why."""
        return self.read("events")


def checked_path(trace: Trace, table: str) -> Path:
    """A table's file, once it is known to be as it was written, and as long as the run."""
    import pyarrow.parquet as pq

    path, run = trace.folder / f"{table}.parquet", trace.run
    if table not in trace._checked:
        slots = run.data["runs"][run.controllers.index(trace.controller)].get(
            "slots", run.data["slots"]
        )
        width = {"ages": len(run.network.applications), "energy": len(run.network.nodes)}.get(table)
        written = trace._checksums.get(f"{trace.controller}/{path.name}")
        try:
            if written is not None and manifest.checksum(path) != written:
                raise ValueError("it does not match its checksum")
            rows = pq.read_metadata(path).num_rows
            if width and rows != slots * width:
                raise ValueError(f"it has {rows // width:,} of {slots:,} slots")
        except (OSError, ValueError) as error:
            raise manifest.damaged(path, error) from None
        trace._checked.add(table)
    return path


def flaw(trace: Trace) -> str | None:
    """What is wrong with the first of its tables that is not whole."""
    try:
        for table in (*TABLES, "routes") if trace.run.network.links else TABLES:
            checked_path(trace, table)
    except InputError as error:
        return str(error)
    return None

"""The files of one controller's trace, checked before they are read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from greensim.errors import InputError, suggest
from greensim.model.network import Network
from greensim.sources.processes.records import BUILT_IN_TABLES
from greensim.trace import manifest
from greensim.trace.folder import stored_tables

if TYPE_CHECKING:
    import pandas as pd


def _named_in(filters: Any) -> Iterator[str]:
    for each in filters if isinstance(filters, list) else ():
        yield from (
            _named_in(each)
            if isinstance(each, list) and isinstance(each[0], list | tuple)
            else each[:1]
        )


@dataclass
class Tables:
    folder: Path
    network: Network
    slots: int
    checksums: Mapping[str, int]
    """Each file's checksum, by its name."""
    _checked: set[str] = field(default_factory=set)

    @property
    def own(self) -> list[str]:
        """The tables that processes have recorded."""
        files = self.checksums or [path.name for path in self.folder.glob("*.parquet")]
        return sorted({Path(file).stem for file in files} - set(BUILT_IN_TABLES))

    def read(self, table: str, **options: Any) -> pd.DataFrame:
        import pandas as pd
        import pyarrow as pa
        import pyarrow.parquet as pq

        from greensim.trace.derived import ADDED_COLUMNS

        if table not in (tables := (*BUILT_IN_TABLES, *self.own)):
            raise InputError(f"there is no table {table!r}. {suggest(table, tables)}")
        source: Any
        if table in BUILT_IN_TABLES and table not in stored_tables(self.network):
            source = pa.BufferReader(self._derived(table).to_parquet())
        else:
            source = self.checked_path(table)
            stored = pq.read_schema(source).names
            if added := {k: v for k, v in ADDED_COLUMNS.get(table, {}).items() if k not in stored}:
                source = pa.BufferReader(pd.read_parquet(source).assign(**added).to_parquet())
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
                f"{table} cannot be read with {options}: {error}. Correct these options."
            ) from None

    def _derived(self, table: str) -> pd.DataFrame:
        """Compute a table that this network's trace does not store."""
        from greensim.trace.derived import direct_routes, lost_runs, no_stays

        if table == "routes":
            return direct_routes(self.network, self.read("placements"))
        if table == "runs_in_vain":
            return lost_runs(self.read("placements"), self.read("events"))
        return no_stays()

    def checked_path(self, table: str) -> Path:
        """Return a table's file, after checking its checksum and its number of rows."""
        import pyarrow.parquet as pq

        path, network = self.folder / f"{table}.parquet", self.network
        if table not in self._checked:
            width = {"ages": len(network.applications), "energy": len(network.nodes)}.get(table)
            try:
                if (
                    path.name in self.checksums
                    and manifest.checksum(path) != self.checksums[path.name]
                ):
                    raise ValueError("it does not match its checksum")
                rows = pq.read_metadata(path).num_rows
                if width and rows != self.slots * width:
                    raise ValueError(f"it has {rows // width:,} of {self.slots:,} slots")
            except (OSError, ValueError) as error:
                raise manifest.damaged(path, error) from None
            self._checked.add(table)
        return path

    def flaw(self) -> str | None:
        """Return what is wrong with the first damaged table, or None if none is damaged."""
        try:
            for table in (*stored_tables(self.network), *self.own):
                self.checked_path(table)
        except InputError as error:
            return str(error)
        return None

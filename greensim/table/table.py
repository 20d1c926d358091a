"""A user's table, once its names and its rows are known."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from greensim.arrays import Array
from greensim.errors import InputError, suggest
from greensim.table.cells import Row, plain
from greensim.table.decisions import Decisions, OpenQuestion
from greensim.table.keys import SeriesKeys
from greensim.table.preamble import Preamble

_BLOCK_ROWS, _MOST_SHOWN = 2**16, 20
SAMPLE = 20
"""The rows by which a column is recognised."""
ROWS_COMPARED = 2000
"""The rows that show how a column changes from row to row."""


def distinct_names(headings: Iterable[str]) -> Row:
    """Make the names unique, by adding the column's number to an empty or repeated name."""
    seen: Counter[str] = Counter()
    names = []
    for number, heading in enumerate(headings, 1):
        name = heading if heading and not seen[heading] else f"{heading or 'column'} {number}"
        seen[heading] += 1
        names.append(name)
    return names


def flags(array: pa.Array) -> Array:
    return array.to_numpy(zero_copy_only=False)


def split(texts: pa.Array, pattern: str) -> list[pa.DictionaryArray]:
    """Each cell's text for each group of the pattern. It is empty where that does not match."""
    blocks = (texts[at : at + _BLOCK_ROWS] for at in range(0, len(texts) or 1, _BLOCK_ROWS))
    encoded = [
        [
            group.fill_null("").dictionary_encode()
            for group in pc.extract_regex(block, pattern).flatten()
        ]
        for block in blocks
    ]
    return [pa.chunked_array(group).combine_chunks() for group in zip(*encoded, strict=True)]


def distinct(texts: pa.Array) -> tuple[pa.Array, Array]:
    """The different texts, and for each cell its position among them."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()


@dataclass
class Table:
    columns: dict[str, pa.Array]
    """The cells of each column. They are text, unless the file stores types."""
    lines: Array
    """Each row's line number in the file, counted from 1."""
    keys: SeriesKeys
    decisions: Decisions
    preamble: Preamble = field(default_factory=Preamble)
    headings: dict[str, str] = field(default_factory=dict)
    """Each column's name as it is written in the file, where it may be empty or repeated."""
    top: list[Row] = field(default_factory=list)
    """The file's first rows as they were written, from which a format can be recognised."""
    separator: str | None = None
    first_cells: Row = field(default_factory=list)
    """The cells of the first rows of data, in all columns. They may show the decimal mark."""
    line_word: str = "line"

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, keys: SeriesKeys, decisions: Decisions) -> Self:
        """Make a table from a DataFrame that a library has read. Durations become seconds."""
        top = [plain(str(name)) for name in frame]
        headings = dict(zip(distinct_names(top), top, strict=True))
        columns, under = {}, {}
        for name, (_, values) in zip(headings, frame.items(), strict=True):
            if values.dtype.kind == "m":
                values, under[name] = values.dt.total_seconds(), ["seconds"]
            if values.dtype.kind in "iuf":
                columns[name] = pa.array(values.to_numpy(float, na_value=np.nan), from_pandas=True)
            elif values.dtype.kind == "M":
                columns[name] = pa.array(values)
            else:
                columns[name] = pa.array(values.astype(object).map(str).tolist(), pa.string())
        rows, preamble = np.arange(1, len(frame) + 1), Preamble([], under)
        return cls(columns, rows, keys, decisions, preamble, headings, [top], line_word="row")

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> Row:
        return list(self.columns)

    def take(self, rows: Array) -> Self:
        """Return a table of the rows at these positions, in that order."""
        if len(rows) == len(self) and (rows == np.arange(len(rows))).all():
            return self
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def without(self, names: Iterable[str]) -> Self:
        unwanted = set(names)
        return replace(self, columns={n: c for n, c in self.columns.items() if n not in unwanted})

    def only(self, names: Iterable[str]) -> Self:
        return replace(self, columns={name: self.columns[name] for name in names})

    def find(self, wanted: str, key: str) -> str:
        """Return the column that the user means by `wanted`.

        The capitals may differ, and the lower row of a two-row header is enough.
        """
        wanted = plain(wanted)
        for alike in (
            [name for name in self.columns if name == wanted],
            [name for name in self.columns if name.casefold() == wanted.casefold()],
            [name for name in self.columns if name.endswith(f" {wanted}")],
        ):
            if len(alike) == 1:
                return alike[0]
        problem = f"it has no column {wanted!r}. {suggest(wanted, self.names)}"
        raise OpenQuestion(problem, key, "NAME")

    def sample(self, name: str, rows: int = SAMPLE) -> Row:
        """The column's first cells, as text."""
        return [
            plain(cell or "") for cell in self.columns[name][:rows].cast(pa.string()).to_pylist()
        ]

    def texts(self, name: str) -> pa.Array:
        """The whole column, as `plain` text."""
        texts = self.columns[name].cast(pa.string()).fill_null("")
        if (formulas := flags(pc.starts_with(texts, "="))).any():
            raise InputError(
                f"{self.place(name, formulas)}, a formula whose result is not stored. Open the "
                "file in a spreadsheet program and save it, or paste the results as values."
            )
        if pc.all(pc.string_is_ascii(texts)).as_py():
            return texts
        # Older versions of Arrow's `utf8_normalize` would split an accent from its letter.
        distinct = pc.unique(texts)
        cleaned = pa.array(map(plain, distinct.to_pylist()), pa.string())
        return cleaned.take(pc.index_in(texts, distinct))

    def show(self, names: Iterable[str]) -> str:
        """List columns with their first values, for a message."""

        def shown(name: str) -> str:
            first = [cell[:30] for cell in self.sample(name) if cell][:3]
            return f"{name!r} ({', '.join(first) or 'empty'})"

        return ", ".join(map(shown, islice(names, _MOST_SHOWN)))

    def where(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def place(self, name: str, wrong: Array) -> str:
        """The first of the wrong cells, for a message."""
        row = int(wrong.argmax())
        cell = self.columns[name][row].as_py()
        return f"{self.where(row)} of {name!r} is {'' if cell is None else str(cell)!r}"

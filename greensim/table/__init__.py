"""Reads all of the users' tables: weather files, recordings and parts lists.

- `read.read_table` turns a file into a `Table` of named columns. It gets the cells from `text`,
  from `workbook` or from a Parquet file. `layout` then finds the column names, and `preamble`
  interprets the lines above them.
- `numbers.read_numbers` and `clock.read_clock` convert columns to numbers and times.
- `chronology` sorts the rows and converts their times to standard time.
- `totals` finds values that are sums of other values.

Each step records what it chose in `decisions`. If the file is ambiguous, the step raises an
`OpenQuestion`, which names the key (see `keys`) that the user must set.
"""

"""A weather file becomes a checked series on one clock. Start at `record`.

`providers` knows the formats, of which pvlib reads the `originals`. Any other table is found by
`sheet`, with its `header`; `tabular` reads its `stamps`, and `columns`, `units` and `values` its
light. `chronology` and `summer_time` put the rows in order, and `daylight` checks them by the sun.
`gaps` and `curve` make a function of time of them, and `clock` sets several files side by side.
"""

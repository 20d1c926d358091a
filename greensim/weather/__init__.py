"""A weather file becomes a checked series on one clock. Start at `record`.

`providers` knows the formats, of which pvlib reads the `originals` and `table` the others.
`chronology` and `summer_time` put the rows in order, `daylight` checks them against the sun, and
`air` reads their temperature and wind. `gaps`, `curve` and `clock` fit them to a run.
"""

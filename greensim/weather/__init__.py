"""Turns a weather file into a checked series in standard time. Start reading at `record`.

- `providers` recognises the formats. `originals` reads a provider's unedited file with pvlib, and
  `greensim.table` reads all other files.
- `columns`, `units` and `values` find the sunlight and convert it to W/m2.
- `air` finds the temperature and the wind.
- `daylight` checks the rows against the position of the sun.
- `gaps`, `curve` and `clock` fit the series to the slots of a run.
"""

"""Sunlight: a Markov chain in `solar`, or a weather file in `sunlight`.

`spread` gives coarse rows a night, `panel` tilts the light, and `fit` makes a chain of a file.
"""

"""Turns a file into a checked scenario, and a scenario and a seed into a world.

Start at `schema`, which defines the keys, and `load`, which reads a file. `checks` tests that the
keys agree with each other, and `world` builds the network from them. `graphs` reads GraphML,
`field` handles tasks and units, and `grid` reads sweep files.
"""

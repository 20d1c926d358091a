"""Sunlight, from a Markov chain (`solar`) or from a weather file (`sunlight`).

`spread` splits long rows into day and night, `panel` computes the light on a tilted panel, and
`fit` fits a Markov chain to a file.
"""

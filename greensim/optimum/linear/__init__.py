"""P1's back end for other solvers.

`model` adds an objective to P1's matrix, and makes all its rows plain linear ones. The other
modules know nothing of P1. `ranges` tightens the bounds, `scaling` scales the rows and the columns,
and `formats` writes the file.
"""

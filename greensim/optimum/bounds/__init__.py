"""Lower bounds, by putting prices on energy.

`lagrangian` prices pools, at any size; `weighing` makes it bound the worst age, and `knapsack`
sharpens it for the total. `columns` prices every battery of a small network, with a `master` and
its `pricing`.
"""

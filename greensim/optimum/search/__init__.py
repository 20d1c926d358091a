"""Branch and bound over the service slots. Start reading at `branch_and_bound`.

`tree` sets the search up. `worst` drives it to minimise the worst cost, and `total` to minimise the
total cost. `nogoods` packs each pattern that the search finds, and learns from the failures.
"""

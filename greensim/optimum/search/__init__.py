"""Branch and bound over the service slots. Start at `branch_and_bound`, which `tree` sets up.

`worst` and `total` drive it, for the one cost and the other. `nogoods` packs what it comes up with.
"""

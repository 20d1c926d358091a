"""Problem P1: the best schedule, given the future. Start at `problem`, then `solve` and `rounds`.

`heuristic` gives the first incumbent, and `annealing` better ones. `search` and `bounds` work on
relaxations of the rules: `pools` of energy, and the finer view in `packing`. `cpsat` states all the
rules, as `linear` does for other solvers. The rules themselves judge every schedule.
"""

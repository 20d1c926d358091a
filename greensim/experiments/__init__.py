"""Single runs, and the experiments that are made of many runs: sweeps, the league and sizing.

Start reading at `simulate`. `sweep` hands its `tasks` to a local `pool` or to a `cluster`.
"""

"""Recording, saving and loading what happened.

Start at `recorder` for writing a run, and at `run` for reading one. `tally` makes the summary.
"""

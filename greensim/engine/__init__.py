"""The SimPy processes and their order within a slot. Start at `processes`, then `state`."""

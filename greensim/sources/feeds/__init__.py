"""Other harvests and gains: `recorded` in a file, in one of the `units`; or the user's `own`."""

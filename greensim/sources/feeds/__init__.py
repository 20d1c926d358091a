"""Harvests and gains from a file (`recorded`, `recording`, `units`) or a user's code (`own`)."""

"""Schedules over many slots: the CP-SAT models, the search and the bounds."""

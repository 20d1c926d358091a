"""Comparisons, sweeps, statistics and sizing."""

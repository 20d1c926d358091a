"""Plots of runs, traces and sweeps. Each returns a matplotlib figure."""

from greensim.report.comparisons import blockers, compare, curves
from greensim.report.structure import dag, network_map
from greensim.report.timelines import ages, batteries, timeline

__all__ = ["ages", "batteries", "blockers", "compare", "curves", "dag", "network_map", "timeline"]

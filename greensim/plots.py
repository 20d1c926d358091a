"""Plots of runs, traces, sweeps, weather files and sizings. Each returns a matplotlib figure."""

from greensim.report.comparisons import blockers, compare, curves
from greensim.report.dag import dag
from greensim.report.network import network_map
from greensim.report.sizing.figures import fortnight, sizes
from greensim.report.sunlight import irradiance
from greensim.report.timelines import ages, batteries, timeline

__all__ = [
    "ages",
    "batteries",
    "blockers",
    "compare",
    "curves",
    "dag",
    "fortnight",
    "irradiance",
    "network_map",
    "sizes",
    "timeline",
]

"""Plots of runs, traces, sweeps, weather files and sizings. Each returns a matplotlib figure."""

from greensim.report.comparisons import blockers, compare, curves
from greensim.report.sizes import sizes
from greensim.report.structure import dag, network_map
from greensim.report.sunlight import irradiance
from greensim.report.timelines import ages, batteries, timeline

__all__ = [
    "ages",
    "batteries",
    "blockers",
    "compare",
    "curves",
    "dag",
    "irradiance",
    "network_map",
    "sizes",
    "timeline",
]

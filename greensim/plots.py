"""Plots of runs, traces, sweeps, weather files and sizings. Each returns a matplotlib figure.

They follow `rcParams`, and draw on `ax` if it is given. A plot with several panels takes an axes
for each, or divides the place of one. The style "greensim.column" fits a paper's column.
"""

from greensim.report.figures.comparisons import blockers, compare
from greensim.report.figures.dag import dag
from greensim.report.figures.energy import batteries
from greensim.report.figures.network import network_map
from greensim.report.figures.sunlight import irradiance
from greensim.report.figures.sweeps import curves, heatmap
from greensim.report.figures.timelines import ages, timeline
from greensim.report.sizing.figures import fortnight, sizes

__all__ = [
    "ages",
    "batteries",
    "blockers",
    "compare",
    "curves",
    "dag",
    "fortnight",
    "heatmap",
    "irradiance",
    "network_map",
    "sizes",
    "timeline",
]

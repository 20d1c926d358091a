"""Plots of one trace over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from greensim.arrays import Array
from greensim.model.network import DAY_S, KINDS
from greensim.report import style
from greensim.report.style import canvas, styled, text
from greensim.trace.bins import Bins
from greensim.trace.tables import Trace

_MOST_LINES = 6
_DETAILED_SLOTS, _DETAILED_HOSTS = 60, 24
_DASHES = ("-", "--", "-.", ":")


def _time_axis(axes: Axes, trace: Trace, bins: Bins) -> Array:
    """Label the axis in slots, or in days for a long run. Returns the bins' edges on it."""
    days = bins.edges * trace.run.network.slot_s / DAY_S
    edges, name = (days, "Time (days)") if days[-1] >= 2 else (bins.edges + 0.5, "Slot")
    means = f", in means of {bins.width:,} slots" if bins.width > 1 else ""
    axes.set(xlabel=name + means, xlim=(edges[0], edges[-1]))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return edges


def _lines(axes: Axes, edges: Array, values: Array, names: Sequence[str]) -> None:
    """A line for each column; or, for many, their median and range."""
    values = np.where(np.isfinite(values), values, np.nan)
    if len(names) <= _MOST_LINES:
        for k, (column, name) in enumerate(zip(values.T, names, strict=True)):
            dashes = _DASHES[k % len(_DASHES)] if len(edges) <= _DETAILED_SLOTS else "-"
            look = {"color": style.COLOURS[k], "linestyle": dashes, "linewidth": 1.3}
            axes.stairs(column, edges, baseline=None, label=text(name), **look)  # type: ignore[arg-type]
    else:
        low, high, label = values.min(axis=1), values.max(axis=1), f"range of {len(names):,}"
        axes.stairs(high, edges, baseline=low, fill=True, color="#B8D6E8", label=label)
        middle = np.median(values, axis=1)
        axes.stairs(middle, edges, baseline=None, color=style.COLOURS[0], label="median")
    axes.update_datalim([(edges[0], 0)])


@styled
def ages(trace: Trace) -> Figure:
    """Each application's age over time. Of many, the range and the stalest."""
    bins, names = Bins(trace), list(trace.run.network.application_index)
    (values,) = bins.means("ages", ["age"], len(names))
    figure, axes = canvas(8.5, 3.2)
    edges = _time_axis(axes, trace, bins)
    _lines(axes, edges, values, names)
    if len(names) > _MOST_LINES:
        weights = [app.weight for app in trace.run.network.applications]
        r = int((np.diff(bins.edges) @ values * weights).argmax())
        label = f"stalest: {text(names[r])}"
        axes.stairs(values[:, r], edges, baseline=None, color=style.COLOURS[1], label=label)
    axes.set(ylabel="Age of service (slots)", title=f"Ages under {text(trace.controller)}")
    axes.set_ylim(bottom=0)
    style.legend(figure, axes)
    return figure


@styled
def batteries(trace: Trace) -> Figure:
    """Battery levels, harvests and waste over time, for each kind of node."""
    bins, nodes = Bins(trace), trace.run.network.nodes
    rows = {"level_j": "Level (J)", "harvested_j": "Harvest (J/slot)", "wasted_j": "Waste (J/slot)"}
    values = bins.means("energy", list(rows), len(nodes))
    kinds = [kind for kind in KINDS if any(node.kind == kind for node in nodes)]
    figure, grid = canvas(10, 6, 3, len(kinds), sharex=True)
    for kind, column in zip(kinds, grid.T, strict=True):
        members = [n for n, node in enumerate(nodes) if node.kind == kind]
        edges = _time_axis(column[-1], trace, bins)
        column[2].sharey(column[1])
        for axes, table in zip(column, values, strict=True):
            _lines(axes, edges, table[:, members], [nodes[n].name for n in members])
        for axes in column:
            axes.autoscale_view(scalex=False)
            if axes.get_ylim()[1] > 5000:
                axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        column[0].legend(
            title=f"{kind.capitalize()}s",
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=3,
            frameon=False,
            columnspacing=1,
        )
    for axes, name in zip(grid[:, 0], rows.values(), strict=True):
        axes.set_ylabel(name)
    figure.suptitle(f"Energy under {text(trace.controller)}")
    return figure


@styled
def timeline(trace: Trace) -> Figure:
    """What ran where: each VNF in a small run, or how busy each host was in a large one."""
    bins, network = Bins(trace), trace.run.network
    hosts = [node.name for node in network.gateways + network.servers]
    figure, axes = canvas(8.5, min(1.4 + 0.34 * len(hosts), 6.5))
    edges = _time_axis(axes, trace, bins)
    small = bins.edges[-1] <= _DETAILED_SLOTS and len(hosts) <= _DETAILED_HOSTS
    if small and len(network.applications) <= len(style.COLOURS):
        _draw_vnfs(axes, trace, edges)
        style.legend(figure, axes)
    else:
        rows = np.arange(len(hosts) + 1) - 0.5
        mesh = axes.pcolormesh(edges, rows, bins.vnfs_by_host().T, cmap="cividis", vmin=0)
        mesh.set_rasterized(True)
        figure.colorbar(mesh, label="VNFs in a slot")
    style.name_rows(axes, hosts)
    axes.axhline(len(network.gateways) - 0.5, color=".5", linewidth=1)
    axes.set(ylabel="Servers below, gateways above", title=f"Work under {text(trace.controller)}")
    axes.grid(False)
    return figure


def _draw_vnfs(axes: Axes, trace: Trace, edges: Array) -> None:
    network, ran = trace.run.network, trace.placements
    cells = ran.groupby(["slot", "node"])
    height = 0.8 / cells["vnf"].transform("size")
    row = np.array([network.node_index[name] for name in ran["node"]]) - 0.4
    top, width = row + cells.cumcount() * height, edges[1] - edges[0]
    left = edges[ran["slot"].to_numpy() - 1] + 0.05 * width
    for colour, name in zip(style.COLOURS, network.application_index, strict=False):
        if (own := (ran["application"] == name).to_numpy()).any():
            box = (top[own], 0.9 * width, height[own], left[own])
            axes.barh(*box, align="edge", color=colour, label=text(name))

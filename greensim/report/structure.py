"""Plots of what stays the same through a run."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from greensim.model.network import SINK, Network
from greensim.model.plan import application_row
from greensim.report import style
from greensim.report.style import canvas, styled, text
from greensim.trace.run import Run

_MOST_NAMES, _MOST_WIRES, _MOST_EDGE_LABELS = 30, 60, 12


@styled
def network_map(source: Run | Network) -> Figure:
    """Where the nodes stand, and which gateway each device uploads to."""
    network = source.network if isinstance(source, Run) else source
    place = {node.name: (node.x_m, node.y_m) for node in network.nodes} | {SINK: network.sink_m}
    figure, axes = canvas(7, 5)
    few = len(place) <= _MOST_NAMES
    radios = [(place[d.name], place[str(d.gateway)]) for d in network.devices]
    look = {"colors": style.COLOURS[2], "linestyles": ":", "alpha": 0.9 if few else 0.2}
    axes.add_collection(LineCollection(radios, label="radio link", **look))  # type: ignore[arg-type]
    if len(network.gateways) * len(network.servers) <= _MOST_WIRES:
        ends = [*(gateway.name for gateway in network.gateways), SINK]
        wires = [(place[end], place[server.name]) for server in network.servers for end in ends]
        axes.add_collection(LineCollection(wires, colors=".75", linewidths=0.7, label="wired link"))
    for label, names, colour, marker, area in (
        ("device", [n.name for n in network.devices], 2, "o", 30),
        ("gateway", [n.name for n in network.gateways], 0, "^", 110),
        ("server", [n.name for n in network.servers], 1, "s", 80),
        ("sink", [SINK], 6, "*", 220),
    ):
        x, y = np.array([place[name] for name in names]).T
        size = area if few or label == SINK else area / 3
        axes.scatter(x, y, size, style.COLOURS[colour], marker=marker, label=label, zorder=3)
    for name, xy in place.items() if few else ():
        axes.annotate(text(name), xy, (5, 5), textcoords="offset points", fontsize=8)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title="The network")
    axes.margins(0.08)
    axes.grid(False)
    style.legend(figure, axes)
    return figure


@styled
def dag(source: Run | Network, application: str | int = 0) -> Figure:
    """An application's collectors and processors, with their demands."""
    network = source.network if isinstance(source, Run) else source
    app = network.applications[application_row(network, application)]
    rows = max(len(app.collectors), len(app.processors))
    figure, axes = canvas(7, 1.2 + 0.65 * rows)
    place = {}
    for x, colour in enumerate(("#CCE3F0", "#F7DFCC")):
        vnfs = app.vnfs[len(app.collectors) :] if x else app.vnfs[: len(app.collectors)]
        for k, vnf in enumerate(vnfs):
            place[vnf.name] = (x, (len(vnfs) - 1) / 2 - k)
            label = f"{text(vnf.name, 16)}\n{vnf.cpu_mcycles:g} Mcycles"
            box = {"boxstyle": "round", "facecolor": colour, "edgecolor": ".4"}
            axes.text(*place[vnf.name], label, ha="center", va="center", bbox=box, zorder=3)
    axes.text(2, 0, "sink", ha="center", va="center", bbox=box | {"facecolor": ".9"}, zorder=3)
    flows = [(place[edge.collector], place[edge.processor], edge.kbps) for edge in app.edges]
    flows += [(place[vnf.name], (2, 0), vnf.result_kbps) for vnf in app.processors]
    for (x0, y0), (x1, y1), kbps in flows:
        arrow = {"arrowstyle": "->", "color": ".45", "linewidth": 1}
        start, end = np.array([x0 + 0.2, y0]), np.array([x1 - (0.1 if x1 == 2 else 0.2), y1])
        axes.annotate("", end, start, arrowprops=arrow)
        if len(flows) <= _MOST_EDGE_LABELS:
            blank = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            at = start + (0.3 if len(app.collectors) > len(app.processors) else 0.7) * (end - start)
            axes.text(*at, f"{kbps:g} kb/s", ha="center", va="center", fontsize=8, bbox=blank)
    for x, heading in enumerate(("Collectors, on gateways", "Processors, on servers")):
        axes.text(x, rows / 2 + 0.05, heading, ha="center", color=".35")
    axes.set(xlim=(-0.4, 2.2), ylim=(-rows / 2, rows / 2 + 0.4), title=text(app.name))
    axes.axis("off")
    return figure

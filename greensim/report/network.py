"""A map of the nodes, the links between them, and the links' load."""

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from greensim.model.network import SINK, Network
from greensim.report import style
from greensim.report.style import canvas, styled, text
from greensim.trace.bins import Bins
from greensim.trace.run import Run
from greensim.trace.tables import Trace

Places = dict[str, tuple[float, float]]
Ends = frozenset[str]

_MOST_NAMES, _MOST_DIRECT_LINKS, _MOST_LOAD_LABELS = 30, 60, 12
_RADIO_HOPS = 0.6


@styled
def network_map(source: Run | Trace | Network) -> Figure:
    """The nodes and their links, with each link's mean load in a trace, or a run's first trace.

    Links between nodes that were given no positions are drawn as a diagram, by hops to the sink.
    """
    run = source.run if isinstance(source, Trace) else source
    network = run.network if isinstance(run, Run) else run
    trace = next(iter(source.traces), None) if isinstance(source, Run) else source
    direct = len(network.gateways) * len(network.servers) <= _MOST_DIRECT_LINKS
    wired = [frozenset(link.ends) for link in network.links]
    if not wired and direct:
        ends = [*(gateway.name for gateway in network.gateways), SINK]
        wired = [frozenset((end, server.name)) for server in network.servers for end in ends]
        wired = wired or [frozenset((gateway.name, SINK)) for gateway in network.gateways]
    loads_kbps, title = {}, "The network"
    if wired and isinstance(trace, Trace) and trace.run.summary.loc[trace.controller, "peak_aos"]:
        loads_kbps = Bins(trace).link_loads_kbps()
        title += f", and its load under {text(trace.controller)}"

    figure, axes = canvas(8, 5)
    diagram = isinstance(run, Run) and _has_no_geography(run)
    place = {node.name: (node.x_m, node.y_m) for node in network.nodes} | {SINK: network.sink_m}
    place = _by_hops(network) if diagram else place
    _draw_links(
        axes, place, [ends for ends in wired if ends not in loads_kbps], loads_kbps, diagram
    )
    _draw_nodes(axes, place, network)
    if diagram:
        axes.set(xlabel="Hops to the sink", yticks=[], title=title)
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.invert_xaxis()
    else:
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title=title)
    axes.margins(0.1)
    axes.grid(False)
    style.legend(figure, axes)
    return figure


def _has_no_geography(run: Run) -> bool:
    placed = any(node.x_m is not None for node in run.scenario.node or () if node.kind != "device")
    return bool(run.network.links) and not placed and run.scenario.network.topology != "geometric"


def _by_hops(network: Network) -> Places:
    """The tree of shortest ways to the sink, each node level with the middle of its children."""
    import networkx as nx

    radios = [(str(device.gateway), device.name) for device in network.devices]
    tree = nx.bfs_tree(nx.Graph([*(link.ends for link in network.links), *radios]), SINK)
    hops, devices = nx.shortest_path_length(tree, SINK), {device for _, device in radios}
    place: Places = {}
    leaves = 0
    for name in nx.dfs_postorder_nodes(tree, SINK):
        heights = [place[child][1] for child in tree[name]]
        leaves += not heights
        x = hops[name] - (1 - _RADIO_HOPS) * (name in devices)
        place[name] = x, (min(heights) + max(heights)) / 2 if heights else -leaves
    return place


def _draw_links(
    axes: Axes, place: Places, idle: list[Ends], loads_kbps: dict[Ends, float], diagram: bool
) -> None:
    def line(ends: Ends) -> np.ndarray:
        a, b = (np.array(place[end]) for end in sorted(ends))
        # Within one column of a diagram, a straight line would run through other nodes.
        bend = 0.2 if diagram and a[0] == b[0] else 0.0
        return np.array([a, (a + b) / 2 - [bend, 0], b])

    if idle:
        label = "unused link" if loads_kbps else "wired link"
        lines = [line(ends) for ends in idle]
        axes.add_collection(LineCollection(lines, colors=".75", linewidths=0.7, label=label))
    if not loads_kbps:
        return
    loads = np.array(list(loads_kbps.values()))
    scale = Normalize(0, loads.max() or 1)
    widths = (1 + 3 * scale(loads)) * (1 if len(place) <= _MOST_NAMES else 0.5)
    colours = sns.color_palette("flare", as_cmap=True)
    look = {"array": loads, "cmap": colours, "norm": scale, "linewidths": widths, "zorder": 2}
    drawn = axes.add_collection(LineCollection([line(ends) for ends in loads_kbps], **look))
    axes.figure.colorbar(drawn, label="Mean load (kb/s)", shrink=0.7)
    for ends, kbps in loads_kbps.items() if diagram and len(loads) <= _MOST_LOAD_LABELS else ():
        blank = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        label = f"{kbps:,.0f}" if kbps >= 100 else f"{kbps:.3g}"
        x, y = line(ends)[1]
        axes.text(x, y, label, ha="center", va="center", fontsize=8, bbox=blank)


def _draw_nodes(axes: Axes, place: Places, network: Network) -> None:
    few = len(place) <= _MOST_NAMES
    radios = [(place[d.name], place[str(d.gateway)]) for d in network.devices]
    look = {"colors": style.COLOURS[2], "linestyles": ":", "alpha": 0.9 if few else 0.2}
    axes.add_collection(LineCollection(radios, label="radio link", zorder=1, **look))
    for label, names, colour, marker, area in (
        ("device", [n.name for n in network.devices], 2, "o", 30),
        ("gateway", [n.name for n in network.gateways], 0, "^", 110),
        ("server", [n.name for n in network.servers], 1, "s", 80),
        ("sink", [SINK], 6, "*", 220),
    ):
        if not names:
            continue
        x, y = np.array([place[name] for name in names]).T
        size = area if few or label == SINK else area * (_MOST_NAMES / len(place)) ** 0.6
        axes.scatter(x, y, size, style.COLOURS[colour], marker=marker, label=label, zorder=3)
    for name, xy in place.items() if few else ():
        label_look: dict[str, Any] = {
            "fontsize": 8,
            "ha": "center",
            "path_effects": [withStroke(linewidth=2.5, foreground="w")],
        }
        axes.annotate(text(name), xy, (0, 8), textcoords="offset points", **label_look)

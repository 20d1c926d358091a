"""Where a map's nodes, links and labels go."""

from collections.abc import Iterable, Mapping

from greensim.model.network import SINK, Network
from greensim.trace.run import Run

Point = tuple[float, float]
Box = tuple[float, float, float, float]
"""The x and y of a box's middle, then its width and its height."""
Places = dict[str, Point]
Ends = frozenset[str]

MOST_NAMES, _MOST_DIRECT_LINKS = 40, 60
_RADIO_HOPS = 0.6
_SIDES = ((0, 1), (0, -1), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0))


def is_placed(run: Run) -> bool:
    """Whether the scenario says where its hosts are, or links them by where they are."""
    placed = any(node.x_m is not None for node in run.scenario.node or () if node.kind != "device")
    return placed or run.scenario.network.topology == "geometric"


def on_the_ground(network: Network) -> Places:
    return {node.name: (node.x_m, node.y_m) for node in network.nodes} | {SINK: network.sink_m}


def wires(network: Network) -> list[Ends]:
    """The links to draw: the written ones, or in a small mesh those that traffic usually takes."""
    if network.links or len(network.gateways) * len(network.servers) > _MOST_DIRECT_LINKS:
        return [frozenset(link.ends) for link in network.links]
    ends = [*(gateway.name for gateway in network.gateways), SINK]
    direct = [frozenset((end, server.name)) for server in network.servers for end in ends]
    return direct or [frozenset((gateway.name, SINK)) for gateway in network.gateways]


def radios(network: Network) -> list[Ends]:
    return [frozenset((device.name, str(device.gateway))) for device in network.devices]


def cut_links(source: Run | Network) -> set[Ends]:
    """The links that have no capacity, or that are out from the first slot to the last."""
    network = source.network if isinstance(source, Run) else source
    cut = {frozenset(link.ends) for link in network.links if not link.kbps}
    if isinstance(source, Run):
        slots, out_until = source.data["slots"], dict[Ends, int]()
        for outage in sorted(source.scenario.outage or (), key=lambda outage: outage.first_slot):
            ends = frozenset(outage.link or ())
            if outage.first_slot <= (so_far := out_until.get(ends, 0)) + 1:
                out_until[ends] = max(so_far, outage.last_slot or slots)
        cut |= {ends for ends, last in out_until.items() if ends and last >= slots}
    return cut


def diagram(network: Network) -> Places:
    """Place the nodes by their number of hops to the sink."""
    return _by_hops(network) if network.links else _by_kind(network)


def _by_kind(network: Network) -> Places:
    depth, rows = 2 if network.servers else 1, dict[str, list[int]]()
    place: Places = {}
    for k, device in enumerate(network.devices):
        place[device.name] = depth + _RADIO_HOPS, -k
        rows.setdefault(str(device.gateway), []).append(k)
    bare = [gateway.name for gateway in network.gateways if gateway.name not in rows]
    rows |= {name: [k] for k, name in enumerate(bare, len(network.devices))}
    place |= {name: (depth, -(own[0] + own[-1]) / 2) for name, own in rows.items()}
    height = len(network.devices) + len(bare)
    for k, server in enumerate(network.servers):
        place[server.name] = 1, 0.5 - (k + 0.5) * height / len(network.servers)
    return place | {SINK: (0, 0.5 - height / 2)}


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
        if not heights:
            leaves += 1
        x = hops[name] - (1 - _RADIO_HOPS) if name in devices else hops[name]
        place[name] = x, (min(heights) + max(heights)) / 2 if heights else -leaves
    return place


def _overlap(a: Box, b: Box) -> bool:
    return abs(a[0] - b[0]) < (a[2] + b[2]) / 2 and abs(a[1] - b[1]) < (a[3] + b[3]) / 2


def place_labels(
    marks: Mapping[str, Box], sizes: Mapping[str, Point], frame: Box, others: Iterable[Box] = ()
) -> Places:
    """Find the middle of each label that has room beside its mark. Earlier labels go first."""
    taken, found = [*marks.values(), *others], {}
    for name, (width, height) in sizes.items():
        x, y, mark_width, mark_height = marks[name]
        reach = 1.02 * (mark_width + width) / 2, 1.02 * (mark_height + height) / 2
        for right, up in _SIDES:
            box = x + right * reach[0], y + up * reach[1], width, height
            inside = all(2 * abs(box[k] - frame[k]) + box[k + 2] <= frame[k + 2] for k in (0, 1))
            if inside and not any(_overlap(box, other) for other in taken):
                taken.append(box)
                found[name] = box[:2]
                break
    return found

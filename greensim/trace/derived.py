"""The tables and columns that a trace does not store, because they follow from the others."""

import math

import pandas as pd

from greensim.model.network import SINK, Network

# Columns that older formats lack, with their values there.
ADDED_COLUMNS: dict[str, dict[str, object]] = {
    "ages": {"latency_s": math.nan},
    "energy": {"link_j": 0.0, "relay_j": 0.0, "start_j": 0.0, "rule_j": 0.0, "kept_awake": False},
}


def lost_runs(placements: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """With no buffers, an application has run in vain exactly if its event is `lost`."""
    lost = events.loc[events["event"] == "lost", ["slot", "application"]]
    return placements[["slot", "application", "vnf"]].merge(lost)


def no_stays() -> pd.DataFrame:
    """The table `buffers` of a network that has none."""
    columns = "slot application from_vnf to_vnf node sampled arrived fate reason"
    numbers = ("slot", "sampled", "arrived")
    kinds = {name: "int64" if name in numbers else "string" for name in columns.split()}
    return pd.DataFrame(columns=list(kinds)).astype(kinds)


def direct_routes(network: Network, placements: pd.DataFrame) -> pd.DataFrame:
    """Derive the routes from the placements, where each flow has a direct link and no buffer."""
    rows = []
    for app in network.applications:
        rows += [(app.name, p.name, SINK, p.result_kbps, True) for p in app.results]
        rows += [(app.name, edge.source, edge.target, edge.kbps, False) for edge in app.edges]
    flows = pd.DataFrame(rows, columns=["application", "from_vnf", "to_vnf", "kbps", "result"])
    hosts = placements[["slot", "application", "vnf", "node"]]
    routes = hosts.rename(columns={"vnf": "from_vnf", "node": "sender"}).merge(flows)
    routes = routes.merge(hosts.rename(columns={"vnf": "to_vnf", "node": "receiver"}), how="left")
    routes = routes.assign(hop=1, receiver=routes["receiver"].mask(routes["result"], SINK))
    columns = ["slot", "application", "from_vnf", "to_vnf", "hop", "sender", "receiver", "kbps"]
    return routes.loc[routes["sender"] != routes["receiver"], columns].reset_index(drop=True)

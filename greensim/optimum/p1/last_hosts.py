"""Where a VNF last ran: it is warm there, and the buffers that it fills sit there."""

from greensim.optimum.p1.expression import Value
from greensim.optimum.p1.programme import Programme


def add_last_hosts(p1: Programme, t: int) -> None:
    """Track the last host of each VNF that has a cold start or fills a buffer."""
    vnf, sources = p1.problem.ledger.vnf, p1.ledger.buffer["source"].tolist()
    for v in sorted({*vnf["start_j"].nonzero()[0].tolist(), *sources}):
        first: dict[int, Value] = {int(vnf["last_host"][v]): 1} if vnf["last_host"][v] >= 0 else {}
        before, places = p1.last_hosts[t - 1, v] if t else first, p1.places[t, v]
        runs = p1.runs[t][vnf["stage"][v]]
        for n in sorted(before.keys() | places.keys()):
            of, ways = (p1.vnfs[v], p1.nodes[n]), []
            if n in places:
                p1.moves[t, v][n] = p1.unless(places[n], before.get(n, 0), "moves", t, *of)
                ways.append(places[n])
            if n in before:
                ways.append(p1.unless(before[n], runs, "stays", t, *of))
            p1.last_hosts[t, v][n] = p1.any_of(ways, "last_host", t, *of)

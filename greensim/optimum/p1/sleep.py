"""What a host pays to wake up and to stay awake, as in `model/sleep.py`."""

from greensim.optimum.p1.programme import Programme


def add_sleep(p1: Programme, t: int, n: int) -> None:
    """Add host n's costs of waking in slot t. Call this after all its uses have been added."""
    node, name, work_j = p1.problem.ledger.node, p1.nodes[n], p1.work_j[t, n]
    wake_j, awake_j = float(node["wake_j"][n]), float(node["awake_j"][n])
    if not (wake_j or awake_j) or p1.problem.future.out[t, n]:
        return
    kept = p1.kept[t, n] = p1.flag("kept", t, name)
    is_awake = p1.any_of([kept, *(x for _, x in work_j)], "awake", t, name)
    was_kept = p1.kept.get((t - 1, n), 0) if t else int(node["was_kept"][n])
    work_j.append((wake_j, p1.unless(is_awake, was_kept, "wakes", t, name)))
    work_j.append((awake_j, kept))
    for v, x in p1.hosted[t, n].items():
        if busy_j := float(awake_j * p1.ledger.vnf["mcycles"][v] / node["cpu_mcycles"][n]):
            work_j.append((busy_j, p1.unless(x, kept, "busy", t, p1.vnfs[v], name)))

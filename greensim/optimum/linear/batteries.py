"""A battery's level from slot to slot (Eq. 2, 3, 7, 8, 12, 16, 17), with idle draw and reserve."""

from typing import Any

import numpy as np

from greensim.optimum.linear.programme import Programme, Variable, total

# A node is down if its charge is below the idle draw. A solver needs that to be by a margin.
_BELOW = 1e-5


def add_battery(p1: Programme, n: int) -> None:
    future, name = p1.problem.future, p1.nodes[n]
    node: Any = p1.problem.ledger.node[n]
    idle_j, reserve_j = float(node["idle_j"]), float(node["reserve_j"])
    work = [p1.work_j[t, n] for t in range(p1.problem.slots)]
    # A battery that holds all that could ever be drawn acts like any larger one.
    enough_j = sum(cost_j for terms in work for cost_j, _ in terms) + len(work) * idle_j + reserve_j
    enough_j += float(node["restart_j"])
    if not any(work) or node["level_j"] >= enough_j:
        return
    size_j, level = min(float(node["battery_j"]), enough_j), float(node["level_j"])
    arrivals_j = np.minimum(node["efficiency"] * future.harvest_j[:, n], size_j).tolist()
    steady = min(arrivals_j) >= idle_j and (level >= node["cutoff_j"] or not idle_j)
    # What it takes to be up, and how much more after a brownout.
    needed_j = idle_j + float(node["cutoff_j"])
    more_j, waiting = max(float(node["restart_j"]) - needed_j, 0.0), 0
    for t, (terms, arrival_j) in enumerate(zip(work, arrivals_j, strict=True)):
        charged = p1.amount("charged_j", t, name, most=size_j)
        p1.row(charged <= level + arrival_j, "harvest", t, name)
        up: Variable | int = int(not future.out[t, n])
        if not steady:
            # Going down saves the idle draw, so the solver may not let charge go on purpose.
            full = p1.flag("full", t, name)
            p1.row(charged >= level + arrival_j - arrival_j * full, "keeps", t, name)
            p1.row(charged >= size_j * full, "fills", t, name)
            if not future.out[t, n]:
                up, most_j = p1.flag("up", t, name), needed_j - min(_BELOW * size_j, idle_j / 2)
                p1.row(charged <= most_j + more_j * waiting + size_j * up, "wakes", t, name)
                p1.row(charged >= needed_j * up + more_j * (waiting + up - 1), "sleeps", t, name)
                waiting = 1 - up  # type: ignore[assignment]
                for k, (_, x) in enumerate(terms):
                    p1.row(x <= up, "works", t, name, str(k))
        level = p1.amount("level_j", t, name)  # type: ignore[assignment]
        p1.row(level == charged - idle_j * up - total(terms), "pays", t, name)
        for k, (cost_j, x) in enumerate(terms if reserve_j else ()):
            if cost_j:
                p1.row(level >= reserve_j * x, "reserve", t, name, str(k))

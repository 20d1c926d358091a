"""A battery in CP-SAT, with a variable for its level in each slot (Eq. 2, 3, 7, 8, 12, 16, 17)."""

import math
from typing import Any

from greensim.model.ledger import TOLERANCE
from greensim.optimum.cpsat.encoding import ROW_RANGE, Encoding, rounded


def add_levels(encoding: Encoding, n: int) -> None:
    model, future = encoding.model, encoding.problem.future
    node: Any = encoding.ledger.node[n]
    work = [encoding.work_j(t, n) for t in encoding.slots]
    peaks_j = [sum(cost_j for cost_j, _ in terms) for terms in work]
    # A battery that holds all that could ever be drawn acts like any larger one.
    enough_j = sum(peaks_j) + len(work) * node["idle_j"] + node["reserve_j"] + node["restart_j"]
    if not any(work) or node["level_j"] >= enough_j:
        return
    size_j = min(node["battery_j"], enough_j)
    scale = ROW_RANGE / 4 / max(size_j, *peaks_j, node["idle_j"], 1e-30)
    size, idle = math.ceil((size_j + TOLERANCE) * scale), math.floor(node["idle_j"] * scale)
    reserve = math.floor(node["reserve_j"] * scale)
    level, rounding = math.ceil(node["level_j"] * scale), 1
    # What it takes to be up, and how much more after a brownout.
    needed = idle + math.floor(node["cutoff_j"] * scale)
    more, waiting = max(math.floor(node["restart_j"] * scale) - needed, 0), int(node["waiting"])
    for t, terms in enumerate(work):
        arrival_j = min(node["efficiency"] * future.harvest_j[t, n], size_j)
        arrival = math.ceil((arrival_j + TOLERANCE) * scale)
        charged, left = model.new_int_var(0, size, ""), model.new_int_var(0, size, "")
        if encoding.supply.steady[n]:
            model.add(charged <= level + arrival)
            drawn = 0 if future.out[t, n] else idle
        else:
            # Going down saves the idle draw, so the solver may not let charge go on purpose.
            model.add_min_equality(charged, [level + arrival, size])
            rounding += 4 + len(terms) + math.ceil(2 * TOLERANCE * scale)
            up = encoding.flag()
            if future.out[t, n]:
                model.add(up == 0)
            else:
                model.add(charged <= needed + more * waiting + rounding).only_enforce_if(~up)
                model.add(charged >= needed + more * waiting).only_enforce_if(up)
                waiting = 1 - up  # type: ignore[assignment]
            for _, x in terms:
                model.add_implication(x, up)
            drawn = idle * up
        model.add(left == charged - drawn - rounded(terms, scale))
        for cost_j, x in terms if reserve else ():
            if cost_j > TOLERANCE:
                model.add(left >= reserve).only_enforce_if(x)
        level = left

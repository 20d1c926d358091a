"""P1 restated so that its linear relaxation is strong, without the variables that cannot bind."""

import math
from collections import defaultdict

import numpy as np

from greensim.model.ledger import TOLERANCE
from greensim.optimum.ages import climb
from greensim.optimum.cpsat.devices import add_device_choice, devices_of
from greensim.optimum.cpsat.encoding import Encoding, rounded, scale_for
from greensim.optimum.cpsat.levels import add_levels
from greensim.optimum.cpsat.traffic import Traffic
from greensim.optimum.pools import sides_of
from greensim.optimum.problem import Problem
from greensim.optimum.supply import Supply

# Spans and arcs grow with the square of the slots, so longer ones are left to plain variables.
LONGEST_SPAN = 32


def tight_model(problem: Problem, supply: Supply) -> Encoding:
    encoding = Encoding(problem, supply, linearization=2)
    traffic = Traffic(encoding, transport=False)
    for t in encoding.slots:
        _placements(encoding, t)
        encoding.add_cpu_limits(t)
        traffic.add(t)
    for g in encoding.gateways:
        _devices(encoding, g)
    for hosts in sides_of(problem.ledger):
        groups: list[list[float]] = [[] for _ in problem.network.applications]
        for v, r in enumerate(encoding.owners):
            if set(encoding.candidates[v]) <= set(hosts):
                groups[r].append(encoding.mcycles[v])
        _energy(encoding, hosts, groups)
    for r in range(len(problem.ledger.app)):
        (_age_path if problem.slots <= LONGEST_SPAN else _age_steps)(encoding, r)
    return encoding


def _placements(encoding: Encoding, t: int) -> None:
    supply, j_per_mcycle = encoding.supply, encoding.ledger.node["j_per_mcycle"]
    for v, r in enumerate(encoding.owners):
        choices, kind = [~encoding.serve[t][r]], supply.kinds[v]
        for n in encoding.candidates[v]:
            usable = not encoding.problem.future.out[t, n]
            if kind >= 0 and not encoding.may_run_in_vain:
                usable = supply.fed[t, kind, n]
            cost_j = encoding.mcycles[v] * j_per_mcycle[n]
            if usable and cost_j <= supply.ceiling_j[t, n] + TOLERANCE:
                choices.append(encoding.placement(t, v, n))
        encoding.model.add_exactly_one(choices)


def _devices(encoding: Encoding, g: int) -> None:
    if encoding.supply.sure[g] and not encoding.may_run_in_vain:
        return
    for t in encoding.slots:
        add_device_choice(encoding, t, g)
    for d in devices_of(encoding, g):
        add_levels(encoding, d)


def _energy(encoding: Encoding, hosts: range, groups: list[list[float]]) -> None:
    """Over any span of slots, use is at most the opening charge plus the span's harvest.

    The same rows, added over the pool, bind the services directly. `groups` has each
    application's demands on the pool.
    """
    model, supply, slots = encoding.model, encoding.supply, len(encoding.slots)
    demands = [mcycles for group in groups for mcycles in group]
    scale = scale_for(demands * LONGEST_SPAN)
    costs = [sum(math.floor(mcycles * scale) for mcycles in group) for group in groups]
    most = sum(costs)
    pooled: dict[tuple[int, int], int] = defaultdict(int)
    for n in hosts:
        loads = [model.new_int_var(0, most, "") for _ in encoding.slots]
        for t, load in enumerate(loads):
            terms = [(encoding.mcycles[v], x) for v, x in encoding.on[t, n].items()]
            model.add(load == rounded(terms, scale))
        j_per_mcycle = encoding.ledger.node["j_per_mcycle"][n]
        for start in encoding.slots:
            supplies_j = supply.inflow_j[start : start + LONGEST_SPAN, n].copy()
            supplies_j[0] = supply.ceiling_j[start, n]
            for length, total_j in enumerate(np.cumsum(supplies_j + TOLERANCE), 1):
                room = total_j / j_per_mcycle * scale + 1e-6 if j_per_mcycle else math.inf
                limit = math.floor(min(room, most * length))
                pooled[start, length] += limit
                if limit < most * length:
                    model.add(sum(loads[start : start + length]) <= limit)
        sends = any(encoding.sending_j[t, n] for t in encoding.slots)
        if slots > LONGEST_SPAN or sends or not supply.steady[n]:
            add_levels(encoding, n)
    for (start, length), limit in pooled.items():
        if limit < most * length:
            served = encoding.serve[start : start + length]
            terms = [term for row in served for term in zip(costs, row, strict=True)]
            model.add(rounded(terms, 1) <= limit)


def _age_path(encoding: Encoding, r: int) -> None:
    """The ages as a path over the service slots: an arc across n slots costs n(n+1)/2."""
    model, age, end = encoding.model, int(encoding.ledger.app["age"][r]), len(encoding.slots)
    arcs = {(a, b): encoding.flag() for a in range(-1, end) for b in range(a + 1, end + 1)}
    model.add_exactly_one(arcs[-1, b] for b in range(end + 1))
    for t in encoding.slots:
        idle = ~encoding.fresh[t][r]
        model.add_exactly_one([idle, *(arcs[a, t] for a in range(-1, t))])
        model.add_exactly_one([idle, *(arcs[t, b] for b in range(t + 1, end + 1))])
    terms = [
        (climb(b - a) if a >= 0 else climb(b + age) - climb(age), arc)
        for (a, b), arc in arcs.items()
    ]
    encoding.add_age_sum(r, rounded(terms, 1))


def _age_steps(encoding: Encoding, r: int) -> None:
    model, age = encoding.model, int(encoding.ledger.app["age"][r])
    ages = [model.new_constant(age)]
    for t in encoding.slots:
        ages.append(model.new_int_var(1, age + t + 1, ""))
        model.add(ages[-1] >= ages[-2] + 1).only_enforce_if(~encoding.fresh[t][r])
    encoding.add_age_sum(r, sum(ages[1:]))

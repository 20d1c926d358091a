"""Which applications run, on which hosts and devices, and their ages."""

import math
from collections import defaultdict

from ortools.linear_solver.python import model_builder

from greensim.model.hosts import upload_j
from greensim.model.ledger import listed
from greensim.model.routes import link_between
from greensim.optimum.linear.batteries import add_battery
from greensim.optimum.linear.programme import Programme, Term, Variable, total
from greensim.optimum.linear.routes import add_routes
from greensim.optimum.problem import Objective, Problem, open_slot


def linear_model(problem: Problem, objective: Objective) -> model_builder.Model:
    """Its lowest value is the lowest `worst_aos`, or `mean_aos`, of a run from slot 1."""
    p1, fresh = Programme(problem), []
    for t in range(problem.slots):
        open_slot(p1.ledger, problem.future, t)
        runs = _add_placements(p1, t)
        fresh.append(_add_losses(p1, t, runs, _add_devices(p1, t)))
        add_routes(p1, t)
    for n in range(len(p1.ledger.node)):
        add_battery(p1, n)
    means = [_mean_age(p1, r, [row[r] for row in fresh]) for r in range(len(p1.apps))]
    score = p1.model.new_num_var(0, math.inf, f"{objective}_aos")
    if objective == "worst":
        for name, mean in zip(p1.apps, means, strict=True):
            p1.model.add(problem.slots * score >= total(mean), f"worst({name})")
    else:
        everything = total(term for mean in means for term in mean)
        p1.model.add(problem.slots * len(means) * score >= everything, "mean")
    p1.model.minimize(score)
    return p1.model


def _add_placements(p1: Programme, t: int) -> list[Variable]:
    """Eq. 4, 5, 13, 14, 18 and 19."""
    vnf, node, out = p1.ledger.vnf, p1.ledger.node, p1.problem.future.out[t]
    runs, loads = [p1.flag("run", t, name) for name in p1.apps], defaultdict(list)
    for v, name in enumerate(p1.vnfs):
        hosts = [n for n in listed(p1.ledger, vnf["candidates"][v]) if not out[n]]
        places = p1.places[t, v] = {n: p1.flag("place", t, name, p1.nodes[n]) for n in hosts}
        p1.row(sum(places.values()) == runs[vnf["app"][v]], "whole", t, name)
        for n, x in places.items():
            loads[n].append((float(vnf["mcycles"][v]), x))
            p1.work_j[t, n].append((float(vnf["mcycles"][v] * node["j_per_mcycle"][n]), x))
    for n, terms in loads.items():
        p1.at_most(terms, float(node["cpu_mcycles"][n]), "cpu", t, p1.nodes[n])
    return runs


def _upload_j(p1: Programme, t: int, v: int, g: int, d: int) -> float:
    """What it costs device d of gateway g to feed collector v; inf if it cannot."""
    ledger, vnf, node = p1.ledger, p1.ledger.vnf, p1.ledger.node
    cut_off = p1.problem.future.out[t, d] or ledger.link["down"][link_between(ledger, g, d)]
    if cut_off or (vnf["devices"][v] >= 0 and d not in listed(ledger, vnf["devices"][v])):
        return math.inf
    sensing = node["sensing_j_per_kbps"][d]
    cost_j = upload_j(vnf["radio_j"][v], vnf["rate_kbps"][v], sensing, node["gain"][d])
    cost_j *= float(node["drain"][d])
    return cost_j if cost_j <= node["battery_j"][d] else math.inf


def _add_devices(p1: Programme, t: int) -> dict[tuple[int, int], Variable]:
    """Eq. 9 to 12. Returns whether each device feeds each collector."""
    vnf, node, feeds = p1.ledger.vnf, p1.ledger.node, dict[tuple[int, int], Variable]()
    for g in range(len(p1.problem.network.gateways)):
        devices = range(node["first_device"][g], node["end_device"][g])
        collectors = [v for v in vnf["collects"].nonzero()[0].tolist() if g in p1.places[t, v]]
        costs_j = {(v, d): _upload_j(p1, t, v, g, d) for v in collectors for d in devices}
        costs_j = {pair: cost_j for pair, cost_j in costs_j.items() if cost_j < math.inf}
        feeds |= {(v, d): p1.flag("feed", t, p1.vnfs[v], p1.nodes[d]) for v, d in costs_j}
        for v in collectors:
            fed = sum(feeds[v, d] for d in devices if (v, d) in feeds)
            p1.row(fed == p1.places[t, v][g], "fed", t, p1.vnfs[v], p1.nodes[g])
        in_use: list[Term] = []
        for d in devices:
            own = {v: (costs_j[v, d], feeds[v, d]) for v in collectors if (v, d) in feeds}
            in_use += [(1, upload) for upload in _add_uploads(p1, t, d, own)]
        p1.at_most(in_use, int(node["devices_per_slot"][g]), "devices", t, p1.nodes[g])
    return feeds


def _add_uploads(p1: Programme, t: int, d: int, feeds: dict[int, Term]) -> list[Variable]:
    """Device d uploads once, at the rate of the fastest collector that it feeds."""
    rates, uploads = p1.ledger.vnf["rate_kbps"], list[Variable]()
    for rate in sorted({rates[v] for v in feeds}, reverse=True):
        at_rate = [v for v in feeds if rates[v] == rate]
        of = p1.nodes[d], f"{rate:.17g}".replace("-", "m").replace("+", "")
        uploads.append(p1.flag("upload", t, *of))
        p1.work_j[t, d].append((feeds[at_rate[0]][0], uploads[-1]))
        p1.row(uploads[-1] <= sum(feeds[v][1] for v in at_rate), "needed", t, *of)
        for v in at_rate:
            p1.row(feeds[v][1] <= sum(uploads), "rate", t, p1.vnfs[v], p1.nodes[d])
    p1.at_most([(1, upload) for upload in uploads], 1, "once", t, p1.nodes[d])
    return uploads


def _add_losses(
    p1: Programme, t: int, runs: list[Variable], feeds: dict[tuple[int, int], Variable]
) -> list[Variable]:
    """Whether each application runs and loses no upload."""
    fresh = list(runs)
    for (v, d), feed in feeds.items():
        if p1.ledger.node["doomed"][d]:
            r = p1.ledger.vnf["app"][v]
            if fresh[r] is runs[r]:
                fresh[r] = p1.flag("fresh", t, p1.apps[r])
                p1.row(fresh[r] <= runs[r], "ran", t, p1.apps[r])
            p1.row(fresh[r] + feed <= 1, "lost", t, p1.vnfs[v], p1.nodes[d])
    return fresh


def _mean_age(p1: Programme, r: int, fresh: list[Variable]) -> list[Term]:
    """Eq. 24, from below. Returns the terms of the weighted age sum."""
    ages = [p1.amount("age", t, p1.apps[r]) for t in range(len(fresh))]
    for t, age in enumerate(ages):
        age.lower_bound = 1
        if t:
            p1.row(age >= ages[t - 1] + 1 - t * fresh[t], "ageing", t, p1.apps[r])
    return [(float(p1.ledger.app["weight"][r]), age) for age in ages]

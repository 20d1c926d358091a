"""The choices as tables of whole numbers, for compiled code.

Every resource is a store whose level is min(ceiling, what was left + inflow) as a slot opens. CPU
and links are stores that refill at once. Demands are rounded down and supplies up.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import bundle, kernel
from greensim.model.hosts import device_bill_j, device_rule
from greensim.model.ledger import OK, TOLERANCE, Ledger
from greensim.optimum.packing.options import (
    CPU,
    ENERGY,
    LINK,
    Choices,
    Part,
    Store,
    energy_units_j,
)
from greensim.optimum.problem import Places, Problem, open_slot
from greensim.optimum.supply import Supply
from greensim.sources.nature import Conditions

# More kinds of store: a device's battery, what it has paid in this slot, and a gateway's places.
_DEVICE, _PAID, _PLACES = range(3, 6)
FORWARDS, BACKWARDS = range(2)
_UNITS, UNAFFORDABLE = 2.0**40, 2**60
# More than all the slots of a search can take.
_PLENTY = 2**47


@bundle
class Menu(NamedTuple):
    """`stores`, `items`, `options` and `entries` hold ranges: k's is from entry k to k + 1."""

    stores: Array
    """By part. Each has its own, and its hosts' batteries come first."""
    items: Array
    """(part, application)"""
    options: Array
    entries: Array
    store: Array
    amount: Array
    """By entry. -1 - k stands for an upload at rate k, which collectors share."""
    allowed: Array
    """(slot, option)"""
    ceiling: Array
    """(slot, store): the level if nothing is ever taken."""
    inflow: Array
    arrived: Array
    """(FORWARDS or BACKWARDS, slot, store): the inflow on entering the slot, and so far."""
    upload: Array
    """(slot, rate, store): what it costs a device. The next store has what the device has paid."""
    places: Array
    """For a device's battery, the store of its gateway's places."""
    lasts: Array
    """For each store, whether it is a battery."""
    hosts: Array
    """By part, how many of its stores are hosts' batteries."""
    members: Array
    """(pool, store)"""
    least: Array
    """(item, pool): what it takes from the pool at least."""
    smallest: Array
    """By item, the least that it takes from any host's battery that it uses."""
    sites: Array
    """Rows: option, VNF, host, device."""


def new_menu(problem: Problem, supply: Supply, known: Choices, members: Array) -> Menu:
    """`members` has the pools' hosts."""
    ledger, slots = problem.ledger, problem.slots
    rates, examples = np.unique(ledger.vnf["rate_kbps"], return_index=True)
    rate_of = np.searchsorted(rates, ledger.vnf["rate_kbps"]).tolist()
    stores: list[Store] = []
    scales: list[float] = []
    places, hosts, part_stores = [], [], [0]
    items, options, entries = np.zeros((len(known.parts), len(ledger.app) + 1), np.int64), [0], [0]
    store, amount, sites, outages = [], [], [], []
    for g, part in enumerate(known.parts):
        own = _stores_of(problem, supply, part)
        index = {key: k for k, key in enumerate(own, len(stores))}
        stores += own
        scales += own.values()
        places += [index.get((_PLACES, _owner(problem, key)), -1) for key in own]
        hosts.append(sum(kind == ENERGY for kind, _ in own))
        part_stores.append(len(stores))
        items[g] = np.cumsum([len(options) - 1, *map(len, part)])
        for item in (item for app in part for item in app):
            for option in item:
                taken = {
                    index[s]: int(x * own[s]) for s, x in option.usage.items() if x and s in own
                }
                for v, _, d in option.sites:
                    if d >= 0:
                        k = index[_DEVICE, d]
                        taken[k] = min(taken.get(k, 0), -1 - rate_of[v])
                sites += [(len(outages), *site) for site in option.sites]
                outages.append(option.outages)
                store += taken
                amount += taken.values()
                entries.append(len(store))
            options.append(len(outages))
    ceiling, inflow = _supplies(problem, supply, stores, np.array(scales))
    kinds, rows = np.array(stores, np.int64).reshape(-1, 2).T
    pooled = np.zeros((len(members), len(stores)))
    pooled[:, kinds == ENERGY] = members[:, rows[kinds == ENERGY]]
    upload = np.zeros((slots, len(rates), len(stores)), np.int64)
    if (devices := kinds == _DEVICE).any():
        bills = _bills_j(problem, examples)[:, :, rows[devices]] * np.array(scales)[devices]
        upload[:, :, devices] = (bills + 1).clip(max=UNAFFORDABLE)  # 0 is for one that is unused.
    site_rows = np.array(sites, np.int64).reshape(-1, 4)
    menu = Menu(
        *(np.array(part_stores), items),
        *(np.array(values, np.int64) for values in (options, entries, store, amount)),
        allowed=_allowed(supply, site_rows, np.array(outages), known.outages),
        **_both_ways(ceiling, inflow),
        upload=upload,
        places=np.array(places, np.int64),
        lasts=(kinds == ENERGY) | devices,
        hosts=np.array(hosts),
        members=pooled,
        least=np.zeros((len(options) - 1, len(members))),
        smallest=np.full(len(options) - 1, UNAFFORDABLE),
        sites=site_rows,
    )
    _find_least(menu)
    return menu


def _both_ways(ceiling: Array, inflow: Array) -> dict[str, Array]:
    """Seen from the end, a level is what earlier slots may take without harm to later ones.

    That behaves as a store too, whose inflow is what would have overflowed.
    """
    arrived = inflow.cumsum(axis=0)
    ceiling = np.minimum.accumulate(ceiling - arrived) + arrived
    spilt = np.zeros_like(inflow)
    spilt[:-1] = ceiling[:-1] + inflow[1:] - ceiling[1:]
    both = np.stack([arrived, spilt[::-1].cumsum(axis=0)[::-1]])
    return {"ceiling": ceiling, "inflow": np.stack([inflow, spilt]), "arrived": both}


def uncapped(menu: Menu) -> Menu:
    """A relaxation in which nothing overflows or runs out within a slot, and devices are free.

    There a service is never harder to pack for being later.
    """
    inflow = np.where(menu.lasts, menu.inflow[FORWARDS], _PLENTY)
    ceiling = np.where(menu.lasts, inflow.cumsum(axis=0) - inflow[0] + menu.ceiling[0], _PLENTY)
    return menu._replace(
        allowed=np.logical_or.accumulate(menu.allowed),
        upload=np.zeros_like(menu.upload),
        **_both_ways(ceiling, inflow),
    )


def placed(problem: Problem, supply: Supply, menu: Menu, taken: Array) -> Places:
    """From a table of (slot, option). Where parts differ, the later one holds."""
    hosts, named = problem.blank()
    t, rows = np.nonzero(taken[:, menu.sites[:, 0]])
    _, v, n, d = menu.sites[rows].T
    hosts[t, v], named[t, v] = n, d
    return hosts, np.where(named >= 0, named, supply.sure_devices(hosts))


def _owner(problem: Problem, store: Store) -> int:
    network = problem.network
    return network.node_index[str(network.nodes[store[1]].gateway)] if store[0] == _DEVICE else -1


def _capacity(ledger: Ledger, store: Store) -> float:
    """Of a store that refills at once."""
    kind, row = store
    if kind == LINK:
        routed = ledger.head["routed"][0]
        return ledger.link["kbps"][np.searchsorted(ledger.link["key"], row) if routed else -1]
    return (
        0
        if kind == _PAID
        else ledger.node["cpu_mcycles" if kind == CPU else "devices_per_slot"][row]
    )


def _stores_of(problem: Problem, supply: Supply, part: Part) -> dict[Store, float]:
    """Those that a part could run short of, with the units in each Mcycle, kbps or joule."""
    ledger, demand, devices = problem.ledger, defaultdict[Store, float](float), set()
    for item in (item for app in part for item in app):
        most = defaultdict[Store, float](float)
        for option in item:
            devices.update(d for _, _, d in option.sites if d >= 0)
            for store, amount in option.usage.items():
                most[store] = max(most[store], amount)
        for store, amount in most.items():
            demand[store] += amount
    batteries = sorted(store for store in demand if store[0] == ENERGY and demand[store])
    stores = dict.fromkeys(batteries, _scale(max((demand[s] for s in batteries), default=1)))
    highest_j = supply.ceiling_j.max(axis=0)
    for store in sorted(demand):
        if store[0] != ENERGY and demand[store] > (capacity := _capacity(ledger, store)):
            if (
                store[0] == LINK
                or capacity * ledger.node["j_per_mcycle"][store[1]]
                < highest_j[store[1]] + TOLERANCE
            ):
                stores[store] = _scale(demand[store])
    for d in sorted(devices):
        stores |= dict.fromkeys([(_DEVICE, d), (_PAID, d)], _scale(min(highest_j[d], 1e30)))
    return stores | {(_PLACES, _owner(problem, (_DEVICE, d))): 1.0 for d in sorted(devices)}


def _scale(most: float) -> float:
    """A power of two, which scales whole amounts exactly."""
    return _UNITS / 2.0 ** math.ceil(math.log2(max(most, 1e-30)))


def _supplies(
    problem: Problem, supply: Supply, stores: list[Store], scales: Array
) -> tuple[Array, Array]:
    tables, units_j = np.empty((2, problem.slots, len(stores))), energy_units_j(problem.ledger)
    spare = np.zeros(len(stores))
    for k, (kind, n) in enumerate(stores):
        if kind in (ENERGY, _DEVICE):
            tables[:, :, k] = supply.ceiling_j[:, n], supply.inflow_j[:, n]
            tables[:, :, k] = (tables[:, :, k] + TOLERANCE) / (units_j[n] if kind == ENERGY else 1)
        else:
            tables[:, :, k] = _capacity(problem.ledger, (kind, n)) + TOLERANCE
        spare[k] = 0 if kind in (_PAID, _PLACES) else 2
    tables[:, :, [kind == _PAID for kind, _ in stores]] = 0
    ceiling, inflow = (tables * scales * (1 + 1e-12) + spare).clip(max=_PLENTY).astype(np.int64)
    return ceiling, inflow


def _allowed(supply: Supply, sites: Array, holds_in: Array, outages: Array) -> Array:
    option, v, n, _ = sites.T
    usable, collects = supply.usable[:, n], supply.kinds[v] >= 0
    usable[:, collects] &= supply.fed[:, supply.kinds[v[collects]], n[collects]]
    allowed = (holds_in < 0) | (holds_in == outages[:, None])
    t, rows = np.nonzero(~usable)
    allowed[t, option[rows]] = False
    return allowed


def _bills_j(problem: Problem, examples: Array) -> Array:
    """(slot, rate, node): what an upload costs, or inf. `examples` has a VNF for each rate."""
    ledger = problem.ledger.copy()
    ledger.vnf["devices"] = -1
    bills_j = np.full((problem.slots, len(examples), len(ledger.node)), np.inf)
    _find_bills(ledger, problem.future, examples, bills_j)
    return bills_j


@kernel
def _find_bills(ledger: Ledger, future: Conditions, examples: Array, bills_j: Array) -> None:
    for t in range(len(bills_j)):
        for n in range(len(ledger.node)):
            ledger.node[n].level_j = ledger.node[n].battery_j
        open_slot(ledger, future, t)
        for g in range(ledger.head[0].gateways):
            for d in range(ledger.node[g].first_device, ledger.node[g].end_device):
                for rate, v in enumerate(examples):
                    if device_rule(ledger, v, g, d) == OK:
                        bills_j[t, rate, d] = device_bill_j(ledger, v, d)


@kernel
def _find_least(menu: Menu) -> None:
    for item in range(len(menu.least)):
        for option in range(menu.options[item], menu.options[item + 1]):
            for pool in range(len(menu.members)):
                taken = 0.0
                for e in range(menu.entries[option], menu.entries[option + 1]):
                    if menu.members[pool, menu.store[e]]:
                        taken += menu.amount[e] * menu.members[pool, menu.store[e]]
                        menu.smallest[item] = min(menu.smallest[item], menu.amount[e])
                if option == menu.options[item] or taken < menu.least[item, pool]:
                    menu.least[item, pool] = taken

"""Which devices feed a gateway's collectors, and at what rate (Eq. 9 to 12)."""

import math
from collections import defaultdict

from ortools.sat.python import cp_model

from greensim.model.hosts import upload_j
from greensim.model.ledger import TOLERANCE, listed
from greensim.model.routes import link_between
from greensim.optimum.cpsat.encoding import Encoding


def devices_of(encoding: Encoding, g: int) -> range:
    return range(encoding.ledger.node["first_device"][g], encoding.ledger.node["end_device"][g])


def add_device_choice(encoding: Encoding, t: int, g: int) -> None:
    """Each collector has a device, and each device uploads at its collectors' highest rate."""
    model, ledger = encoding.model, encoding.ledger
    collectors = {v: x for v, x in encoding.on[t, g].items() if ledger.vnf["collects"][v]}
    rates, places = ledger.vnf["rate_kbps"], int(ledger.node["devices_per_slot"][g])
    # With one place, a collector's device is the gateway's, so its own flag says it all.
    feeds = {
        (v, d): x if places == 1 else encoding.flag()
        for v, x in collectors.items()
        for d in _usable(encoding, t, g, v)
    }
    uploads: dict[int, list[tuple[float, cp_model.IntVar]]] = defaultdict(list)
    for rate in sorted({rates[v] for v in collectors}, reverse=True):
        for d in devices_of(encoding, g):
            if fed := [v for v in collectors if rates[v] == rate and (v, d) in feeds]:
                phi = encoding.flag()
                uploads[d].append((rate, phi))
                encoding.sending_j[t, d].append((_upload_j(encoding, t, d, fed[0]), phi))
                model.add_bool_or([~phi, *(feeds[v, d] for v in fed)])
    for v, x in collectors.items():
        options = []
        for d in (d for d in uploads if (v, d) in feeds):
            fast_enough = [phi for rate, phi in uploads[d] if rate >= rates[v]]
            if places > 1:
                model.add_bool_or([~feeds[v, d], *fast_enough])
            options += [(d, flag) for flag in (fast_enough if places == 1 else [feeds[v, d]])]
        encoding.fed_by[t, v, g] = options
        flags = [flag for _, flag in options]
        (model.add_bool_or if places == 1 else model.add_exactly_one)([~x, *flags])
        if encoding.may_run_in_vain:
            kept = [flag for d, flag in options if not _lost(encoding, t, d)]
            model.add_bool_or([~x, ~encoding.fresh[t][encoding.owners[v]], *kept])
    for at_rates in uploads.values() if places > 1 else ():
        model.add_at_most_one(phi for _, phi in at_rates)
    encoding.at_most([(1, phi) for at_rates in uploads.values() for _, phi in at_rates], places)


def _usable(encoding: Encoding, t: int, g: int, v: int) -> list[int]:
    """The devices of gateway g that could feed collector v in slot t."""
    ledger, out = encoding.ledger, encoding.problem.future.out[t]
    wanted = ledger.vnf["devices"][v]
    usable = []
    for d in devices_of(encoding, g):
        radio = ledger.link["column"][link_between(ledger, g, d)]
        if out[d] or (radio >= 0 and out[radio]):
            continue
        if _lost(encoding, t, d) and not encoding.may_run_in_vain:
            continue
        cost_j = _upload_j(encoding, t, d, v)
        affordable = cost_j <= encoding.supply.ceiling_j[t, d] + TOLERANCE and cost_j < math.inf
        if affordable and (wanted < 0 or d in listed(ledger, wanted)):
            usable.append(d)
    return usable


def _lost(encoding: Encoding, t: int, d: int) -> bool:
    return bool(encoding.problem.future.lost[t, d - len(encoding.hosts)])


def _upload_j(encoding: Encoding, t: int, d: int, v: int) -> float:
    vnf, gain = encoding.ledger.vnf, encoding.problem.future.gains[t, d - len(encoding.hosts)]
    sensing, drain = (encoding.ledger.node[field][d] for field in ("sensing_j_per_kbps", "drain"))
    return upload_j(vnf["radio_j"][v], vnf["rate_kbps"][v], sensing, gain) * drain

"""What a placement's energy costs, where each battery has a price."""

import numpy as np

from greensim.arrays import Array, Rows
from greensim.jit import inlined, inner
from greensim.model.hosts import device_bill_j, device_rule, devices_to_try
from greensim.model.ledger import OK, TO_SINK, Ledger
from greensim.model.losses import feeds_sibling
from greensim.model.routes import next_hop
from greensim.model.traffic import flow_ends

# The least value of 1 - j / depth_j. It caps the cost of a joule at 50 times the price.
_STEEPEST = 0.02
# A tiny cost that breaks ties in favour of a device that uploads already.
_ANOTHER_DEVICE = 1e-9


class TariffRow:
    """To take j joules from a node in this slot costs price * j / (1 - j / depth_j)."""

    price: float
    depth_j: float
    billed_j: float
    """What earlier applications have been charged for."""


@inlined
def surcharge(tariff: Rows[TariffRow], n: int, before_j: float, after_j: float) -> float:
    """The cost of raising what node n spends."""
    row = tariff[n]
    if row.price == 0 or after_j == before_j:
        return 0.0
    after = after_j / max(1 - after_j / row.depth_j, _STEEPEST)
    return row.price * (after - before_j / max(1 - before_j / row.depth_j, _STEEPEST))


@inlined
def host_cost(ledger: Ledger, tariff: Rows[TariffRow], n: int, joules: float) -> float:
    """The cost of this many more joules from host n's battery."""
    spent_j = ledger.node[n].spent_j
    return surcharge(tariff, n, spent_j, spent_j + joules)


@inlined
def cheapest_device(
    ledger: Ledger, tariff: Rows[TariffRow], v: int, g: int, worth: float
) -> tuple[float, int]:
    """Return the cost and the row of gateway g's cheapest device for collector v.

    The cost includes the risk that the upload is lost.
    """
    best, s = (np.inf, -1), ledger.vnf[v].stage
    for d in devices_to_try(ledger, v, g):
        if device_rule(ledger, v, g, d) == OK:
            device = ledger.node[d]
            cost = surcharge(tariff, d, device.work_j, device_bill_j(ledger, v, d))
            cost += 0.0 if device.users else _ANOTHER_DEVICE
            if device.loss and not feeds_sibling(ledger, s, ledger.stage[s].first_processor, d):
                cost += worth * device.loss
            if cost < best[0]:
                best = cost, d
    return best


@inlined
def _toll(ledger: Ledger, tariff: Rows[TariffRow], n: int, joules: float) -> float:
    return 0.0 if n == TO_SINK else host_cost(ledger, tariff, n, joules * ledger.node[n].drain)


@inner
def find_tolls(
    ledger: Ledger, tariff: Rows[TariffRow], f: int, v: int, worth: float, tolls: Array
) -> None:
    """Set `tolls` to what flow f would cost with VNF v on each host, including the risk of loss.

    This assumes that a route is the same in both directions.
    """
    flow, sending = ledger.flow[f], ledger.flow[f].source == v
    end = flow_ends(ledger, f)[1] if sending else flow_ends(ledger, f)[0]
    for n in range(len(tolls)):
        tolls[n] = 0.0 if n == end else -1.0
    for first in range(len(tolls)):
        n, toll = first, 0.0
        while n != TO_SINK and tolls[n] < 0:
            k, onward = next_hop(ledger, n, end)
            if k < 0:
                toll = np.inf
                break
            send_j, receive_j = ledger.link[k].send_j_per_kbps, ledger.link[k].receive_j_per_kbps
            toll += _toll(ledger, tariff, n, flow.kbps * (send_j if sending else receive_j))
            toll += _toll(ledger, tariff, onward, flow.kbps * (receive_j if sending else send_j))
            toll += worth * ledger.link[k].loss
            n = onward
        tolls[first] = toll + (0.0 if n == TO_SINK else max(tolls[n], 0.0))


@inlined
def _bill_node(ledger: Ledger, tariff: Rows[TariffRow], n: int, billed: Array, count: int) -> int:
    if n < 0 or tariff[n].billed_j == ledger.node[n].spent_j:
        return count
    billed[0, count], billed[1, count] = n, tariff[n].billed_j
    tariff[n].billed_j = ledger.node[n].spent_j
    return count + 1


@inner
def bill_for(ledger: Ledger, tariff: Rows[TariffRow], r: int, worth: float, billed: Array) -> float:
    """Return the cost of application r, which has just been placed.

    If the cost is at most `worth`, it is recorded in the tariff as billed. `billed` is working
    space for the nodes that the application uses, and what they had been billed before.
    """
    count, bill = 0, 0.0
    for v in range(ledger.app[r].first_vnf, ledger.app[r].end_vnf):
        vnf = ledger.vnf[v]
        if vnf.host < 0:
            continue
        count = _bill_node(ledger, tariff, vnf.host, billed, count)
        count = _bill_node(ledger, tariff, vnf.device, billed, count)
        for f in range(vnf.first_flow, vnf.end_flow if ledger.head[0].links_cost else 0):
            n, end = flow_ends(ledger, f)
            if ledger.flow[f].buffered:
                count = _bill_node(ledger, tariff, n, billed, count)
            while n != end and ledger.flow[f].owner == v:
                n = next_hop(ledger, n, end)[1]
                count = _bill_node(ledger, tariff, n, billed, count)
    for k in range(count):
        n = int(billed[0, k])
        bill += surcharge(tariff, n, billed[1, k], tariff[n].billed_j)
    for k in range(0 if bill <= worth else count):
        tariff[int(billed[0, k])].billed_j = billed[1, k]
    return bill

"""What a VNF takes from its host, and a collector from its device."""

import numpy as np

from greensim.jit import as_int, inlined, kernel
from greensim.model.ledger import (
    CPU,
    DEVICE,
    DEVICE_ENERGY,
    ENERGY,
    HOST,
    LINK_OUTAGE,
    LOSS,
    OK,
    SENSES,
    SERVICE,
    TOLERANCE,
    Ledger,
    is_member,
)
from greensim.model.routes import link_between


@kernel
def upload_j(radio_j: float, kbps: float, sensing_j_per_kbps: float, gain: float) -> float:
    """What a device pays to sense and send for one slot (Eq. 11 and 12)."""
    return (radio_j / gain if radio_j > 0 else 0.0) + sensing_j_per_kbps * kbps


@inlined
def device_bill_j(ledger: Ledger, v: int, d: int) -> float:
    """Device d's bill once it also feeds collector v: one upload, at the highest rate."""
    vnf, device = ledger.vnf[v], ledger.node[d]
    cost_j = upload_j(vnf.radio_j, vnf.rate_kbps, device.sensing_j_per_kbps, device.gain)
    return max(device.work_j, cost_j * device.drain)


@inlined
def host_rule(ledger: Ledger, v: int, n: int) -> int:
    """Whether host n is up, with CPU (Eq. 4, 13) and energy (Eq. 7, 16) left for VNF v."""
    node, mcycles = ledger.node[n], ledger.vnf[v].mcycles
    if node.down:
        return node.down
    if node.used_mcycles + mcycles > node.cpu_mcycles + TOLERANCE:
        return CPU
    if node.work_j + node.link_j + mcycles * node.j_per_mcycle > node.budget_j + TOLERANCE:
        return ENERGY
    return OK


@inlined
def device_rule(ledger: Ledger, v: int, g: int, d: int) -> int:
    """Whether d can be one of gateway g's devices in this slot (Eq. 9, 10), and pay (Eq. 12)."""
    gateway = ledger.node[g]
    if not gateway.first_device <= d < gateway.end_device:
        return DEVICE
    if ledger.vnf[v].devices >= 0 and not is_member(ledger, ledger.vnf[v].devices, d):
        return SENSES
    device = ledger.node[d]
    if not device.users and gateway.users >= gateway.devices_per_slot:
        return DEVICE
    if device.down:
        return device.down
    if ledger.link[link_between(ledger, g, d)].down:
        return LINK_OUTAGE
    if device.doomed:
        return LOSS
    bill_j = device_bill_j(ledger, v, d)
    if bill_j > device.budget_j + TOLERANCE or bill_j == np.inf:
        return DEVICE_ENERGY
    return OK


@inlined
def feeds_sibling(ledger: Ledger, v: int, end: int, d: int) -> bool:
    """Whether device d feeds a collector of VNF v's application in a row before `end`."""
    for other in range(ledger.app[ledger.vnf[v].app].first_vnf, end):
        if ledger.vnf[other].device == d:
            return True
    return False


@inlined
def success_chance(ledger: Ledger, r: int) -> float:
    """The chance that none of application r's uploads is lost, as it is placed."""
    chance = 1.0
    for v in range(ledger.app[r].first_vnf, ledger.app[r].first_processor):
        d = as_int(ledger.vnf[v].device)
        if d >= 0 and not feeds_sibling(ledger, v, v, d):
            chance *= 1 - ledger.node[d].loss
    return chance


@inlined
def update_room(ledger: Ledger, n: int) -> None:
    node = ledger.node[n]
    room = node.cpu_mcycles - node.used_mcycles
    if node.j_per_mcycle > 0:
        left_j = node.budget_j - node.work_j - node.link_j
        room = min(room, (left_j + 2 * TOLERANCE) / node.j_per_mcycle)
    ledger.room[n] = -1.0 if node.down else room * (1 + 1e-9) + 1e-6


@inlined
def occupy(ledger: Ledger, v: int, n: int, d: int) -> int:
    """Put VNF v on host n, a collector with device d, or return the rule that forbids it.

    Its traffic is left to `traffic.connect`. `head` keeps the node to blame.
    """
    head, vnf = ledger.head[0], ledger.vnf[v]
    head.blocker, head.peer = n, -1
    if not is_member(ledger, vnf.offering, n):
        return SERVICE if is_member(ledger, vnf.named, n) else HOST
    rule = host_rule(ledger, v, n)
    if rule:
        return rule
    node = ledger.node[n]
    if vnf.collects:
        rule = device_rule(ledger, v, n, d)
        if rule:
            if rule != DEVICE:
                head.blocker, head.peer = d, n
            return rule
        device = ledger.node[d]
        vnf.device, vnf.old_upload_j = d, device.work_j
        device.work_j = device_bill_j(ledger, v, d)
        node.users += device.users == 0
        device.users += 1
    vnf.old_work_j, vnf.old_mcycles = node.work_j, node.used_mcycles
    node.work_j += vnf.mcycles * node.j_per_mcycle
    node.used_mcycles += vnf.mcycles
    vnf.host, vnf.below, head.top = n, head.top, v
    update_room(ledger, n)
    return OK


@inlined
def vacate(ledger: Ledger) -> None:
    """Undo the last `occupy`."""
    head = ledger.head[0]
    vnf = ledger.vnf[head.top]
    node = ledger.node[vnf.host]
    node.work_j, node.used_mcycles = vnf.old_work_j, vnf.old_mcycles
    if vnf.collects:
        device = ledger.node[vnf.device]
        device.work_j = vnf.old_upload_j
        device.users -= 1
        node.users -= device.users == 0
    update_room(ledger, vnf.host)
    head.top = vnf.below
    vnf.host = vnf.device = -1

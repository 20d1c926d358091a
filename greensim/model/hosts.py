"""What a VNF takes from its host, and a collector from its device."""

import numpy as np

from greensim.jit import inlined, kernel, shared
from greensim.model.buckets import AIRTIME_S, UPLOADS, WORK_J, limit_rule, take, take_uses
from greensim.model.cold_starts import starting_j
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
    TASKS,
    TOLERANCE,
    Ledger,
    entry,
    is_member,
)
from greensim.model.routes import link_between
from greensim.model.sleep import device_waking_j, waking_j


@kernel
def upload_j(radio_j: float, kbps: float, sensing_j_per_kbps: float, gain: float) -> float:
    """What a device pays to sense and send for one slot (Eq. 11 and 12)."""
    return (radio_j / gain if radio_j > 0 else 0.0) + sensing_j_per_kbps * kbps


@inlined
def device_bill_j(ledger: Ledger, v: int, d: int) -> float:
    """Device d's bill once it also feeds collector v: one upload, the most costly one."""
    vnf, device = ledger.vnf[v], ledger.node[d]
    cost_j = upload_j(vnf.radio_j, vnf.rate_kbps, device.sensing_j_per_kbps, device.gain)
    return max(device.work_j, (cost_j + vnf.upload_j) * device.drain + device_waking_j(ledger, d))


@inlined
def steps_j(ledger: Ledger, v: int, n: int) -> float:
    """Return what node n pays for VNF v's steps of a task. For a collector, the device pays."""
    vnf = ledger.vnf[v]
    if not ledger.head[0].features & TASKS or bool(vnf.collects) != (n >= len(ledger.room)):
        return 0.0
    return vnf.run_j * ledger.node[n].drain


@inlined
def _running_j(ledger: Ledger, v: int, n: int) -> float:
    cpu_j = ledger.vnf[v].mcycles * ledger.node[n].j_per_mcycle
    return cpu_j + starting_j(ledger, v, n) + steps_j(ledger, v, n)


@inlined
def devices_to_try(ledger: Ledger, v: int, g: int) -> range:
    """Gateway g's devices; or if just one of them can feed collector v, that one."""
    first, end, able = ledger.node[g].first_device, ledger.node[g].end_device, ledger.vnf[v].devices
    if able >= 0 and entry(ledger, able) == 1 and first <= entry(ledger, able + 1) < end:
        first, end = entry(ledger, able + 1), entry(ledger, able + 1) + 1
    return range(first, end)


@inlined
def vnf_bill_j(ledger: Ledger, v: int, n: int) -> float:
    """How much more host n pays once it also runs VNF v."""
    node = ledger.node[n]
    before_j = waking_j(ledger, n, node.uses > 0, node.used_mcycles)
    after_j = waking_j(ledger, n, True, node.used_mcycles + ledger.vnf[v].mcycles)
    return _running_j(ledger, v, n) + (after_j - before_j)


@inlined
def host_rule(ledger: Ledger, v: int, n: int) -> int:
    """Whether host n is up, with CPU (Eq. 4, 13) and energy (Eq. 7, 16) left for VNF v."""
    node, mcycles = ledger.node[n], ledger.vnf[v].mcycles
    if node.down:
        return node.down
    if node.used_mcycles + mcycles > node.cpu_mcycles + TOLERANCE:
        return CPU
    if node.spent_j + vnf_bill_j(ledger, v, n) > node.budget_j + TOLERANCE:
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
    if device.will_lose:
        return LOSS
    bill_j = device_bill_j(ledger, v, d)
    more_j = device.steps_j + steps_j(ledger, v, d) + device.rule_j
    is_held = device.held_for and device.held_for != ledger.vnf[v].app + 1
    if bill_j + more_j > device.budget_j + TOLERANCE or bill_j == np.inf or is_held:
        return DEVICE_ENERGY
    return limit_rule(ledger, d, 0.0 if device.users else 1.0, bill_j - device.work_j)


@inlined
def update_room(ledger: Ledger, n: int) -> None:
    node = ledger.node[n]
    room = node.cpu_mcycles - node.used_mcycles
    if node.j_per_mcycle > 0:
        left_j = node.budget_j - node.spent_j
        room = min(room, (left_j + 2 * TOLERANCE) / node.j_per_mcycle)
    ledger.room[n] = -1.0 if node.down else room * (1 + 1e-9) + 1e-6


@inlined
def settle(ledger: Ledger, n: int) -> None:
    """Add up node n's bill, after any change to what it does."""
    node = ledger.node[n]
    spent_j = node.work_j + node.link_j + waking_j(ledger, n, node.uses > 0, node.used_mcycles)
    spent_j += node.steps_j
    if node.rule_j:
        spent_j = max(spent_j + node.rule_j, 0.0)
    take(ledger, n, WORK_J, spent_j - node.spent_j)
    node.spent_j = spent_j
    if n < len(ledger.room):
        update_room(ledger, n)


@shared
def occupy(ledger: Ledger, v: int, n: int, d: int) -> int:
    """Put VNF v on host n, or return the rule that forbids it. A collector uses device d.

    `traffic.connect` adds the VNF's traffic. If a rule is broken, `head` records at which node.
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
        vnf.old_steps_j = device.steps_j
        device.steps_j += steps_j(ledger, v, d)
        take(ledger, d, AIRTIME_S, vnf.airtime_s)
        if not device.users:
            node.users += 1
            take(ledger, d, UPLOADS, 1.0)
        device.users += 1
        settle(ledger, d)
    vnf.old_work_j, vnf.old_mcycles = node.work_j, node.used_mcycles
    node.work_j += _running_j(ledger, v, n)
    node.used_mcycles += vnf.mcycles
    node.uses += 1
    vnf.host, vnf.below, head.top = n, head.top, v
    take_uses(ledger, v, n, 1)
    settle(ledger, n)
    rule = limit_rule(ledger, n, 0.0, 0.0)
    if not rule and vnf.collects and (vnf.airtime_s or vnf.run_j):
        rule = limit_rule(ledger, d, 0.0, 0.0)
        head.blocker, head.peer = (d, n) if rule else (n, -1)
    if rule:
        vacate(ledger)
    return rule


@shared
def vacate(ledger: Ledger) -> None:
    """Undo the last `occupy`."""
    head = ledger.head[0]
    vnf = ledger.vnf[head.top]
    node = ledger.node[vnf.host]
    node.work_j, node.used_mcycles = vnf.old_work_j, vnf.old_mcycles
    node.uses -= 1
    if vnf.collects:
        device = ledger.node[vnf.device]
        device.work_j, device.steps_j = vnf.old_upload_j, vnf.old_steps_j
        take(ledger, vnf.device, AIRTIME_S, -vnf.airtime_s)
        device.users -= 1
        if not device.users:
            node.users -= 1
            take(ledger, vnf.device, UPLOADS, -1.0)
        settle(ledger, vnf.device)
    take_uses(ledger, head.top, vnf.host, -1)
    settle(ledger, vnf.host)
    head.top = vnf.below
    vnf.host = vnf.device = -1


@shared
def keep_awake(ledger: Ledger, n: int) -> int:
    """Keep host n awake through the slot, or return the rule that forbids it."""
    head, node = ledger.head[0], ledger.node[n]
    if node.kept or node.down:
        return node.down
    node.kept, head.blocker, head.peer = True, n, -1
    settle(ledger, n)
    rule = ENERGY if node.spent_j > node.budget_j + TOLERANCE else limit_rule(ledger, n, 0.0, 0.0)
    if rule:
        node.kept = False
        settle(ledger, n)
    return rule

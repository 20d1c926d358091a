"""What users' rules add to the bills. `optimum/p1/extras.py` states the same as constraints."""

from greensim.arrays import Array
from greensim.jit import kernel
from greensim.model.buckets import WORK_J, limit_rule
from greensim.model.hosts import settle, update_room
from greensim.model.ledger import DEVICE_ENERGY, ENERGY, OK, TOLERANCE, Ledger
from greensim.model.preferences import Scratch
from greensim.model.tariff import surcharge

# More than any bill, yet small enough to keep the order of the batteries' charges.
_CREDIT_J = 1e12


@kernel
def add_extras(ledger: Ledger, extra_j: Array, before_j: Array) -> int:
    """Add `extra_j` to the bill of the application placed last, and return any rule that it breaks.

    `before_j` is what each node spent without that application. `set_extras` undoes this call,
    whether or not a rule was broken.
    """
    head = ledger.head[0]
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        if extra_j[n]:
            node.rule_j += max(extra_j[n] * node.drain, before_j[n] - node.spent_j)
            settle(ledger, n)
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        if node.spent_j > before_j[n]:
            head.blocker, head.peer = n, -1
            if node.down:
                return node.down
            if node.spent_j > node.budget_j + TOLERANCE:
                return ENERGY if n < head.hosts else DEVICE_ENERGY
            rule = limit_rule(ledger, n, 0.0, 0.0)
            if rule:
                return rule
    return OK


@kernel
def set_extras(ledger: Ledger, rule_j: Array) -> None:
    for n in range(len(ledger.node)):
        if ledger.node[n].rule_j != rule_j[n]:
            ledger.node[n].rule_j = rule_j[n]
            settle(ledger, n)


@kernel
def lend(ledger: Ledger, debtors: int, saved: Array) -> None:
    """Give the first `debtors` nodes unlimited energy, and lift limits on energy, until `call_in`.

    `saved` receives the true values. It needs one entry for each of those nodes and each bucket.
    """
    for n in range(debtors):
        saved[n] = ledger.node[n].budget_j
        ledger.node[n].budget_j += _CREDIT_J
    for b in range(len(ledger.bucket)):
        saved[debtors + b] = ledger.bucket[b].level
        if ledger.bucket[b].counts == WORK_J:
            ledger.bucket[b].level += _CREDIT_J
    for n in range(len(ledger.room)):
        update_room(ledger, n)


@kernel
def call_in(ledger: Ledger, debtors: int, saved: Array) -> None:
    for n in range(debtors):
        ledger.node[n].budget_j = saved[n]
    for b in range(len(ledger.bucket)):
        ledger.bucket[b].level = saved[debtors + b]
    for n in range(len(ledger.room)):
        update_room(ledger, n)


@kernel
def cost_since(ledger: Ledger, scratch: Scratch, before_j: Array) -> float:
    """Under the tariff, the cost of all that the nodes spend beyond `before_j`."""
    cost = 0.0
    for n in range(len(ledger.node)):
        cost += surcharge(scratch.tariff, n, before_j[n], ledger.node[n].spent_j)
    return cost

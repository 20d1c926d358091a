"""Limits, as token buckets. `optimum/p1/buckets.py` states the same as constraints."""

from greensim.jit import inlined, inner
from greensim.model.ledger import LIMIT, LIMITS, OK, TOLERANCE, Ledger, entry, members

UPLOADS, WORK_J, AIRTIME_S, FIRST_USE = range(4)
"""What a bucket counts. From `FIRST_USE` on, these are the columns of `Ledger.uses`."""


@inner
def refill(ledger: Ledger) -> None:
    for b in range(len(ledger.bucket)):
        bucket = ledger.bucket[b]
        bucket.level = min(bucket.level + bucket.per_slot, bucket.store)


@inner
def _take(ledger: Ledger, n: int, counts: int, amount: float) -> None:
    for k in members(ledger, ledger.node[n].buckets):
        if ledger.bucket[entry(ledger, k)].counts == counts:
            ledger.bucket[entry(ledger, k)].taken += amount


@inlined
def take(ledger: Ledger, n: int, counts: int, amount: float) -> None:
    """Take from each of node n's buckets that `counts` this. A negative amount gives it back."""
    if ledger.head[0].features & LIMITS:
        _take(ledger, n, counts, amount)


@inlined
def take_uses(ledger: Ledger, v: int, n: int, sign: int) -> None:
    """Take what VNF v uses from host n's buckets. A `sign` of -1 gives it back."""
    if ledger.head[0].features & LIMITS:
        for column in range(ledger.uses.shape[1]):
            _take(ledger, n, FIRST_USE + column, sign * ledger.uses[v, column])


@inner
def _first_overdrawn(ledger: Ledger, n: int, uploads: float, work_j: float) -> int:
    for k in members(ledger, ledger.node[n].buckets):
        bucket = ledger.bucket[entry(ledger, k)]
        more = uploads if bucket.counts == UPLOADS else work_j if bucket.counts == WORK_J else 0.0
        if bucket.taken + more > bucket.level + TOLERANCE:
            return LIMIT + bucket.limit
    return OK


@inlined
def limit_rule(ledger: Ledger, n: int, uploads: float, work_j: float) -> int:
    """Return the first of node n's limits that this much more would exceed, or OK."""
    return _first_overdrawn(ledger, n, uploads, work_j) if ledger.head[0].features & LIMITS else OK


@inner
def carry_levels(ledger: Ledger) -> None:
    for b in range(len(ledger.bucket)):
        bucket = ledger.bucket[b]
        bucket.level = max(bucket.level - bucket.taken, 0.0)

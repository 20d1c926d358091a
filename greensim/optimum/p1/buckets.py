"""A limit's bucket from slot to slot, as in `model/buckets.py`."""

from greensim.model.buckets import AIRTIME_S, FIRST_USE, UPLOADS, WORK_J
from greensim.model.layout import buckets_of
from greensim.optimum.p1.expression import Term, Value, total
from greensim.optimum.p1.programme import Programme, plain_names


def _taken(p1: Programme, t: int, n: int, counts: int) -> list[Term]:
    if counts == WORK_J:
        return [(1.0, p1.billed[t, n].joules)] if (t, n) in p1.billed else p1.work_j[t, n]
    if counts == UPLOADS:
        return [(1.0, upload) for upload in p1.uploads[t, n]]
    if counts == AIRTIME_S:
        airtimes_s = p1.ledger.vnf["airtime_s"]
        senders = (v for v in airtimes_s.nonzero()[0].tolist() if n in p1.feeds[t, v])
        return [(float(airtimes_s[v]), p1.feeds[t, v][n]) for v in senders]
    uses = p1.ledger.uses[:, counts - FIRST_USE]
    return [(float(uses[v]), x) for v, x in p1.hosted[t, n].items() if uses[v]]


def add_buckets(p1: Programme) -> None:
    """Add the limits.

    Call this after all of the nodes' costs have been added. More tokens are never worse, so upper
    bounds on a bucket's level are enough.
    """
    network, rows = p1.problem.network, p1.problem.ledger.bucket
    names = plain_names(limit.name for limit in network.limits)
    for b, bucket in enumerate(buckets_of(network)):
        of = names[bucket.limit], "all" if bucket.owner is None else p1.nodes[bucket.owner]
        per_slot, store = float(rows["per_slot"][b]), float(rows["store"][b])
        level: Value = float(rows["level"][b])
        for t in p1.slots:
            terms = [term for n in bucket.nodes for term in _taken(p1, t, n, rows["counts"][b])]
            are_flags = not (p1.billed and rows["counts"][b] == WORK_J)
            if per_slot >= store and are_flags:  # It is full again in each slot.
                p1.at_most(terms, store, "limit", t, *of)
                continue
            left = p1.amount("tokens", t, *of, most=store)
            p1.require(left + total(terms) <= level + per_slot, "refills", t, *of)
            p1.require(left + total(terms) <= store, "limit", t, *of)
            level = left

"""Sums of ages between services.

Slots count from 0 here. An application of age a was last served in slot -a, and n slots from
one service to the next cost 1 + 2 + ... + n.
"""

from greensim.arrays import Array
from greensim.jit import inlined, inner


@inner
def climb(slots: int) -> int:
    return slots * (slots + 1) // 2


@inlined
def cost_of_climb(climbs: Array, r: int, slots: int) -> int:
    """Return application r's cost for this many slots, starting from a service.

    `climbs` is a table by (application, slots), or is empty if there are no penalties.
    """
    return int(climbs[r, slots]) if len(climbs) else climb(slots)


@inner
def cheapest_climbs(climbs: Array, r: int, slots: int, services: int, wait: int) -> int:
    """Return the least cost of `slots` slots that contain this many `services`.

    No service may be in the first `wait` slots. A penalty never falls as the age grows, so evenly
    spaced services are the cheapest.
    """
    cost, parts = 0, services + 1
    if services and wait * parts > slots:
        cost, slots, parts = cost_of_climb(climbs, r, wait), slots - wait, services
    short, longer = divmod(slots, parts)
    cost += (parts - longer) * cost_of_climb(climbs, r, short)
    return cost + longer * cost_of_climb(climbs, r, short + 1)

"""The network as flat tables, with what one slot has taken from it so far.

Compiled code works on a ledger. Nodes, VNFs, applications and links are row numbers, and -1 is
none; as the end of a flow or a link, -1 is the sink. `layout` fills the tables in.
"""

from typing import Any, NamedTuple

from greensim.arrays import Array, Rows, Wide, copy_rows
from greensim.jit import as_int, bundle, inlined

TOLERANCE = 1e-9
TO_SINK = -1

# Why a VNF cannot be placed, or a run was in vain. RULES holds their names in the trace.
OK, HOST, OUTAGE, BROWNOUT, CPU, ENERGY = range(6)
DEVICE, DEVICE_ENERGY, LINK, SINK_LINK, LINK_OUTAGE = range(6, 11)
SERVICE, SENSES, LOSS = range(11, 14)
NO_ROUTE, RELAY_BROWNOUT, LINK_ENERGY, RELAY_ENERGY, DEADLINE = range(14, 19)
RULES = (
    *("", "host", "outage", "brownout", "cpu", "energy"),
    *("device", "device_energy", "link", "sink_link", "link_outage"),
    *("service", "senses", "loss"),
    *("no_route", "relay_brownout", "link_energy", "relay_energy", "deadline"),
)

# What became of an application in a slot.
NOT_CHOSEN, SERVED, REFUSED, BLOCKED, LOST = range(5)
OUTCOMES = ("not_chosen", "served", "refused", "blocked", "lost")


class NodeRow:
    # Hardware. `idle_j` is for one slot.
    battery_j: float
    idle_j: float
    reserve_j: float
    cutoff_j: float
    restart_j: float
    efficiency: float
    drain: float
    """What a joule of use takes from the battery. `idle_j` and `j_per_mcycle` have it in them."""
    cpu_mcycles: float
    j_per_mcycle: float
    sensing_j_per_kbps: float
    loss: float
    first_device: int
    end_device: int
    devices_per_slot: int
    links: int
    """A set: its written links."""

    # Nature and the battery in this slot.
    gain: float
    opening_j: float
    """The level before the harvest."""
    harvested_j: float
    refused_j: float
    """What the panel gave beyond `harvested_j`, and the battery could not be offered."""
    wasted_j: float
    level_j: float
    budget_j: float
    down: int
    """OK, OUTAGE or BROWNOUT."""
    waiting: int
    """Whether it has browned out, and not been up since."""
    doomed: int
    """Whether a device's upload is known to get lost. Only foresight sets it."""

    # What the slot has taken.
    work_j: float
    """For a host's VNFs, or a device's upload."""
    link_j: float
    link_bills: int
    used_mcycles: float
    users: int
    """The collectors that a device feeds, or the devices that a gateway uses."""


class VnfRow:
    app: int
    collects: int
    mcycles: float
    rate_kbps: float
    radio_j: float
    """An upload for this collector costs this, divided by the gain."""
    named: int
    offering: int
    candidates: int
    """Sets of hosts, as `network.Sites` narrows them down."""
    devices: int
    """A set: the devices that sense what it needs. -1 if any will do."""
    first_flow: int
    end_flow: int
    by_size: int
    by_order: int
    """An application's rows list its VNFs twice more: as they are packed, and as data flows."""

    # Its place in this slot.
    host: int
    device: int
    connected: int
    """How many of its flows `traffic.connect` has gone through, or -1 before that."""
    finish_s: float
    below: int
    """The VNF that was placed before it."""
    old_work_j: float
    old_mcycles: float
    old_upload_j: float
    """What placing it overwrote, so that taking it back restores that to the bit."""


class AppRow:
    weight: float
    deadline_s: float
    first_vnf: int
    first_processor: int
    end_vnf: int
    shares_hosts: int
    """Whether a processor may run on a gateway."""
    choosy: int
    """Whether a collector needs one kind of data."""

    age: int
    age_sum: float
    was_lost: int
    """In the last finished slot."""
    outcome: int
    rule: int
    blocker: int
    peer: int
    queue: int
    """Not about its own row: row k holds the k-th application of the decision."""


class FlowRow:
    """An edge, listed under each of its VNFs, or a result, which comes first."""

    source: int
    target: int
    kbps: float


class LinkRow:
    key: Wide
    a: int
    b: int
    kbps: float
    binds: int
    """Whether all the traffic there is could overfill it."""
    delay_s: float
    send_j_per_kbps: float
    receive_j_per_kbps: float
    column: int
    """Its column among the outages, or -1 if it never fails."""
    down: int


class LoadRow:
    key: Wide
    kbps: float
    flows: int


class RouteRow:
    """The first step from a host towards one destination, and the whole way's length."""

    delay_ps: float
    hops: int
    link: int


class FrontierRow:
    """An entry in the heap of Dijkstra's algorithm: a host, and a way to it."""

    delay_ps: float
    hops: int
    host: int


class HeadRow:
    slot_s: float
    gateways: int
    hosts: int
    routed: int
    """Whether the links are written out. If not, every flow takes its own direct link."""
    sink_links: int
    links_matter: int
    """False if no link can refuse a flow or charge for it."""
    links_cost: int
    distance_matters: int
    """Whether a longer way takes more of something scarce."""
    outage_state: Wide
    """A hash of the hosts and links that are out."""

    top: int
    """The VNF that was placed last."""
    queued: int
    blocker: int
    peer: int
    """Where the last rule was broken."""


@bundle
class Ledger(NamedTuple):
    head: Rows[HeadRow]
    node: Rows[NodeRow]
    vnf: Rows[VnfRow]
    app: Rows[AppRow]
    link: Rows[LinkRow]
    """Those that are written out or can fail, by key, and a last row that stands for any other."""
    load: Rows[LoadRow]
    room: Array
    """At least as many Mcycles as each host can still take: a quick filter before the rules."""
    frontier: Rows[FrontierRow]
    # Copies share the rest, which no decision changes.
    flow: Rows[FlowRow]
    sets: Array
    """Sets of rows, end to end: each is its size, then its members in order."""
    routes: Any
    """A cache of RouteRow by (tree, host). A tree leads to one destination."""
    route_states: Array
    """The `outage_state` for which each tree holds."""

    def copy(self) -> "Ledger":
        own = self._fields.index("flow")
        return Ledger(*map(copy_rows, self[:own]), *self[own:])


@inlined
def members(ledger: Ledger, which: int) -> range:
    """Where in `sets` the members of a set are."""
    first = max(which, 0) + 1  # Saying that it is not negative makes the loops over it faster.
    return range(first, first + ledger.sets[which])


@inlined
def is_member(ledger: Ledger, which: int, row: int) -> bool:
    low, high = which + 1, which + as_int(ledger.sets[which])
    if low > high or not ledger.sets[low] <= row <= ledger.sets[high]:
        return False
    if as_int(ledger.sets[high]) - as_int(ledger.sets[low]) == high - low:
        return True
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ledger.sets[middle] < row else (low, middle)
    return ledger.sets[low] == row


def listed(ledger: Ledger, which: int) -> list[int]:
    """A set's members, for Python."""
    return list(ledger.sets[which + 1 : which + 1 + ledger.sets[which]].tolist())

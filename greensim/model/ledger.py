"""The network as flat tables, with what the present slot has used so far.

Compiled code works on a ledger. Nodes, VNFs, applications and links are given by row number, and -1
means none. As the end of a flow or a link, -1 means the sink. `layout` fills in the tables. The
fields marked `Carried` make up the `state`. All other fields are constant, or are set again in each
slot.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from greensim.arrays import Array, Carried, Narrow, Rows, copy_rows
from greensim.jit import bundle, inlined
from greensim.model.network import Network

TOLERANCE = 1e-9
TO_SINK = -1

# Why a VNF cannot be placed, or a run was in vain. RULES holds their names in the trace.
OK, HOST, OUTAGE, BROWNOUT, CPU, ENERGY = range(6)
DEVICE, DEVICE_ENERGY, LINK, SINK_LINK, LINK_OUTAGE = range(6, 11)
SERVICE, SENSES, LOSS = range(11, 14)
NO_ROUTE, RELAY_BROWNOUT, LINK_ENERGY, RELAY_ENERGY, DEADLINE = range(14, 19)
LINK_LOSS, NO_INPUT, NOT_WANTED, PERIOD = range(19, 23)
IN_TRANSIT, OTHER_MODE = range(23, 25)
RULES = (
    *("", "host", "outage", "brownout", "cpu", "energy"),
    *("device", "device_energy", "link", "sink_link", "link_outage"),
    *("service", "senses", "loss"),
    *("no_route", "relay_brownout", "link_energy", "relay_energy", "deadline"),
    *("link_loss", "no_input", "unwanted", "period"),
    *("in_transit", "other_mode"),
)
LIMIT = len(RULES)
"""The code of the first limit's rule. The codes of the other limits follow it."""

# The optional features, as bits. A rule's code must do nothing unless its bit is set in the head.
SLEEP, COLD_STARTS, LIMITS = 1, 2, 4
STAGES, LINK_LOSSES = 8, 16
# RULE_COSTS: the run has users' rules. RULE_SAVINGS: one of them may give savings.
RULE_COSTS, RULE_SAVINGS = 32, 64
# Only a solver sets these three. They mean that processes drain batteries, that ages have
# penalties, and that applications are not wanted in some slots.
DRAINS, PENALTIES, PAUSES = 128, 256, 512
# Applications have periods or radio losses, or VNFs cost a fixed amount in each run.
TASKS = 1024
# An application lists modes. A stage may take a slot or longer. A collector has an `upload_j`.
MODES, TRANSIT, FIXED_UPLOADS = 2048, 4096, 8192
# A last stage has a cost, or losses of its own without being a task. A user's rule may add either.
RUN_COSTS, RUN_LOSSES = 16384, 32768

# What became of an application in a slot. Until the slot ends, all that is placed is SERVED.
NOT_CHOSEN, SERVED, REFUSED, BLOCKED, LOST, ADVANCED, UNWANTED = range(7)
OUTCOMES = ("not_chosen", "served", "refused", "blocked", "lost", "advanced", "unwanted")

NO_THRESHOLD = -1


def rule_names(network: Network) -> tuple[str, ...]:
    return (*RULES, *(limit.name for limit in network.limits))


class NodeRow:
    # Hardware. `idle_j` is for one slot.
    battery_j: float
    idle_j: float
    reserve_j: float
    cutoff_j: float
    restart_j: float
    efficiency: float
    drain: float
    """The joules that the battery loses per joule used. `idle_j` and `j_per_mcycle` include it."""
    cpu_mcycles: float
    j_per_mcycle: float
    sensing_j_per_kbps: float
    loss: float
    first_device: int
    end_device: int
    devices_per_slot: int
    links: int
    """The set of the scenario's links that end at this node."""
    wake_j: float
    awake_j: float
    """What a whole slot awake costs, beyond `idle_j`."""
    buckets: int
    """The set of buckets that this node takes from."""
    is_listed: int
    """Whether a collector lists this device in its `devices`."""

    # Nature and the battery in this slot.
    gain: float
    opening_j: float
    """The level at the end of the last slot."""
    taken_j: float
    """What a process drains before the harvest."""
    harvested_j: float
    refused_j: float
    """What the panel gave beyond `harvested_j`, which the cold or the charge limit barred."""
    wasted_j: float
    level_j: Carried[float]
    budget_j: float
    down: int
    """OK, OUTAGE or BROWNOUT."""
    waiting: Carried[int]
    """Whether it has browned out, and not been up since."""
    was_kept: Carried[int]
    """Whether it was kept awake through the last slot."""
    will_lose: int
    """Whether a device's upload is known to get lost. Only foresight sets it."""

    # What the slot has taken.
    work_j: float
    """The energy for a host's VNFs, or for a device's upload."""
    steps_j: float
    """What a device pays for its collectors' `run_j`."""
    link_j: float
    link_bills: int
    rule_j: float
    """What users' rules add, or with a saving take off."""
    kept: int
    held_for: int
    """1 plus the waiting application for which a device's energy is saved, or 0."""
    uses: int
    """The number of a host's VNFs, plus the flows that it sends, receives or relays."""
    spent_j: float
    """All that it pays from its budget."""
    used_mcycles: float
    users: int
    """The number of collectors that a device feeds, or of devices that a gateway uses."""


class VnfRow:
    app: int
    stage: int
    collects: int
    mcycles: float
    rate_kbps: float
    radio_j: float
    """An upload for this collector costs this, divided by the gain."""
    upload_j: float
    """What an upload costs whatever the gain. If it is set, `rate_kbps` and `radio_j` are 0."""
    named: int
    offering: int
    candidates: int
    """Sets of hosts, as `network.Sites` narrows them down."""
    devices: int
    """The set of devices that can feed this collector, or -1 if any device can."""
    first_flow: int
    end_flow: int
    by_stage: int
    by_size: int
    by_order: int
    """These three columns are lists of the application's VNFs, not facts about this row's VNF.

    Each list goes stage by stage. Within a stage, `by_stage` is in declared order, `by_size` is in
    the order of packing, and `by_order` is in the order in which data flows.
    """

    start_j: float
    run_j: float
    airtime_s: float
    last_host: Carried[int]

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
    old_steps_j: float
    """The values that placing the VNF overwrote, so that taking it back restores them exactly."""


class StageRow:
    app: int
    first: int
    first_processor: int
    end: int
    """Its positions in the lists of VNFs."""
    lead: int
    """Its first VNF, which has a host if the stage is placed."""
    first_input: int
    end_input: int
    """The buffers that lead into it."""
    last: int
    """The last stage of its mode. An application that lists no modes has one."""
    cost: float
    delay_s: float
    loss: float
    loss_column: int
    """Its mode's values if it is the last stage, and its column among the losses, or -1."""

    will_lose: int
    """Whether it is known to run in vain if it starts in this slot. Only foresight sets it."""
    slowest: int
    """The last host on its longest path, when its latency was last worked out."""
    in_vain: int
    """If it started in this slot: OK, or why it runs in vain."""
    ends: int
    """Whether its last run ends in this slot."""

    # Its last run.
    busy: Carried[int]
    """The number of slots, including the present one, until that run has ended."""
    sampled: Carried[int]
    """The slot of the oldest sample in its work."""
    fault: Carried[int]
    blocker: Carried[int]
    peer: Carried[int]
    """OK, or why that run is in vain, and where."""


class PenaltyRow:
    power: float
    above: int
    exp: float
    first_entry: int
    entries: int
    """Where its table starts in `Ledger.penalties`, and its length."""


class AppRow(PenaltyRow):
    weight: float
    deadline_s: float
    first_vnf: int
    end_vnf: int
    first_stage: int
    end_stage: int
    shares_hosts: int
    """Whether a processor may run on a gateway."""
    device_matters: int
    """Whether the choice of a device can matter to its other collectors."""
    column: int
    """Its column in the table of outages, if the table is that wide.

    True there means not wanted.
    """
    period: int

    phase: Carried[int]
    """The number of slots of its present period that came before this one."""
    is_done: Carried[int]
    """Whether it has run in that period, or is not due in it."""
    age: Carried[int]
    age_sum: Carried[float]
    cost_sum: Carried[float]
    wanted_slots: Carried[int]
    """The number of slots in which it has been wanted, including the present one."""
    last_outcome: Carried[int]

    wanted: int
    ran: int
    was_refused: int
    """Whether any of its stages started in this slot, or it was refused.

    These are set on delivery, since a result that arrives then replaces the `outcome`.
    """
    run_cost: float
    """What this slot costs it beyond the penalty of its age: a mode's cost, and what rules add."""
    lost_by: int
    """OK, or the reason for which a user's rule makes it run in vain."""
    delay: int
    """How many slots before this one its result was sampled."""
    outcome: int
    rule: int
    blocker: int
    peer: int
    queue: int
    """This column is a list: row k holds the k-th application of the decision."""


class FlowRow:
    """The traffic of a result or of an edge. A VNF's result is listed before its edges.

    An edge is listed under both of its VNFs. An edge with a buffer is listed only under its target,
    because the item is sent when the target runs.
    """

    source: int
    target: int
    kbps: float
    buffered: int
    owner: int
    """The VNF under which it counts, so that it counts once."""


class BufferRow:
    source: int
    target: int
    size: int
    samples: int
    """How many of the application's samples are counted as dropped with one of its items."""

    offset: int
    capacity: int
    oldest: int
    """The ring's first row in `Ledger.item`, its length, and the position of its oldest item."""
    held: Carried[int]

    dropped: int
    pushed_out: int
    taken: int
    """How many items left it in this slot, in that order."""


class ItemRow:
    sampled: Narrow
    arrived: Narrow
    """The slot of its oldest sample, and that in which it came into its buffer."""


class LinkRow:
    key: int
    a: int
    b: int
    kbps: float
    binds: int
    """Whether the sum of all the applications' traffic would exceed the link's capacity."""
    delay_s: float
    send_j_per_kbps: float
    receive_j_per_kbps: float
    column: int
    """Its column among the outages, or -1 if it never fails."""
    down: int
    loss: float
    loss_column: int
    """Its column among the losses, or -1 if it never loses traffic."""
    will_lose: int
    """Whether it is known to lose in this slot."""
    crossed: int


class LoadRow:
    key: int
    kbps: float
    flows: int


class BucketRow:
    limit: int
    counts: int
    per_slot: float
    store: float
    level: Carried[float]
    """What it holds, before what this slot has taken."""
    taken: float


class RouteRow:
    """The first step from a host towards one destination, and the whole way's length."""

    delay_ps: float
    hops: Narrow
    link: Narrow


class FrontierRow:
    """An entry in the heap of Dijkstra's algorithm: a host, and a way to it."""

    delay_ps: float
    hops: int
    host: int


class HeadRow:
    slot_s: float
    features: int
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
    outage_state: int
    """A hash of the hosts and links that are out."""
    finished: Carried[int]
    """The number of finished slots.

    It is counted only if there are buffers or transit, to date the samples.
    """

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
    stage: Rows[StageRow]
    buffer: Rows[BufferRow]
    item: Any
    """A table of ItemRow."""
    link: Rows[LinkRow]
    """The links that the scenario lists, or that can fail or lose traffic, sorted by key.

    The last row stands for any other link.
    """
    load: Rows[LoadRow]
    bucket: Rows[BucketRow]
    room: Array
    """An upper bound on the Mcycles that each host can still take. It is a quick first check."""
    frontier: Rows[FrontierRow]
    # Copies share the rest, which no decision changes.
    flow: Rows[FlowRow]
    uses: Array
    """What each VNF (row) uses of each named resource that a limit counts (column)."""
    penalties: Array
    """The tables of the penalties, end to end. Each starts with 0, for the age 0."""
    sets: Array
    """Sets of rows, end to end: each is its size, then its members in order."""
    routes: Any
    """A cache of RouteRow by (tree, host). A tree leads to one destination."""
    route_states: Array
    """The `outage_state` for which each tree holds."""

    def copy(self) -> "Ledger":
        own = self._fields.index("flow")
        # The items' table can be resized only if it owns its memory.
        tables = (rows.copy() if rows is self.item else copy_rows(rows) for rows in self[:own])
        return Ledger(*tables, *self[own:])


@inlined
def entry(ledger: Ledger, k: int) -> int:
    """Return entry k of `sets`. Entries are unsigned, which spares compiled code an index check."""
    return int(np.int64(ledger.sets[k]))


@inlined
def members(ledger: Ledger, which: int) -> range:
    """Where in `sets` the members of a set are."""
    first = max(which, 0) + 1  # Saying that it is not negative makes the loops over it faster.
    return range(first, first + entry(ledger, which))


@inlined
def is_member(ledger: Ledger, which: int, row: int) -> bool:
    low, high = which + 1, which + entry(ledger, which)
    if low > high or not entry(ledger, low) <= row <= entry(ledger, high):
        return False
    if entry(ledger, high) - entry(ledger, low) == high - low:
        return True
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if entry(ledger, middle) < row else (low, middle)
    return entry(ledger, low) == row


def listed(ledger: Ledger, which: int) -> list[int]:
    """A set's members, for Python."""
    return list(ledger.sets[which + 1 : which + 1 + ledger.sets[which]].tolist())


def modes_of(ledger: Ledger, r: int) -> list[range]:
    """Return the stages of each of application r's modes, for Python."""
    first, end = ledger.app["first_stage"].item(r), ledger.app["end_stage"].item(r)
    ends = [last + 1 for last in dict.fromkeys(ledger.stage["last"][first:end].tolist())]
    return [range(*pair) for pair in pairwise([first, *ends])]

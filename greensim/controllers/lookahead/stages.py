"""Which stages of an application to run: when to sample, to send again, or to replace an item.

There are two ways to a result. One uses the items that wait, and runs only the stages whose items
are missing. The other replaces every item that can be replaced. Each is worth what it takes off
the age, and costs its stages' bills, each times the tries that the stage needs.
"""

import numpy as np

from greensim.arrays import Array, Rows, new_rows
from greensim.controllers.lookahead.worth import IndexRow, WhittleIndices, gain
from greensim.controllers.view import View
from greensim.jit import direct, inlined, inner, kernel
from greensim.model.ledger import Ledger
from greensim.model.misfits import fit_whole
from greensim.model.plan import Plan

KEEP, REPLACE = range(2)
# A queue must be emptied before a fresh item gets through. That is worth this share of the item.
_FLUSH = 0.5
# While the last stage does not fit, the earlier ones run if they cost less than this share of the
# result's worth. More has the items ready in time, but lets them grow stale. An application that
# never fits whole must run them first, so it gets the second share.
_HEAD_START, _FIRST_PART = 0.01, 0.5
# The share of a new item's gain that counts, since the item could also be replaced a slot later.
_EAGERNESS = 0.3

Quotes = tuple[Array, Array, Array]
"""By KEEP or REPLACE, and by stage: whether it runs, its cost, and its chance."""


class PipelineRow:
    """The stages of one of `Network.ways`."""

    app: int
    first_stage: int
    end_stage: int
    first_buffer: int
    end_buffer: int
    fits_whole: int
    """Whether all its stages can run in one slot, on full batteries."""
    blocked: int
    """For how many slots in a row its last stage has not fitted."""


class EdgeRow:
    source: int
    target: int
    """`source` and `target` are the rows of stages."""
    replaces: int
    """Whether a new item can take the place of the one that waits, and be delivered at once."""


@kernel
def _list_ways(
    pipelines: Rows[PipelineRow], edges: Rows[EdgeRow], oldest: Array, runs: Array, item_ages: Array
) -> bool:
    """Fill in, by KEEP or REPLACE, the stages to run and the age of what would then be delivered.

    Where the two ways are the same, REPLACE has no stages. Returns whether it has any.
    """
    any_differ = False
    for r in range(len(pipelines)):
        own, differ = pipelines[r], False
        for way in (KEEP, REPLACE):
            for s in range(own.first_stage, own.end_stage):
                runs[way, s] = s == own.end_stage - 1 and s > own.first_stage
            item_ages[r, way] = 0
            for b in range(own.end_buffer - 1, own.first_buffer - 1, -1):
                if not runs[way, edges[b].target]:
                    continue
                if not oldest[b] or (way == REPLACE and edges[b].replaces):
                    runs[way, edges[b].source] = True
                    differ |= oldest[b] > 0
                else:
                    item_ages[r, way] = max(item_ages[r, way], oldest[b])
        for s in range(own.first_stage, own.end_stage):
            runs[REPLACE, s] &= differ
        any_differ |= differ
    return any_differ


@inlined
def _earlier_stages(
    own: PipelineRow, runs: Array, costs: Array, chances: Array
) -> tuple[float, float]:
    """For the earlier stages that fit, return the cost until all succeed, and one try's chance."""
    bill, chance = 0.0, 1.0
    for s in range(own.first_stage, own.end_stage - 1):
        if runs[s] and costs[s] < np.inf:
            bill += costs[s] / chances[s] if chances[s] else np.inf
            chance *= chances[s]
    return bill, chance


@inlined
def _earlier_all_fit(own: PipelineRow, runs: Array, costs: Array) -> bool:
    all_fit = True
    for s in range(own.first_stage, own.end_stage - 1):
        all_fit &= not runs[s] or costs[s] < np.inf
    return all_fit


@inlined
def _worth(app: IndexRow, tables: Array, age: int, item_age: int, chance: float) -> float:
    return app.multiplier * gain(app, tables, age, item_age, chance)


@inner
def _weigh(
    own: PipelineRow, app: IndexRow, tables: Array, age: int, item_ages: Array, quotes: Quotes
) -> tuple[int, float, bool]:
    """Return the better way, its worth (0 means wait), and whether the last stage is to run now."""
    (runs, costs, chances), last = quotes, own.end_stage - 1
    fits = costs[KEEP, last] < np.inf, costs[REPLACE, last] < np.inf
    own.blocked = 0 if fits[KEEP] or fits[REPLACE] else own.blocked + 1
    chance = max(chances[KEEP, last], chances[REPLACE, last]) or app.chance
    kept = _worth(app, tables, age, item_ages[KEEP], chance)
    fresh = _worth(app, tables, age, item_ages[REPLACE], chance)
    if item_ages[REPLACE]:
        flushing = _FLUSH * _worth(app, tables, age, 0, chance)
        kept, fresh = max(kept, flushing), max(fresh, flushing)
    completing, ready = _earlier_stages(own, runs[KEEP], costs[KEEP], chances[KEEP])
    replacing, replaced = _earlier_stages(own, runs[REPLACE], costs[REPLACE], chances[REPLACE])
    # A new item gains something only if it gets through before it is replaced in its turn.
    is_used = 1 - (1 - chance / (1 + own.blocked)) ** ((item_ages[KEEP] + 1) / 2)
    # To replace only some of the items gains nothing, and takes the energy that the rest wait for.
    can_replace = runs[REPLACE, last] and _earlier_all_fit(own, runs[REPLACE], costs[REPLACE])
    is_better = can_replace and _EAGERNESS * is_used * (fresh - kept) >= replacing - completing
    if own.blocked:
        pays = completing < (_HEAD_START if own.fits_whole else _FIRST_PART) * kept
        return (REPLACE, fresh, False) if is_better else (KEEP, kept if pays else 0.0, False)
    keeping_pays = fits[KEEP] and kept > completing + costs[KEEP, last] / chance
    replacing_pays = fits[REPLACE] and fresh > replacing + costs[REPLACE, last] / chance
    if not (keeping_pays or replacing_pays):
        # It may still pay where it can share another application's upload, or a host that is awake.
        all_fit = fits[KEEP] and _earlier_all_fit(own, runs[KEEP], costs[KEEP])
        return KEEP, kept * ready * chance if all_fit else 0.0, True
    way, worth, arrives = KEEP, kept, ready
    if replacing_pays and (is_better or not keeping_pays):
        way, worth, arrives = REPLACE, fresh, 1.0 if ready == 1 else replaced
    # If its inputs may be lost, the last stage can wait for the next slot, when that is known.
    waiting = worth - _worth(app, tables, age, item_ages[way] + 1, chance)
    return way, worth, arrives * waiting >= (1 - arrives) * costs[way, last]


@kernel
def _choose(
    pipelines: Rows[PipelineRow],
    apps: Rows[IndexRow],
    tables: Array,
    ages: Array,
    item_ages: Array,
    quotes: Quotes,
    worth: Array,
    asked: Array,
) -> None:
    """Set the `worth` of each pipeline with buffers, and which of its stages are `asked` for."""
    runs, costs, _ = quotes
    for k in range(len(pipelines)):
        own, last, r = pipelines[k], pipelines[k].end_stage - 1, pipelines[k].app
        if last > own.first_stage and worth[k]:
            way, worth[k], delivers = _weigh(own, apps[r], tables, ages[r], item_ages[k], quotes)
            for s in range(own.first_stage, last):
                asked[s] = runs[way, s] and costs[way, s] < np.inf
            asked[last] = delivers


_list, _pick = direct(_list_ways), direct(_choose)


class Stages:
    def __init__(self, blank: Ledger, indices: WhittleIndices) -> None:
        stage, buffer, self._indices = blank.stage, blank.buffer, indices
        lasts = np.unique(stage["last"])
        own = self._pipelines = new_rows(PipelineRow, len(lasts))
        own["app"], own["end_stage"] = stage["app"][lasts], lasts + 1
        own["first_stage"][1:] = own["end_stage"][:-1]
        own["first_buffer"] = stage["first_input"][own["first_stage"]]
        own["end_buffer"], own["fits_whole"] = stage["end_input"][lasts], fit_whole(blank)
        edges = self._edges = new_rows(EdgeRow, len(buffer))
        for end in ("source", "target"):
            edges[end] = blank.vnf["stage"][buffer[end]]
        fits_whole = own["fits_whole"].repeat(own["end_buffer"] - own["first_buffer"])
        edges["replaces"] = (buffer["size"] == 1) & fits_whole
        self._runs, self._asked = np.zeros((2, len(stage)), bool), np.ones(len(stage), bool)
        self._is_last = stage["last"] == np.arange(len(stage))
        self._item_ages = np.zeros((len(lasts), 2), np.int64)
        self._costs, self._chances = np.zeros((2, 2, len(stage)))

    @property
    def needed(self) -> Array:
        """After `choose`: the stages that must still run for a result."""
        return np.asarray(self._runs[KEEP] | self._is_last)

    def choose(
        self, view: View, plan: Plan, tariff: tuple[Array, Array, Array], worth: Array
    ) -> Array:
        """Return the stages to ask `Plan.buy` for, and change each mode's `worth` to match them."""
        costs, chances, apps = self._costs, self._chances, self._indices.apps
        costs[REPLACE], chances[REPLACE] = np.inf, 0.0
        differ = _list(self._pipelines, self._edges, view.oldest_items, self._runs, self._item_ages)
        for way in (KEEP, REPLACE) if differ else (KEEP,):
            costs[way], chances[way] = plan.quote(*tariff, self._runs[way])
        quotes, tables = (self._runs, costs, chances), self._indices.tables
        _pick(self._pipelines, apps, tables, view.ages, self._item_ages, quotes, worth, self._asked)
        return self._asked

"""Lists the optional features of the model under which each of the solver's shortcuts is valid.

The searches and the bounds work on `Problem.relaxed`, in which those features are switched off.
That is valid for a feature that only adds costs or forbids choices, because the rules later refuse
any schedule that the feature forbids. A shortcut is skipped if the problem has a feature that is
not listed for it. Two methods always remain: `p1`, which states every rule, and the heuristics,
which run the rules.
"""

from greensim.model.ledger import (
    COLD_STARTS,
    DRAINS,
    LIMITS,
    LINK_LOSSES,
    PAUSES,
    PENALTIES,
    RULE_COSTS,
    SLEEP,
    STAGES,
    TASKS,
)
from greensim.optimum.problem import Problem

SEARCH = SLEEP | COLD_STARTS | LIMITS | RULE_COSTS | DRAINS | LINK_LOSSES | PENALTIES | TASKS
"""The branch and bound, whose bounds are valid under these features.

It is exact with penalties. With the other features, CP-SAT may have to finish the proof.
"""
COLUMNS = SEARCH & ~PENALTIES
"""Column generation, which adds up plain ages."""
CUMULATIVE_SEARCH = SEARCH | STAGES
"""The same search on a relaxation in which no battery overflows.

Only a host's total energy use so far then matters. So each stage can be assumed to run in the slot
of its result, provided that the buffers are empty at the start.
"""
OPTIONS = SEARCH | PAUSES
"""The lists of each application's whole embeddings, in `packing`."""
BOUNDS = OPTIONS | STAGES
"""The Lagrangian bounds on `pools` of energy, which count stages, penalties and pauses."""
SUPPLY = BOUNDS
"""`supply` limits what a node can spend. All of the above build on it."""
SURE_DEVICES = COLD_STARTS | DRAINS | LINK_LOSSES | PENALTIES | PAUSES | STAGES
"""A gateway with a device that can always upload needs no variables for its devices."""
NO_RUNS_IN_VAIN = SLEEP | LIMITS | DRAINS | LINK_LOSSES | PENALTIES | PAUSES
"""Runs whose upload will be lost can be left out.

Cold starts and stages are not listed, because such a run still warms its VNFs and can move their
buffers.
"""


def holds(scope: int, problem: Problem) -> bool:
    return not problem.features & ~scope

"""Solves P1: by all methods in `rounds`, or by CP-SAT alone."""

from collections.abc import Iterable

from greensim.optimum.budget import Budget
from greensim.optimum.cpsat.paper import paper_model
from greensim.optimum.cpsat.size import Formulation
from greensim.optimum.cpsat.solver import Minimiser
from greensim.optimum.cpsat.tight import tight_model
from greensim.optimum.heuristic import first_incumbent
from greensim.optimum.incumbent import Incumbent
from greensim.optimum.problem import Objective, Problem, Schedule
from greensim.optimum.rounds import Rounds
from greensim.optimum.supply import survey


def solve(
    problem: Problem,
    budget: Budget,
    starts: Iterable[Schedule],
    objective: Objective = "worst",
    formulation: Formulation = "tight",
    search: bool = True,
) -> Incumbent:
    """The best schedule found. Its `source` is "fallback" if no exact method found any.

    It is no worse than any of `starts`, which are asked for only if no proof comes at once.
    """
    supply = survey(problem)
    incumbent = first_incumbent(problem, objective)
    if formulation == "tight" and search:
        Rounds(problem, supply, incumbent, budget).run(starts)
        return incumbent
    encoding = (paper_model if formulation == "paper" else tight_model)(problem, supply)
    minimiser = Minimiser(encoding, incumbent, budget, guided=False)
    if objective == "mean":
        minimiser.minimise_total(budget.work)
    else:
        minimiser.minimise_worst(budget.work)
        if incumbent.proven:
            minimiser.minimise_total(budget.tie_break)
    for schedule in () if incumbent.proven else starts:
        incumbent.offer(schedule, incumbent.source)
    if not minimiser.found:
        incumbent.source = "fallback"
    # Every age is at least 1, even if CP-SAT was stopped before it could say so.
    least = problem.slots * problem.weights.whole
    incumbent.bound = max(incumbent.bound, int(least.max()))
    incumbent.total_bound = max(incumbent.total_bound, int(least.sum()))
    return incumbent

"""Solves P1: by all methods in `rounds`, or by CP-SAT alone."""

from collections.abc import Iterable

from greensim.optimum.budget import Budget
from greensim.optimum.cpsat.size import Formulation
from greensim.optimum.heuristic import first_incumbent
from greensim.optimum.incumbent import Incumbent
from greensim.optimum.problem import Objective, Problem, Schedule
from greensim.optimum.rounds import Rounds
from greensim.optimum.supply import Supply, survey


def solve(
    problem: Problem,
    budget: Budget,
    starts: Iterable[Schedule],
    objective: Objective = "worst",
    formulation: Formulation = "tight",
    search: bool = True,
) -> Incumbent:
    """The best schedule found. Its `source` is "fallback" if CP-SAT alone found none.

    It is no worse than any of `starts`, which are asked for only if no proof comes at once.
    """
    supply, incumbent = survey(problem), first_incumbent(problem, objective)
    if formulation == "tight" and search:
        Rounds(problem, supply, incumbent, budget).run(starts)
    else:
        _by_cp_sat_alone(problem, supply, incumbent, budget, formulation)
        for schedule in () if incumbent.proven else starts:
            incumbent.offer(schedule, incumbent.source)
    return incumbent


def _by_cp_sat_alone(
    problem: Problem, supply: Supply, incumbent: Incumbent, budget: Budget, formulation: Formulation
) -> None:
    from greensim.optimum.cpsat.paper import paper_model  # CP-SAT is slow to import.
    from greensim.optimum.cpsat.solver import Minimiser
    from greensim.optimum.cpsat.tight import tight_model

    encoding = (paper_model if formulation == "paper" else tight_model)(problem, supply)
    minimiser = Minimiser(encoding, incumbent, budget, guided=False)
    if incumbent.objective == "mean":
        minimiser.minimise_total(budget.work)
    else:
        minimiser.minimise_worst(budget.work)
        if incumbent.proven:
            minimiser.minimise_total(budget.tie_break)
    if not minimiser.found:
        incumbent.source = "fallback"
    # Every age is at least 1, even if CP-SAT was stopped before it could say so.
    least = problem.slots * problem.weights.whole
    incumbent.bound = max(incumbent.bound, int(least.max()))
    incumbent.total_bound = max(incumbent.total_bound, int(least.sum()))

"""Solves P1: a heuristic start, then the search and the bounds, then CP-SAT for what is left."""

from typing import Literal

from greensim import limits
from greensim.errors import InputError
from greensim.model.network import Network
from greensim.planning.bound import raise_bounds
from greensim.planning.budget import Budget
from greensim.planning.capacity import capacity_of
from greensim.planning.cpsat import Minimiser
from greensim.planning.explorer import Explorer, searchable
from greensim.planning.heuristic import first_standing
from greensim.planning.paper import paper_model
from greensim.planning.problem import Objective, Problem
from greensim.planning.standing import Standing
from greensim.planning.supply import Supply, survey
from greensim.planning.tight import tight_model

Formulation = Literal["tight", "paper"]

_STEPS_PER_WORK = 3_000_000
_SHORT_TURN, _SEARCH_SHARE, _LONGEST_SEARCH = 5.0, 0.4, 60.0
# With more variables or less work than this, one CP-SAT worker spends its budget on presolve.
_USEFUL_VARIABLES = 20_000
_USEFUL_WORK = 0.1


def model_size(network: Network, slots: int, formulation: Formulation) -> int:
    """About how many variables the CP-SAT model has."""
    gateways, servers = len(network.gateways), len(network.servers)
    apps = network.applications
    size = sum(len(app.collectors) * gateways + len(app.processors) * servers for app in apps)
    edges = [edge.kbps for app in apps for edge in app.edges]
    if formulation == "paper" or sum(edges) > network.link_kbps:
        size += len(edges) * gateways * servers
    return slots * (size + len(network.nodes))


def check_size(network: Network, slots: int, formulation: Formulation, key: str) -> None:
    size = model_size(network, slots, formulation)
    if slots > limits.SOLVER_SLOTS or size > limits.SOLVER_VARIABLES:
        raise InputError(
            f"{key}: {slots:,} slots and about {size:,} variables are past the solver's limits "
            f"({limits.SOLVER_SLOTS:,} and {limits.SOLVER_VARIABLES:,}). Use --controller "
            "lookahead, and add --bound to see how close to the optimum it is."
        )


def solve(
    problem: Problem,
    budget: Budget,
    objective: Objective = "worst",
    formulation: Formulation = "tight",
    search: bool = True,
) -> Standing:
    """The best schedule found. Its `source` is "fallback" if no exact method found any."""
    supply = survey(problem)
    standing = first_standing(problem, objective)
    if formulation == "tight" and search:
        _in_stages(problem, supply, standing, budget)
        return standing
    encoding = (paper_model if formulation == "paper" else tight_model)(problem, supply)
    minimiser = Minimiser(encoding, standing, budget, guided=False)
    if objective == "mean":
        minimiser.minimise_total(budget.work)
    else:
        minimiser.minimise_worst(budget.work)
        if standing.proven:
            minimiser.minimise_total(budget.tie_break)
    if not minimiser.found:
        standing.source = "fallback"
    # Every age is at least 1, even if CP-SAT was stopped before it could say so.
    standing.bound = max(standing.bound, problem.slots)
    standing.total_bound = max(standing.total_bound, problem.slots * len(problem.ledger.app))
    return standing


def _steps(work: float) -> int:
    return int(min(work * _STEPS_PER_WORK, 2**60))


def _in_stages(problem: Problem, supply: Supply, standing: Standing, budget: Budget) -> None:
    capacity = capacity_of(problem, supply)
    explorer = None
    # Each method cracks at once some instances that stall the other, so both get a short turn.
    short = min(budget.work / 8, _SHORT_TURN)
    if searchable(problem.ledger, problem.slots):
        explorer = Explorer(problem, supply, capacity, _steps(short), budget.overdue)
    for turn, work in enumerate((short, budget.work - short)):
        searching = min(work * _SEARCH_SHARE, _LONGEST_SEARCH) if explorer else 0
        if explorer and not standing.proven:
            worst = standing.objective == "worst"
            minimise = explorer.minimise_worst if worst else explorer.minimise_total
            minimise(standing, _steps(searching))
        if turn == 0 and not standing.proven:
            raise_bounds(problem, capacity, standing, budget.overdue)
        _with_cp_sat(problem, supply, standing, budget, work - searching, tie_break=False)
    if explorer and standing.objective == "worst":
        explorer.minimise_total(standing, _steps(budget.tie_break))
    if standing.proven and (explorer is None or explorer.misled):
        _with_cp_sat(problem, supply, standing, budget, budget.tie_break, tie_break=True)


def _with_cp_sat(
    problem: Problem,
    supply: Supply,
    standing: Standing,
    budget: Budget,
    work: float,
    tie_break: bool,
) -> None:
    done = standing.total_proven if tie_break else standing.proven
    size = model_size(problem.network, problem.slots, "tight")
    if done or budget.overdue() or work < _USEFUL_WORK or size > _USEFUL_VARIABLES:
        return
    minimiser = Minimiser(tight_model(problem, supply), standing, budget, guided=True)
    on_total = tie_break or standing.objective == "mean"
    (minimiser.minimise_total if on_total else minimiser.minimise_worst)(work)

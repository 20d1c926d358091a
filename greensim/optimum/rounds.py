"""Gives each method a turn, again and again with twice the work, until the optimum is proven.

Each cracks at once some instances that stall the others. This way none waits long for its turn,
and a run that is stopped early has had a share of all.
"""

from collections.abc import Iterable

from greensim.optimum.annealing.driver import improve
from greensim.optimum.bounds.weighing import raise_bounds
from greensim.optimum.budget import Budget
from greensim.optimum.cpsat.size import model_size
from greensim.optimum.incumbent import Incumbent
from greensim.optimum.packing.options import Choices, couples_vnfs, list_choices, listable
from greensim.optimum.pools import pools_of
from greensim.optimum.problem import Problem, Schedule
from greensim.optimum.search.driver import BranchAndBound, searchable
from greensim.optimum.supply import Supply

_STEPS_PER_WORK = 3_000_000
_FIRST_TRY, _FIRST_ROUND, _LONGEST_ROUND = 0.05, 0.15, 100.0
_MOST_ANNEALING = 10.0
# With more variables or less work than this, one CP-SAT worker spends its budget on presolve.
_USEFUL_VARIABLES = 20_000
_USEFUL_WORK, _VARIABLES_FOR_WORK = 0.1, 5_000
# While the search sees all that matters, CP-SAT waits for a round of this much work.
_CP_SAT_JOINS, _STARTS_JOIN = 4.0, 1.0
# A step of the search takes less time than one of the others.
_SEARCH_PACE = 3


def _steps(work: float) -> int:
    return int(min(work * _STEPS_PER_WORK, 2**60))


class Rounds:
    def __init__(
        self, problem: Problem, supply: Supply, incumbent: Incumbent, budget: Budget
    ) -> None:
        self._problem, self._supply = problem, supply
        self._incumbent, self._budget, self._left = incumbent, budget, budget.work
        self._tree: BranchAndBound | None = None
        self._pools = pools_of(problem, supply)
        self._lacks_detail = listable(problem.ledger) and (
            couples_vnfs(problem.ledger) or not supply.sure.all()
        )
        self._annealed = self._anneals_from = 0.0

    def run(self, starts: Iterable[Schedule]) -> None:
        incumbent = self._incumbent
        if searchable(self._problem):
            self._plant(list_choices(self._problem, self._supply, detailed=False))
            self._search(self._take(_FIRST_TRY))
        if not incumbent.proven and self._add_detail():
            self._search(self._take(_FIRST_TRY))
        starts = iter(starts)
        if not incumbent.proven:
            # Beside a search, the starts wait their turn: most of its proofs come sooner.
            self._try(() if self._tree else starts)
            raise_bounds(self._problem, self._supply, self._pools, incumbent, self._budget.overdue)
        work = _FIRST_ROUND
        while self._goes_on() and self._round(work):
            work = min(2 * work, _LONGEST_ROUND)
            if work > _STARTS_JOIN:
                self._try(starts)
        self._try(starts)
        if incumbent.objective == "worst" and self._budget.tie_break:
            self._break_the_tie()

    def _try(self, starts: Iterable[Schedule]) -> None:
        for schedule in () if self._incumbent.proven else starts:
            self._incumbent.offer(schedule, "heuristic")

    def _goes_on(self) -> bool:
        return self._left > 0 and not (self._incumbent.proven or self._budget.overdue())

    def _take(self, work: float) -> float:
        work = min(work, self._left)
        self._left -= work
        return work

    def _plant(self, known: Choices) -> None:
        self._tree = BranchAndBound(
            self._problem, self._supply, self._pools, known, self._budget.overdue
        )

    def _add_detail(self) -> bool:
        """Let the pools and the search see links, deadlines and devices. False if they did."""
        if not self._lacks_detail:
            return False
        self._lacks_detail, known = False, list_choices(self._problem, self._supply, detailed=True)
        if couples_vnfs(self._problem.ledger):
            self._pools = pools_of(self._problem, self._supply, known)
        if self._tree:
            self._plant(known)
        return True

    def _round(self, work: float) -> bool:
        """False if no method can do more."""
        tree, incumbent = self._tree, self._incumbent
        if self._annealed < _MOST_ANNEALING and work >= self._anneals_from:
            self._annealed, before = self._annealed + work, incumbent.value
            improve(self._problem, incumbent, _steps(self._take(work)), self._budget.overdue)
            if tree and incumbent.value == before:  # It sits a round out.
                self._anneals_from = min(4 * work, _LONGEST_ROUND)
        if tree and self._goes_on():
            self._take(
                tree.raise_by_prices(incumbent, _steps(min(2 * work, self._left))) / _STEPS_PER_WORK
            )
        if self._goes_on():
            self._search(_SEARCH_PACE * self._take(2 * work))
        share = 2 * work if tree is None or tree.misled else work / 2 * (work >= _CP_SAT_JOINS)
        if self._goes_on() and self._suits_cp_sat(min(share, self._left)):
            self._with_cp_sat(self._take(share), on_total=incumbent.objective == "mean")
        return bool(tree) or self._annealed < _MOST_ANNEALING or self._suits_cp_sat(self._left)

    def _search(self, work: float) -> None:
        if self._tree and self._incumbent.objective == "worst":
            self._tree.minimise_worst(self._incumbent, _steps(work))
        elif self._tree:
            self._tree.minimise_total(self._incumbent, _steps(work))

    def _break_the_tie(self) -> None:
        incumbent, work = self._incumbent, self._budget.tie_break
        while self._tree:
            self._tree.minimise_total(incumbent, _steps(work))
            if not (self._tree.misled and self._add_detail()):
                break
        open_question = incumbent.proven and not (incumbent.total_proven or self._budget.overdue())
        if open_question and (not self._tree or self._tree.misled) and self._suits_cp_sat(work):
            self._with_cp_sat(work, on_total=True)

    def _suits_cp_sat(self, work: float) -> bool:
        size = model_size(self._problem.network, self._problem.slots, "tight")
        return size <= _USEFUL_VARIABLES and work >= max(_USEFUL_WORK, size / _VARIABLES_FOR_WORK)

    def _with_cp_sat(self, work: float, on_total: bool) -> None:
        # Most runs never get here, and its import is slow.
        from greensim.optimum.cpsat.solver import Minimiser
        from greensim.optimum.cpsat.tight import tight_model

        model = tight_model(self._problem, self._supply)
        minimiser = Minimiser(model, self._incumbent, self._budget, guided=True)
        (minimiser.minimise_total if on_total else minimiser.minimise_worst)(work)

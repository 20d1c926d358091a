"""A lower bound on a whole run's `worst_aos`."""

from greensim import limits
from greensim.engine.processes import foresee
from greensim.errors import InputError
from greensim.planning.bound import raise_bounds
from greensim.planning.capacity import capacity_of
from greensim.planning.heuristic import first_standing
from greensim.planning.problem import Problem
from greensim.planning.supply import survey
from greensim.scenario.world import World


def check_bound_size(world: World) -> None:
    values = world.slots * (len(world.network.nodes) + len(world.network.vnfs))
    if values > limits.BOUND_VALUES:
        raise InputError(
            f"{world.scenario.source}: simulation.slots: a bound needs slots x (nodes + VNFs) of "
            f"at most {limits.BOUND_VALUES:,}, not {values:,}. Use fewer slots, or no bound."
        )


def lower_bound(world: World) -> float:
    problem = Problem(world.network, world.ledger.copy(), foresee(world))
    standing = first_standing(problem, "worst")
    raise_bounds(problem, capacity_of(problem, survey(problem)), standing, lambda: False)
    return standing.bound / world.slots

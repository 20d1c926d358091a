"""Writes a scenario's optimisation problem to a file that other solvers read."""

import os
from pathlib import Path

from greensim import limits
from greensim.errors import InputError
from greensim.experiments.simulate import settle
from greensim.files import check_free, write_whole
from greensim.optimum.cpsat.size import model_size
from greensim.optimum.linear.formats import as_lp, as_mps
from greensim.optimum.linear.p1 import linear_model
from greensim.optimum.problem import Problem
from greensim.scenario.load import ScenarioLike
from greensim.scenario.world.world import World

_WRITERS = {".mps": as_mps, ".lp": as_lp}


def export(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    force: bool = False,
) -> Path:
    """Write P1 for one seed as an .mps or .lp file. Its minimum is what `milp` reaches.

    That is `worst_aos`, or `mean_aos` if the scenario sets `milp`'s objective to "mean".
    """
    path = Path(out)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the ending names the format. Write {path.stem}.mps or .lp.")
    check_free(path, force)
    loaded, (milp,) = settle(scenario, ["milp"], None, seed)
    world = World(loaded)
    if (size := model_size(world.network, world.slots, "paper")) > limits.SOLVER_VARIABLES:
        raise InputError(
            f"{loaded.source}: simulation.slots: about {size:,} variables are past "
            f"the limit of {limits.SOLVER_VARIABLES:,}. Use fewer slots, hosts or applications."
        )
    problem = Problem(world.network, world.ledger.copy(), world.foresee())
    model = linear_model(problem, milp.options["objective"])
    write_whole(path, _WRITERS[path.suffix.lower()](model))
    return path

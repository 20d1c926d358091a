"""Which runs deliver nothing because data are lost or missing, as in `model/losses.py`."""

from greensim.optimum.p1.buffers import fill_inputs, take_inputs
from greensim.optimum.p1.expression import count
from greensim.optimum.p1.programme import Programme


def add_outcomes(p1: Programme, t: int) -> None:
    """A stage is fresh if it runs, loses nothing, and has its inputs. Upstream ones come first."""
    app = p1.ledger.app
    for s, (name, runs) in enumerate(zip(p1.stages, p1.runs[t], strict=True)):
        r = p1.ledger.stage["app"][s]
        if app["loss_column"][r] >= 0 and p1.problem.future.lost[t, app["loss_column"][r]]:
            p1.losses[t, s].append(runs)
        if spoilers := [*p1.losses[t, s], *fill_inputs(p1, t, s)]:
            fresh = p1.fresh[t][s] = p1.flag("fresh", t, name)
            p1.require(fresh <= runs, "ran", t, name)
            for k, spoiler in enumerate(spoilers):
                p1.require(fresh + spoiler <= 1, "lost", t, name, str(k))
            if app["end_stage"][r] - app["first_stage"][r] > 1:  # Failing could spare an item.
                p1.require(fresh >= runs - count(spoilers), "cannot_fail", t, name)
        take_inputs(p1, t, s)

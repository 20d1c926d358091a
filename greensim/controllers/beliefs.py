"""A copy of the present slot with the values that a controller believes."""

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.model.ledger import Ledger


def _checked(values: Array, count: int, name: str, each: str) -> Array:
    try:
        numbers = np.array(values, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (count,) or np.isnan(numbers).any():
        raise InputError(
            f"{name} needs one number for each of the {count} {each}, in the order of view.{name}. "
            "None of them may be NaN."
        )
    return numbers.clip(min=0)


def believed(
    truth: Ledger, levels_j: Array | None, gains: Array | None, ages: Array | None
) -> Ledger:
    """Return a copy of the ledger with these values.

    Values out of range, as from noise, are clipped.
    """
    ledger = truth.copy()
    node, app, hosts = ledger.node, ledger.app, len(ledger.room)
    if levels_j is not None:
        levels_j = _checked(levels_j, len(node), "levels_j", "nodes").clip(max=node["battery_j"])
        other, up = levels_j != node["level_j"], node["down"] == 0
        gained_j = node["efficiency"] * node["harvested_j"] - np.where(up, node["idle_j"], 0.0)
        node["opening_j"][other] = levels_j[other] - (gained_j - node["taken_j"])[other]
        node["level_j"] = levels_j
        node["budget_j"] = np.where(up, (levels_j - node["reserve_j"]).clip(min=0), 0.0)
    if gains is not None:
        node["gain"][hosts:] = _checked(gains, len(node) - hosts, "gains", "devices")
    if ages is not None:
        app["age"] = _checked(ages, len(app), "ages", "applications").clip(max=2**31).round()
    return ledger

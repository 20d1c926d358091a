"""What it is worth to serve each application now, in slots of the applications' mean age.

Alone, with a fee for each try, an application does best to run once its Whittle index passes the
fee. For the worst age, multipliers on the weights make the weighted age sums meet by the run's end.
"""

import numpy as np

from greensim.arrays import Array, Rows, new_rows
from greensim.controllers.baselines.index import success_chances
from greensim.controllers.view import View
from greensim.jit import direct, kernel
from greensim.model.layout import new_ledger
from greensim.model.packing import misfits
from greensim.optimum.problem import Objective

# The logarithm of a multiplier: for a lag as large as the age sum still to come, and at most.
_GAIN, _MOST_TILT = 40.0, 3.0
_LAST_WAITS = 10


class ClaimRow:
    weight: float
    chance: float
    usual: float
    """Its multiplied weight while it is neither ahead nor behind. 0 if it can never run."""
    wait: float
    """The slots that it usually waits."""
    even_sum: float
    """Its weighted age sum, without the sawtooth of being early or late in a wait."""


@kernel
def _follow(claims: Rows[ClaimRow], ages: Array, sums: Array, slot: int) -> float:
    """Returns the mean of the even sums."""
    count = total = 1e-30
    for r in range(len(claims)):
        claim = claims[r]
        seen = min(max(2.0 * ages[r] - 1, 1.0), 4 * claim.wait)
        claim.wait += (seen - claim.wait) / min(slot + 3, 30 + 10 * claim.wait)
        age = min(ages[r], claim.wait)
        claim.even_sum = claim.weight * (sums[r] + age * (claim.wait - age) / 2)
        if claim.usual:
            count, total = count + 1, total + claim.even_sum
    return total / count


@kernel
def appraise(
    claims: Rows[ClaimRow], ages: Array, sums: Array, slot: int, left: int, worst: bool, out: Array
) -> int:
    """Fill `out` with each one's worth. Returns how many were served in the last slot."""
    mean_sum, total, served = _follow(claims, ages, sums, slot), 1e-300, 0
    for r in range(len(claims)):
        claim = claims[r]
        to_come = max(mean_sum / slot, 1e-30) * (left + _LAST_WAITS * claim.wait)
        tilt = _GAIN * (claim.even_sum - mean_sum) / to_come if worst else 0.0
        out[r] = claim.usual * np.exp(min(max(tilt, -_MOST_TILT), _MOST_TILT))
        total += out[r]
    for r in range(len(claims)):
        out[r] *= ages[r] * (claims[r].chance * (ages[r] - 1) + 2) / (2 * total)
        served += ages[r] == 1
    return served


_appraise = direct(appraise)


class Appraiser:
    """The multiplied weights add up to 1, as the batteries' prices take them to."""

    def __init__(self, view: View, objective: Objective) -> None:
        network, self._worst = view.network, objective == "worst"
        claims = self._claims = new_rows(ClaimRow, len(network.applications))
        claims["weight"] = claims["usual"] = view.weights
        claims["chance"], claims["wait"] = success_chances(network), 2.0
        if self._worst:
            # For equal weighted ages, the rate has to follow the weight, whatever it costs.
            sizes = np.array([sum(v.cpu_mcycles for v in app.vnfs) for app in network.applications])
            sizes = (sizes + 1e-9) / (sizes.mean() + 1e-9)
            claims["usual"] *= view.weights * sizes.clip(0.05) / claims["chance"].clip(0.05)
        claims["usual"][[r for r, _, _ in misfits(new_ledger(network))]] = 0
        claims["usual"][claims["chance"] == 0] = 0
        self._worth = np.empty(len(claims))
        self.services = 0
        """A running count of those that it has seen."""

    def worth(self, view: View, slot: int, left: int) -> Array:
        ages, sums = view.ages, view.age_sums
        self.services += _appraise(self._claims, ages, sums, slot, left, self._worst, self._worth)
        return self._worth

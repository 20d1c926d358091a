"""The applications' weights as whole numbers, so that costs compare exactly."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from greensim.arrays import Array

_HEAVIEST = 2**24
FAITHFUL = 1e-5
"""A proof counts if rounding has changed the costs by less than this share."""


class Weights(NamedTuple):
    whole: Array
    unit: float
    """A weight is `whole` times `unit`. If no exact common unit exists, it is rounded down."""
    faithful: bool
    """False if the rounding is too coarse for a proof to hold for the true weights."""


def whole_weights(weights: Array) -> Weights:
    lightest = float(weights.min())
    ratios = [Fraction(r).limit_denominator(_HEAVIEST) for r in set((weights / lightest).tolist())]
    parts = math.lcm(*(ratio.denominator for ratio in ratios))
    unit = lightest / parts if parts * max(ratios) <= _HEAVIEST else weights.max() / _HEAVIEST
    whole = np.floor(weights / unit * (1 + 1e-14)).astype(np.int64)
    return Weights(whole, float(unit), bool((whole * unit >= weights * (1 - FAITHFUL)).all()))

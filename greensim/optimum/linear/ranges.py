"""Narrows each variable and each coefficient to what the rows allow. No solution is lost.

Scaling needs true ranges. A cost that can never be paid, or a big M that is larger than it has to
be, would otherwise set a row's scale and hide all its other terms.
"""

import heapq
import math
from typing import NamedTuple

from greensim.model.ledger import TOLERANCE
from greensim.optimum.p1.matrix import Column, Matrix, Row

# This share of a row's magnitude counts as a rounding error. Solvers stumble over a range that
# small, so it becomes one value.
_NOISE = 1e-12
# Errors add up from row to row. They stay well below this share.
_DRIFT = 1e-8

_SIGNS = {"L": (1,), "G": (-1,), "E": (1, -1)}


class _Activity(NamedTuple):
    """The range of a row's activity minus its limit, multiplied by a sign."""

    least: float
    most: float
    magnitude: float
    """The sum of the absolute values of the numbers that make up `least`."""


def _activity(row: Row, sign: int, columns: list[Column]) -> _Activity:
    lows, highs = [-sign * row.limit], [-sign * row.limit]
    for k, a in row.terms.items():
        low, high = sorted((sign * a * columns[k].low, sign * a * columns[k].high))
        lows.append(low)
        highs.append(high)
    return _Activity(math.fsum(lows), math.fsum(highs), sum(map(abs, lows)))


def narrow(matrix: Matrix) -> None:
    """Tighten the bounds and the coefficients, and remove the redundant rows."""
    _narrow_columns(matrix)
    matrix.rows = [row for row in matrix.rows if _may_bind(row, matrix.columns)]
    for row in matrix.rows:
        if row.sense != "E":
            _narrow_coefficients(row, matrix.columns)


def _narrow_columns(matrix: Matrix) -> None:
    """Bound propagation. The earliest row goes first, since one slot settles the next."""
    rows_of: list[list[int]] = [[] for _ in matrix.columns]
    for r, row in enumerate(matrix.rows):
        for k in row.terms:
            rows_of[k].append(r)
    queue, queued = list(range(len(matrix.rows))), [True] * len(matrix.rows)
    while queue:
        r = heapq.heappop(queue)
        queued[r], row = False, matrix.rows[r]
        for sign in _SIGNS[row.sense]:
            for k in _propagate(row, sign, matrix.columns):
                for other in rows_of[k]:
                    if not queued[other]:
                        queued[other] = True
                        heapq.heappush(queue, other)


def _propagate(row: Row, sign: int, columns: list[Column]) -> list[int]:
    """Narrow the row's columns, and return those whose range has at least halved."""
    least, _, magnitude = _activity(row, sign, columns)
    slack, halved = max(-least, 0.0), []
    for k, a in row.terms.items():
        column, room = columns[k], slack / abs(a)
        before = column.high - column.low
        if room >= before or column.cost:  # The objective's variable keeps its plain bounds.
            continue
        if column.integer:  # An exact fit must not be lost to rounding.
            room = math.floor(min(room + (2 * _NOISE * magnitude + TOLERANCE) / abs(a), before))
        elif slack < _NOISE * magnitude:
            room = 0.0
        if sign * a > 0:
            column.high = column.low + room
        else:
            column.low = column.high - room
        if column.high - column.low <= before / 2:
            halved.append(k)
    return halved


def _may_bind(row: Row, columns: list[Column]) -> bool:
    if all(columns[k].low == columns[k].high for k in row.terms):
        least, _, magnitude = max(_activity(row, sign, columns) for sign in _SIGNS[row.sense])
        return least > _DRIFT * magnitude
    return any(_activity(row, sign, columns).most > 0 for sign in _SIGNS[row.sense])


def _narrow_coefficients(row: Row, columns: list[Column]) -> None:
    """Tighten big-M coefficients.

    A flag that switches an inequality off needs a coefficient no larger than the row's greatest
    violation.
    """
    (sign,) = _SIGNS[row.sense]
    _, excess, magnitude = _activity(row, sign, columns)
    # It stays large beside the rounding errors, and as large as the row's real variables.
    reals = [(a, columns[k]) for k, a in row.terms.items() if not columns[k].integer]
    excess = max([excess, _DRIFT * magnitude, *(abs(a) * (x.high - x.low) for a, x in reals)])
    for k, a in row.terms.items():
        column = columns[k]
        if column.integer and (column.low, column.high) == (0, 1) and abs(a) > 2 * excess > 0:
            row.terms[k] = math.copysign(excess, a)
            if sign * a > 0:
                row.limit += row.terms[k] - a

"""The dynamic programme: the rate of service that each battery can keep up, and so its price.

Applications that are served in a share f of the slots have a mean age of about 1 / (2 f). So a
battery that pays for f rounds of them a slot values another round at 1 / (2 f^2). It is best spent
so that this price equals the next step's expected price, which is 0 once it overflows. That
equation is solved backwards by Carroll's endogenous grid method. Under a steep penalty, a higher
power of f takes the place of the square, so the battery keeps more for a dark spell.
"""

import numpy as np

from greensim.arrays import Array, Rows
from greensim.forecast.climate import Climate
from greensim.jit import inlined, inner, kernel

LEVELS = 24
# The rate that stands for energy to spare.
AMPLE = 8.0
# The iteration stops once no rate changes by more than this share.
_SETTLED = 2e-3


class BatteryRow:
    size_j: float
    reserve_j: float
    idle_j: float
    efficiency: float
    kind: int
    pool: int
    """The set of hosts that can stand in for it, or -1."""

    # Set for each solution of the programme.
    round_j: float
    """What it pays for one service of every application. At 0 it has no price."""
    share: float
    """Its share of the work that all the nodes of its kind do in a round."""
    lump_j: float
    """What it usually pays at once."""
    low_j: float
    top_j: float
    """The levels that the grid spans."""
    least_rate: float
    """Its rate when empty. That sets the highest price: what it is worth to avoid an outage."""
    memory_j: float
    """Its brightness is an average over this much usual harvest."""

    # Followed from slot to slot.
    brightness: float
    level_j: float
    spent_j: float
    anchor: float
    steepness: float
    """The means of these fields of `IndexRow`, over the applications that it serves."""
    rate: float
    price: float


@inner
def _step_back(after: Array, before: Array, state: int, gain: float, appetite: float) -> None:
    """One state's rates when a step begins, from those when it ends. Energy is in grid cells.

    `gain` comes in during the step, and `appetite` is what a rate of 1 takes.
    """
    # Levels between `low` and `high` end the step between the grid's levels k and k + 1.
    k, low, high = -1, -np.inf, appetite * min(after[state, 0], 1.0) - gain
    for level in range(LEVELS):
        while level > high and k < LEVELS - 1:
            k, low, high = k + 1, high, np.inf
            if k < LEVELS - 1:
                high = k + 1 + appetite * min(after[state, k + 1], 1.0) - gain
        if k < 0:  # It ends empty.
            rate = (level + gain) / appetite
        elif k < LEVELS - 1:
            share = (level - low) / max(high - low, 1e-12)
            rate = after[state, k] + share * (after[state, k + 1] - after[state, k])
        else:  # It ends full.
            rate = (level + gain - k) / appetite
            rate = rate if rate < 1 else np.inf
        before[state, level] = min(rate, AMPLE)


@inlined
def _power(base: float, power: float) -> float:
    """`base ** power`, which is several times quicker for the two powers of a plain age."""
    return 1 / base**2 if power == -2 else 1 / np.sqrt(base) if power == -0.5 else base**power


@inner
def _expect(
    rates: Array, chances: Array, persistence: float, least: float, power: float, mixed: Array
) -> float:
    """The rates of the expected prices, before the weather moves. Returns the largest change."""
    change = 0.0
    for level in range(LEVELS):
        afresh = 0.0
        for state in range(len(rates)):
            rates[state, level] = _power(max(rates[state, level], least), -power)
            afresh += chances[state] * rates[state, level]
        for state in range(len(rates)):
            rate = _power(
                persistence * rates[state, level] + (1 - persistence) * afresh, -1 / power
            )
            change = max(change, abs(rate - mixed[state, level]) / rate)
            mixed[state, level] = rate
    return change


@kernel
def solve(
    batteries: Rows[BatteryRow], climate: Climate, steps: int, ends: bool, rates: Array, room: Array
) -> None:
    """Fill `rates`, by (node, start of step, state, level), looking this many steps ahead.

    If the run `ends` there, what is left in a battery is worth nothing.
    """
    period, kept = climate.usual_j.shape[1], rates.shape[1]
    after, before = room[0], room[1]
    for n in range(len(batteries)):
        battery = batteries[n]
        if battery.round_j == 0:
            continue
        per_cell = (LEVELS - 1) / (battery.top_j - battery.low_j) * climate.step_slots
        mean_j = 0.0
        for step in range(period):
            mean_j += battery.efficiency * climate.usual_j[n, step] / period
        # Guess the rates after the last step: a little more than the harvest pays for when the
        # battery is full, and half of that harvest's rate when it is empty.
        usual = max((mean_j - battery.idle_j) / battery.round_j, battery.least_rate)
        for state in range(len(after)):
            for level in range(LEVELS):
                guess = min(usual * (0.5 + 0.7 * level / LEVELS), AMPLE)
                after[state, level] = AMPLE if ends else guess
        for step in range(steps - 1, -1, -1):
            for state in range(len(after)):
                harvest_j = climate.usual_j[n, step % period] * climate.brightness[n, state]
                gain = (battery.efficiency * harvest_j - battery.idle_j) * per_cell
                _step_back(after, before, state, gain, battery.round_j * per_cell)
            change = _expect(
                before,
                climate.chances[n],
                climate.persistence[n],
                battery.least_rate,
                battery.steepness,
                after,
            )
            settled = period == 1 and change < _SETTLED
            for state in range(len(after) if step < kept or settled else 0):
                for level in range(LEVELS):
                    rates[n, min(step, kept - 1), state, level] = after[state, level]
            if settled:
                break


@inlined
def _cell(place: float, count: int) -> tuple[int, int, float]:
    """The two entries around a place in a row of `count`, and how near the second is."""
    place = min(max(place, 0.0), count - 1.0)
    return int(place), min(int(place) + 1, count - 1), place - int(place)


@inlined
def look_up(rates: Array, n: int, step: float, state: float, level: float) -> float:
    """Return the rate, interpolated between the table's entries."""
    early, late, lateness = _cell(step, rates.shape[1])
    dull, bright, brightness = _cell(state, rates.shape[2])
    low, high, height = _cell(level, LEVELS)
    rate = 0.0
    for t, by_time in ((early, 1 - lateness), (late, lateness)):
        for s, by_state in ((dull, 1 - brightness), (bright, brightness)):
            by_level = (1 - height) * rates[n, t, s, low] + height * rates[n, t, s, high]
            rate += by_time * by_state * by_level
    return rate

"""Each node's price in the present slot, from the programme's table."""

from typing import NamedTuple

import numpy as np

from greensim.arrays import Array, Rows
from greensim.controllers.lookahead.rates import AMPLE, LEVELS, BatteryRow, look_up
from greensim.forecast.climate import ENDLESS_J, Climate
from greensim.jit import bundle, inner, kernel

# One host that overflows cannot make up for many that are empty.
_MOST_POOLED_RATE = 2.0
# Within a pool the emptier hosts go first, so that one outlasts a dark spell and large VNFs find
# room. Above this share of its size, a battery is cheaper the nearer it is to overflowing.
_FILLING, _KEEPING, _SPILLING = 0.7, 0.3, 0.8
# The weight that past bills keep from one slot to the next. Higher is steadier, but slower.
_BILLS_FADE = 0.98


@bundle
class ShadowPrices(NamedTuple):
    prices: Array
    depths_j: Array
    """`prices` and `depths_j` are the result, in the form that `Plan.buy` takes."""
    pairs: Array
    """The members of the pools, as pairs: row 0 has the pool, and row 1 has the host."""
    pools: Array
    """For each pool, row 0 has its hosts' total share, and row 1 their rates weighted by share."""
    paid: Array
    """The recent bills from each kind of node."""
    pooling: float
    """How far a host's price follows its pool's rather than its own battery, from 0 to 1."""


@inner
def _follow_bills(batteries: Rows[BatteryRow], paid: Array, previous_j: Array) -> float:
    """Update the recent bills, and return the share of the most costly kind of node.

    Each kind is priced as if it alone were scarce, so the caller scales the prices by this share.
    """
    for kind in range(len(paid)):
        paid[kind] = paid[kind] * _BILLS_FADE + 1e-12
    for n in range(len(batteries)):
        battery = batteries[n]
        spent_j = max(battery.level_j - previous_j[n], 0.0) if battery.level_j < ENDLESS_J else 0.0
        battery.spent_j += spent_j
        paid[battery.kind] += spent_j * battery.price
    return max(paid[0], paid[1], paid[2]) / (paid[0] + paid[1] + paid[2])


@inner
def _own_rate(
    battery: BatteryRow, climate: Climate, table: Array, n: int, step: float, patience: float
) -> tuple[float, float]:
    """The rate that the battery can keep up, and how many joules would bring that down to 0."""
    states = climate.brightness[n]
    state = (battery.brightness - states[0]) / max(states[-1] - states[0], 1e-9) * (len(states) - 1)
    cell_j = (battery.top_j - battery.low_j) / (LEVELS - 1)
    usable_j = max(battery.level_j - battery.reserve_j, 0.0)
    lump_j = max(min(battery.lump_j, usable_j), 1e-3 * cell_j)
    level = (battery.level_j - battery.low_j) / cell_j
    # However dark the outlook, the charge is not to be stretched over more than `patience` slots.
    empty, draining = look_up(table, n, step, state, 0.0), 1 / (patience * battery.round_j)
    rate = max(look_up(table, n, step, state, level), empty + usable_j * draining)
    later = look_up(table, n, step, state, level - lump_j / cell_j)
    later = max(later, empty + (usable_j - lump_j) * draining)
    return rate, lump_j * rate / (rate - later) if later < rate else np.inf


@inner
def _pool(batteries: Rows[BatteryRow], shadow: ShadowPrices, harvests_j: Array) -> None:
    """Hosts that stand in for each other share the rate that they can keep up together."""
    for pool in range(shadow.pools.shape[1]):
        shadow.pools[0, pool] = shadow.pools[1, pool] = 1e-300
    for k in range(shadow.pairs.shape[1]):
        pool, battery = shadow.pairs[0, k], batteries[shadow.pairs[1, k]]
        shadow.pools[0, pool] += battery.share
        shadow.pools[1, pool] += battery.share * min(battery.rate, _MOST_POOLED_RATE)
    for n in range(len(batteries)):
        battery = batteries[n]
        if battery.pool < 0 or battery.share >= shadow.pools[0, battery.pool] * (1 - 1e-9):
            continue
        share, rate = shadow.pools[0, battery.pool], shadow.pools[1, battery.pool]
        fill = min((battery.level_j + harvests_j[n]) / (battery.size_j + 1e-30), 1.0)
        tilt = 1 + _KEEPING * (min(fill, _FILLING) - _FILLING / 2)
        tilt -= _SPILLING * max(fill - _FILLING, 0.0) / (1 - _FILLING)
        battery.rate *= (rate / share / battery.rate) ** shadow.pooling / np.sqrt(tilt)
        shadow.depths_j[n] /= 1 - shadow.pooling * (1 - battery.share / share) + 1e-12


@kernel
def quote(
    batteries: Rows[BatteryRow],
    shadow: ShadowPrices,
    climate: Climate,
    table: Array,
    since: int,
    patience: float,
    present: tuple[Array, Array, Array],
) -> None:
    """Set the prices, `since` slots after the table was made.

    `present` is the last slot's closing levels, this slot's harvests, and its levels.
    """
    previous_j, harvests_j, levels_j = present
    scale = _follow_bills(batteries, shadow.paid, previous_j)
    step, period = (since + climate.offset) / climate.step_slots, climate.usual_j.shape[1]
    hour = int(max(step - 0.5 / climate.step_slots, 0.0)) % period
    for n in range(len(batteries)):
        battery, usual_j = batteries[n], climate.usual_j[n, hour]
        battery.level_j, battery.rate, shadow.depths_j[n] = levels_j[n], AMPLE, np.inf
        if battery.round_j == 0 or levels_j[n] >= ENDLESS_J:
            continue
        brightest_j = usual_j * climate.brightness[n, -1]
        news_j = min(harvests_j[n], 2 * brightest_j) - usual_j * battery.brightness
        battery.brightness += news_j / max(battery.memory_j, usual_j, 1e-300)
        battery.rate, shadow.depths_j[n] = _own_rate(battery, climate, table, n, step, patience)
        if levels_j[n] + battery.idle_j >= battery.size_j:  # It spills more than it has ever seen.
            unseen_j = battery.efficiency * (harvests_j[n] - brightest_j) - battery.idle_j
            battery.rate = max(battery.rate, min(unseen_j / battery.round_j, AMPLE))
    _pool(batteries, shadow, harvests_j)
    for n in range(len(batteries)):
        battery = batteries[n]
        priced = battery.round_j > 0 and levels_j[n] < ENDLESS_J
        battery.price = battery.share / (2 * battery.round_j * battery.rate**2) if priced else 0.0
        if battery.steepness > 2:
            battery.price *= (battery.rate * battery.anchor) ** (2 - battery.steepness)
            shadow.depths_j[n] *= 2 / battery.steepness
        shadow.prices[n] = scale * battery.price

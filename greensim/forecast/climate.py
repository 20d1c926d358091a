"""Learns each node's harvest as a daily profile times a brightness that comes in spells."""

import math
from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import bundle, kernel
from greensim.model.network import DAY_S, Network

# Stands for an unlimited amount of energy.
ENDLESS_J = 1e18
# The levels of brightness in a Markov chain.
_STATES = 5
# The parts that a day is split into, the days that are kept, and the days in which the weight of an
# old day falls by a factor of e.
_MOST_PARTS, _DAYS, _FADING_DAYS = 24, 42, 20
# A node has nights if at least `_NIGHT` of the day has less than `_DARK` of the peak harvest.
_NIGHT, _DARK = 1 / 6, 0.05
# A few days say little about the next ones, so there is a prior. A quarter of a day with the
# brightness `_DULL`, and a quarter of an equally bright day, count as seen. A spell lasts through a
# day with a chance of at least `_LASTING`.
_DULL, _LASTING = 0.35, 0.1
# A harvest comes in bursts if it exceeds either limit. The first is on the next harvest's variance
# divided by its squared mean. The second is on the share of slots in which it falls to 0.
_MOST_SURPRISE, _MOST_CUTS = 0.5, 0.05
# Steps are made short enough for the history to hold this many.
_FEWEST_STEPS = 32
# The climate is learnt again after at most this many slots, or this many days.
_RELEARNING_SLOTS, _RELEARNING_DAYS = 576, 2


@bundle
class Climate(NamedTuple):
    """A Markov chain for each node. In each step its state lasts, or is drawn afresh."""

    step_slots: float
    offset: float
    """How many slots of the first step had passed when it was learnt."""
    usual_j: Array
    """(node, step): a slot's harvest at a brightness of 1. The steps repeat."""
    brightness: Array
    chances: Array
    """(node, state), darkest first and evenly spaced."""
    persistence: Array
    """For each node, the chance that a state lasts for a step."""


@kernel
def _count(rows: Array, lag: int, chances: Array, moments: Array) -> None:
    """Add up each column's states, variance and covariance. `moments` starts with its range."""
    for t in range(len(rows)):
        for n in range(rows.shape[1]):
            value = rows[t, n]
            if np.isnan(value):
                continue
            # A value is shared between its two nearest states, which keeps the mean.
            place = (value - moments[0, n]) / (moments[1, n] - moments[0, n]) * (_STATES - 1)
            state = min(int(place), _STATES - 2)
            chances[n, state] += state + 1 - place
            chances[n, state + 1] += place - state
            moments[2, n] += (value - 1) ** 2
            if t >= lag and not np.isnan(rows[t - lag, n]):
                moments[3, n] += (value - 1) * (rows[t - lag, n] - 1)


def _chain(rows: Array, lag: int) -> tuple[Array, Array, Array]:
    """States, their chances and their persistence over `lag` rows, from rows with a mean of 1."""
    moments, chances = np.zeros((4, rows.shape[1])), np.full((rows.shape[1], _STATES), 1e-9)
    low = moments[0] = np.fmin.reduce(rows, initial=1.0)
    high = moments[1] = np.fmax.reduce(rows, initial=1.0) * (1 + 1e-9)
    _count(np.ascontiguousarray(rows), lag, chances, moments)
    states = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, _STATES)
    persistence = (moments[3] / np.maximum(moments[2], 1e-12)).clip(0, 1)
    return states, chances / chances.sum(axis=1, keepdims=True), persistence


def _steady(past_j: Array, step_slots: int) -> Climate:
    """Learn a climate without a daily cycle. Steps are shortened if the history is short."""
    known = int((~np.isnan(past_j)).sum(axis=0).min())
    step_slots = max(min(step_slots, known // _FEWEST_STEPS), 1)
    rows = past_j[len(past_j) % step_slots :].reshape(-1, step_slots, past_j.shape[1]).mean(axis=1)
    usual_j = np.nanmean(rows, axis=0)
    chain = _chain((rows + 1e-300) / (usual_j + 1e-300), 1)
    return Climate(float(step_slots), 0.0, usual_j[:, None].copy(), *chain)


def _present_brightness(climate: Climate, past_j: Array) -> Array:
    """Return each node's brightness over the last step, or the last day if there are nights."""
    period_slots = round(climate.step_slots * climate.usual_j.shape[1])
    usual_j = climate.usual_j.mean(axis=1)
    return np.asarray((np.nanmean(past_j[-period_slots:], axis=0) + 1e-300) / (usual_j + 1e-300))


def _walk(climate: Climate, first: Array, steps: int, rng: np.random.Generator) -> Array:
    """Draw brightnesses by (step, node). Nodes with the same chain share the same sky."""
    chains = np.hstack([climate.chances, climate.persistence[:, None]]).round(6)
    _, skies = np.unique(chains, axis=0, return_inverse=True)
    lasting, ranks = rng.random((2, steps, skies.max() + 1))[:, :, skies.ravel()]
    states = (ranks[:, :, None] > climate.chances.cumsum(axis=1)[:, :-1]).sum(axis=2)
    nodes = np.arange(len(first))
    drawn = np.vstack([first, climate.brightness[nodes, states]])
    changes = np.where(lasting < climate.persistence, 0, np.arange(1, steps + 1)[:, None])
    return np.asarray(drawn[np.maximum.accumulate(changes), nodes])


class _HourlyHistory:
    """The last weeks' harvests by the hour. Time counts from the first slot that it is given."""

    def __init__(self, slot_s: float, nodes: int) -> None:
        self._parts = max(min(_MOST_PARTS, math.floor(DAY_S / slot_s)), 1)
        self._part_slots = max(DAY_S / slot_s / self._parts, 1.0)
        self._sums_j, self._counts = np.zeros((2, 0, nodes))
        self._slots = self._first_part = 0

    def follow(self, harvests_j: Array) -> None:
        """Take in the next slots."""
        slots = self._slots + np.arange(len(harvests_j))
        parts = (slots / self._part_slots).astype(int) - self._first_part
        rows, starts = np.unique(parts, return_index=True)
        blank = np.zeros((rows[-1] + 1 - len(self._counts), harvests_j.shape[1]))
        sums_j, counts = np.vstack([self._sums_j, blank]), np.vstack([self._counts, blank])
        sums_j[rows] += np.add.reduceat(np.nan_to_num(harvests_j), starts)
        counts[rows] += np.add.reduceat(~np.isnan(harvests_j), starts, dtype=float)
        old = max(len(counts) - _DAYS * self._parts, 0)
        self._sums_j, self._counts = sums_j[old:], counts[old:]
        self._slots, self._first_part = self._slots + len(harvests_j), self._first_part + old

    def climate(self) -> Climate | None:
        """Return the climate with a daily cycle, or None if no node has seen days and nights."""
        parts, nodes = self._parts, self._counts.shape[1]
        now, offset = divmod(self._slots, self._part_slots)
        # By day, so that each day starts with the part that the next slot is in.
        ended = int(now) - self._first_part
        blank = np.zeros((-ended % parts, nodes))
        sums_j, counts = (np.vstack([blank, t[:ended]]) for t in (self._sums_j, self._counts))
        fading = np.exp(np.arange(len(counts) // parts) / _FADING_DAYS)[:, None, None]
        by_day = (len(fading), parts, nodes)
        weights = (counts.reshape(by_day) * fading).sum(axis=0)
        usual_j = (sums_j.reshape(by_day) * fading).sum(axis=0) / np.maximum(weights, 1e-300)
        dark = (usual_j < _DARK * usual_j.max(axis=0)) & (weights > 0)
        if parts < 4 or dark.mean(axis=0).max() < _NIGHT:
            return None
        # A day's brightness, for the days that end with each part.
        expected_j = (counts.reshape(by_day) * usual_j).reshape(counts.shape)
        seen_j, due_j = (np.cumsum(table, axis=0) for table in (sums_j, expected_j))
        seen_j, due_j = (np.vstack([t[parts - 1], t[parts:] - t[:-parts]]) for t in (seen_j, due_j))
        whole = due_j > 0.5 * self._part_slots * usual_j.sum(axis=0)
        brightness = np.where(whole, seen_j / np.maximum(due_j, 1e-300), np.nan)
        prior = np.tile(np.array([[_DULL], [2 - _DULL]]).repeat(max(parts // 4, 1), axis=0), nodes)
        states, chances, lasting = _chain(np.vstack([prior, brightness]), parts)
        persistence = np.maximum(lasting, _LASTING) ** (1 / parts)
        usual_j = np.ascontiguousarray(usual_j.T)
        return Climate(self._part_slots, float(offset), usual_j, states, chances, persistence)


class Learner:
    """Learns the climate repeatedly through a run.

    It adds a daily cycle once it has seen nights.
    """

    def __init__(self, network: Network) -> None:
        nodes, self._day = network.nodes, DAY_S / network.slot_s
        self._hourly, self._last_slot = _HourlyHistory(network.slot_s, len(nodes)), -math.inf
        # Harvests are capped at what a battery could take in one slot, since more makes no
        # difference.
        room_j = np.array(
            [node.battery_j + node.resting_power_w * network.slot_s for node in nodes]
        )
        efficiency = np.array([node.charge_efficiency for node in nodes])
        self._most_j = np.minimum(room_j / efficiency.clip(1e-9), ENDLESS_J)

    def daily(self, past_j: Array, slot: int) -> Climate | None:
        """Return the climate if it has nights, and otherwise None.

        `past_j` must end with this slot, and reach back to the slot of the previous call.
        """
        if new := int(min(slot - self._last_slot, len(past_j))):
            self._hourly.follow(np.minimum(past_j[-new:], self._most_j))
        self._last_slot = slot
        return self._hourly.climate()

    def bursts(self, past_j: Array) -> bool:
        """Return whether some node's harvest often falls to 0, or is hard to predict from the last
        one.
        """
        climate = _steady(np.minimum(past_j, self._most_j), 1)
        variance = (climate.chances * (climate.brightness - 1) ** 2).sum(axis=1)
        surprises = variance * (1 - climate.persistence**2)
        cuts = ((past_j[:-1] > 0) & (past_j[1:] == 0)).sum(axis=0) / len(past_j)
        return bool(surprises.max() > _MOST_SURPRISE or cuts.max() > _MOST_CUTS)

    def learn(self, past_j: Array, slot: int, step_slots: int) -> tuple[Climate, int]:
        """The climate, and after how many slots to learn it again."""
        climate = self.daily(past_j, slot) or _steady(np.minimum(past_j, self._most_j), step_slots)
        longest = min(_RELEARNING_SLOTS, len(past_j), int(_RELEARNING_DAYS * max(self._day, 24)))
        # Early in a run there is much to learn about the loads. Without a history, the weather is
        # unknown too.
        soon = slot // 2 if np.isnan(past_j[0]).any() else 3 * slot
        return climate, min(max(soon, 4), longest)

    def imagine(self, past_j: Array, slot: int, slots: int, rng: np.random.Generator) -> Array:
        """Harvests that might follow this slot's, shaped (slot, node)."""
        past_j = np.minimum(past_j, self._most_j)
        climate = self.daily(past_j, slot) or _steady(past_j, 1)
        steps = ((np.arange(slots) + climate.offset) / climate.step_slots).astype(int)
        brightness = _walk(climate, _present_brightness(climate, past_j), steps[-1] + 1, rng)
        return np.asarray(climate.usual_j.T[steps % climate.usual_j.shape[1]] * brightness[steps])

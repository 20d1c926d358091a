"""Markov chains that run side by side, for the weather and for random outages."""

from statistics import NormalDist

import numpy as np

from greensim.arrays import Array
from greensim.jit import kernel


def stationary(transitions: Array) -> Array:
    """The long-run share of each state; the most even one, if there are several."""
    states = len(transitions)
    equations = np.vstack([transitions.T - np.eye(states), np.ones(states)])
    shares = np.linalg.lstsq(equations, np.eye(states + 1)[-1], rcond=None)[0]
    shares[shares < 1e-12] = 0.0
    return shares / shares.sum()


def backwards(transitions: Array) -> Array:
    """The transitions of the same stationary chain, run back in time."""
    flow = transitions.T * stationary(transitions)
    flow += np.diag(flow.sum(axis=1) == 0)
    return flow / flow.sum(axis=1, keepdims=True)


def stretched(transitions: Array, steps: float) -> Array:
    """The transition matrix over `steps` steps. A fraction of a step is interpolated linearly."""
    whole, part = divmod(steps, 1)
    identity = np.eye(len(transitions))
    power = np.linalg.matrix_power(transitions, int(min(whole, 1e9)))
    result = power @ (identity + part * (transitions - identity))
    return result / result.sum(axis=1, keepdims=True)


def _quantile(share: float) -> float:
    if share <= 0:
        return -np.inf
    return np.inf if share >= 1 - 1e-15 else NormalDist().inv_cdf(share)


@kernel
def _walk(cuts: Array, draws: Array, current: Array, states: Array) -> None:
    for chain in range(len(current)):
        state = current[chain]
        for t in range(states.shape[1]):
            row, state = state, 0
            while state < cuts.shape[1] - 1 and draws[chain, t, 0] > cuts[row, state]:
                state += 1
            states[chain, t] = state
        current[chain] = state


class Chains:
    """Chains with one law. Each starts from the stationary distribution, or from `after`."""

    def __init__(self, transitions: Array, count: int, after: Array | None = None) -> None:
        # A last, extra row stands for "not started".
        rows = np.vstack([transitions, stationary(transitions)]).cumsum(axis=1)
        self._cuts = np.array([[_quantile(share) for share in row] for row in rows])
        self._current = np.full(count, len(transitions), np.int64)
        if after is not None:
            self._current[:] = after

    def walk(self, draws: Array) -> Array:
        """The next states, shaped (chain, slot), from the first draw of each `NormalPairs` pair."""
        states = np.empty(draws.shape[:2], np.int64)
        _walk(self._cuts, draws, self._current, states)
        return states

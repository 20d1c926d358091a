"""Fits the Markov weather model to a record's daylight, as a hidden Markov model (Baum-Welch)."""

from typing import Any

import numpy as np
from sklearn.mixture import GaussianMixture

from greensim import limits
from greensim.arrays import Array
from greensim.errors import InputError
from greensim.sources.sun.solar import W_M2_PER_MW_CM2
from greensim.weather.record import Irradiance

_DARK_W_M2, _SHORTEST_NIGHT_S = 10.0, 3600
_PIECE_ROWS, _LEAST_ROWS_A_STATE = 200, 20
_ROUNDS, _SETTLED, _LEAST_VARIANCE = 300, 1e-7, 1e-4


def _daylight(record: Irradiance) -> Array:
    """(piece, row) in mW/cm2: unbroken stretches of daylight, padded with NaN."""
    values, step_s = record.w_m2[0], record.facts["step_s"]
    dark = ~(values > _DARK_W_M2)
    stretch = np.append(0, np.diff(dark).cumsum())
    lasting = np.bincount(stretch) * step_s >= _SHORTEST_NIGHT_S
    lasting[[0, -1]] = True  # The file may begin or end in the night.
    night = dark & lasting[stretch]
    rows = np.flatnonzero(~night & ~np.isnan(values))
    breaks = np.flatnonzero(np.diff(record.elapsed_s[rows]) > 1.5 * step_s) + 1
    pieces = [
        run[start : start + _PIECE_ROWS]
        for run in np.split(values[rows], breaks)
        for start in range(0, len(run), _PIECE_ROWS)
    ]
    padded = np.full((len(pieces), max(map(len, pieces), default=0)), np.nan)
    for row, piece in zip(padded, pieces, strict=True):
        row[: len(piece)] = piece
    return padded / W_M2_PER_MW_CM2


def _expect(chances: Array, seen: Array, first: Array, moves: Array) -> tuple[Array, Array, float]:
    """Each row's state probabilities, the expected moves, and the log-likelihood."""
    forward, backward = np.empty_like(chances), np.ones_like(chances)
    scale = np.empty(seen.shape)
    for t in range(seen.shape[1]):
        joint = (forward[:, t - 1] @ moves if t else first) * chances[:, t]
        scale[:, t] = joint.sum(axis=1)
        forward[:, t] = joint / scale[:, t, None]
    counts = np.zeros_like(moves)
    for t in range(seen.shape[1] - 1, 0, -1):
        onward = chances[:, t] * backward[:, t] / scale[:, t, None]
        backward[:, t - 1] = onward @ moves.T
        counts += moves * (forward[:, t - 1].T @ (onward * seen[:, t, None]))
    return forward * backward, counts, float(np.log(scale[seen]).mean())


def fit_weather(irradiance: Irradiance, states: int = 4) -> dict[str, Any]:
    """Fit a Markov weather model to the daylight hours of a weather file.

    `irradiance` is the file as `read_irradiance` returns it, and `states` is the number of weather
    states. The result is a dictionary of keys for a scenario's `[solar]` table.
    """
    if not 1 <= states <= limits.WEATHER_STATES:
        raise InputError(f"--states: write a number from 1 to {limits.WEATHER_STATES}.")
    pieces = _daylight(irradiance)
    seen = ~np.isnan(pieces)
    values = pieces[seen]
    if len(values) < _LEAST_ROWS_A_STATE * states or len(np.unique(values)) < states:
        raise InputError(
            f"{irradiance.source}: {len(values)} rows of daylight are too few, or too alike, for "
            f"{states} states. Use a longer file, or fewer --states."
        )
    mixture = GaussianMixture(states, n_init=3, random_state=0).fit(values[:, None])
    means, variances = mixture.means_[:, 0], mixture.covariances_[:, 0, 0] + _LEAST_VARIANCE
    first, moves, before = mixture.weights_, 0.8 * np.eye(states) + 0.2 / states, -np.inf
    for _ in range(_ROUNDS):
        density = np.exp(-((pieces[..., None] - means) ** 2) / variances / 2) / np.sqrt(variances)
        chances = np.where(seen[..., None], density + 1e-100, 1.0)
        belief, counts, likelihood = _expect(chances, seen, first, moves)
        weights = belief[seen] + 1e-12
        means = values @ weights / weights.sum(axis=0)
        variances = ((values[:, None] - means) ** 2 * weights).sum(axis=0) / weights.sum(axis=0)
        variances = np.maximum(variances, _LEAST_VARIANCE)
        counts += 1e-9
        first, moves = belief[:, 0].mean(axis=0) + 1e-9, counts / counts.sum(axis=1, keepdims=True)
        if likelihood - before < _SETTLED:
            break
        before = likelihood
    order = means.argsort()
    rows = moves[order][:, order].round(6)
    rows[np.arange(states), rows.argmax(axis=1)] += 1 - rows.sum(axis=1)
    return {
        "step_s": irradiance.facts["step_s"],
        "means_mw_cm2": means[order].round(3).tolist(),
        "variances_mw2_cm4": variances[order].round(4).tolist(),
        "transitions": rows.round(6).tolist(),
    }

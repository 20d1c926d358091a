"""The paper's forecaster: independent draws from one Gaussian mixture for each series."""

import warnings
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from greensim.arrays import Array
from greensim.forecast.base import Forecaster


@dataclass
class GmmForecaster(Forecaster):
    """Draws each future slot from a Gaussian mixture that is fitted to the history (Section V)."""

    components: Annotated[
        int, Field(ge=1, le=32, description="The number of Gaussians in each mixture.")
    ] = 4

    def fit(self, history: Array, slot_s: float, rng: np.random.Generator) -> None:
        shape = (history.shape[1], self.components)
        self._weights, self._means, self._spreads = np.zeros((3, *shape))
        seed = int(rng.integers(2**31))
        for k, column in enumerate(history.T):
            values = column[np.isfinite(column)]
            if len(values) == 0 or values.std() <= 1e-12 * abs(values.mean()):
                self._weights[k, 0], self._means[k, 0] = 1.0, column[-1]
                continue
            # reg_covar is absolute, so gains near 1e-10 would collapse into one cluster.
            centre, spread = values.mean(), values.std()
            count = min(self.components, len(np.unique(values)))
            mixture = GaussianMixture(count, covariance_type="diag", random_state=seed)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                mixture.fit(((values - centre) / spread)[:, None])
            self._weights[k, :count] = mixture.weights_
            self._means[k, :count] = centre + spread * mixture.means_[:, 0]
            self._spreads[k, :count] = spread * np.sqrt(mixture.covariances_[:, 0])

    def predict(self, recent: Array, steps: int, rng: np.random.Generator) -> Array:
        columns, cuts = np.arange(len(self._means)), self._weights.cumsum(axis=1)
        picks = (rng.random((steps, len(columns), 1)) * cuts[:, -1:] > cuts).sum(axis=2)
        return rng.normal(self._means[columns, picks], self._spreads[columns, picks])

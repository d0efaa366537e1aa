"""Dumont's hidden Markov model (1): a random walk on a grid, seen through a radio map.

    X_t | X_t-1 ~ q(X_t-1, .),    Y_t = F(X_t) + noise

The publication's noise is Gaussian. Here it follows Student's t, which forgives outliers and
becomes Gaussian with many degrees of freedom.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.dumont.grid import Grid
from wsn_localization.estimators.dumont.parameters import GridParameters
from wsn_localization.intake.fresh import news_share
from wsn_localization.models.student_t import log_kernel

# Keeps every cell possible, so that a belief can always be normalised.
_LEAST_LIKELIHOOD = 1e-30


@dataclass(frozen=True, eq=False)
class HiddenMarkovModel:
    """`means` is the mean RSSI F, (anchors, cells); `noise` its standard deviation by anchor."""

    grid: Grid
    anchors: tuple[str, ...]
    means: Array
    noise: Array
    parameters: GridParameters

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.anchors)}

    def uniform(self) -> Array:
        return np.full(len(self.grid), 1 / len(self.grid))

    def predict(self, belief: Array, elapsed: float) -> Array:
        """The walk, and a small chance of having been carried anywhere, other floors included."""
        stay = math.exp(-self.parameters.jump_rate * elapsed)
        walked = self.grid.spread(belief, self.parameters.diffusion * elapsed)
        return np.asarray(stay * walked + (1 - stay) * belief.mean())

    def weight(self, elapsed: float) -> float:
        return news_share(elapsed, self.parameters.error_memory)

    def likelihood(self, rows: Array, rssi: Array, elapsed: float) -> Array:
        """Of each cell, up to a factor, under Student's t noise.

        Errors are shared between anchors and last over time, so it is raised to a power below 1.
        """
        freedom = self.parameters.degrees_of_freedom
        errors = self.means[rows] - rssi.astype(np.float32)[:, None]
        errors *= (1 / (self.noise[rows] * math.sqrt(freedom))).astype(np.float32)[:, None]
        log_likelihood = log_kernel(errors * errors, freedom).sum(axis=0, dtype=float)
        share = min(self.parameters.independent_readings / max(len(rows), 1), 1.0)
        tempered = share * self.weight(elapsed) * (log_likelihood - log_likelihood.max())
        return np.asarray(np.exp(tempered) + _LEAST_LIKELIHOOD)

    def smooth(self, elapsed: Array, rssi: Array) -> Array:
        """The law of the cell at each of one target's scans given them all, (scans, cells).

        `rssi` is (scans, anchors) with NaN for "not heard", and `elapsed` the time before each.
        """
        beliefs = np.empty((len(rssi), len(self.grid)))
        likelihoods = np.empty_like(beliefs)
        belief = self.uniform()
        for k, (step, row) in enumerate(zip(elapsed.tolist(), rssi, strict=True)):
            heard = np.flatnonzero(np.isfinite(row))
            likelihoods[k] = self.likelihood(heard, row[heard], step)
            belief = (self.predict(belief, step) if k else belief) * likelihoods[k]
            beliefs[k] = belief = belief / belief.sum()
        future = self.uniform()
        for k in range(len(rssi) - 1, 0, -1):
            future = self.predict(future * likelihoods[k], float(elapsed[k]))
            future /= future.sum()
            beliefs[k - 1] *= future
        return np.asarray(beliefs / beliefs.sum(axis=1, keepdims=True))

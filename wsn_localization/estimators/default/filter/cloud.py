"""Weighted particles, and the steps that both particle filters share.

The loop is that of Thrun, Burgard and Fox, Probabilistic Robotics (2005), chapter 4.3.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.filter.belief import Random, Verdict
from wsn_localization.estimators.default.sensors.measurement import Measurement, States
from wsn_localization.models.gaussians import Gaussian, softmax


@dataclass(frozen=True)
class Cloud:
    """`positions` is (N, D). The columns of `rest` (N, K) are the filter's other states.

    `biases` holds what each kind of measurement keeps with each particle.
    """

    positions: Array
    rest: Array
    weights: Array
    biases: Mapping[type, Array] = field(default_factory=dict)

    @classmethod
    def even(cls, positions: Array, rest: Array) -> "Cloud":
        return cls(positions, rest, np.full(len(positions), 1 / len(positions)))

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def is_depleted(self) -> bool:
        """Whether the effective number of particles, 1 / Σw², is below half of them."""
        return bool(self.weights @ self.weights * len(self) > 2.0)

    def picks(self, count: int, random: Random) -> Array:
        return systematic(self.weights, count, random)

    def resampled(self, count: int, random: Random) -> "Cloud":
        picks = self.picks(count, random)
        biases = {kind: values.take(picks, axis=0) for kind, values in self.biases.items()}
        positions, rest = self.positions.take(picks, axis=0), self.rest.take(picks, axis=0)
        return Cloud(positions, rest, np.full(count, 1 / count), biases)

    def reweighted(self, factors: Array) -> "Cloud":
        weights = self.weights * factors
        return replace(self, weights=weights / weights.sum())

    def update(
        self, measurement: Measurement, states: States, power: float, judged_at: float
    ) -> tuple["Cloud", Verdict]:
        """w ← w p(z | x)^power. The verdict is on the likelihood raised to `judged_at`."""
        kind = type(measurement)
        fit, biases = measurement.log_likelihood(replace(states, biases=self.biases.get(kind)))
        prior = np.log(self.weights + 1e-300)
        weights, log_evidence = softmax(prior + power * fit)
        if judged_at != power:
            log_evidence = softmax(prior + judged_at * fit)[1]
        best = measurement.best()
        surprise = 0.0 if best is None else best - float(softmax(prior + fit)[1])
        kept = self.biases if biases is None else {**self.biases, kind: biases}
        return replace(self, weights=weights, biases=kept), Verdict(float(log_evidence), surprise)

    def with_newcomers(self, newcomers: "Cloud", share: float, random: Random) -> "Cloud":
        """The newcomers replace as many particles, and get this share of the weight."""
        count = len(newcomers)
        slots = ((np.arange(count) + random.random()) * (len(self) / count)).astype(np.intp)
        positions, rest, weights = self.positions.copy(), self.rest.copy(), self.weights + 1e-300
        positions[slots], rest[slots], weights[slots] = newcomers.positions, newcomers.rest, 0.0
        weights *= (1 - share) / (weights.sum() or 1.0)
        weights[slots] = share * newcomers.weights
        return Cloud(positions, rest, weights / weights.sum(), self.biases)


def systematic(weights: Array, count: int, random: Random) -> Array:
    """Indices drawn in proportion to the weights, with one random offset and then even steps."""
    picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + random.random()) / count)
    return np.asarray(np.minimum(picks, len(weights) - 1))


def scatter(gaussian: Gaussian, count: int, random: Random) -> Array:
    values, axes = np.linalg.eigh(gaussian.covariance)
    root = axes * np.sqrt(np.maximum(values, 0.0))
    return np.asarray(gaussian.mean + random.standard_normal((count, len(root))) @ root.T)

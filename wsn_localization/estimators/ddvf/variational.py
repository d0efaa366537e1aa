"""The variational filter with a Wishart precision (equations 8 to 13 of the DD-VF chapter).

    mu_t ~ N(mu_t-1, diffusion * dt), Lambda_t ~ Wishart(degrees, scale), x_t ~ N(mu_t, Lambda_t⁻¹)

The mean mu walks at random, and the random precision Lambda gives the position x heavy tails (8).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.ddvf.parameters import VariationalParameters

_MOST_ITERATIONS, _TOLERANCE = 50, 2e-3
_SELECTION_ROUNDS = 3
_IDENTITY = np.eye(2)


@dataclass(frozen=True, eq=False)
class Gaussian:
    mean: Array
    covariance: Array


# What the active sensors, given by their rows, say of the position by themselves.
Observe = Callable[[Array], Gaussian]


def predict(previous: Gaussian, elapsed: float, parameters: VariationalParameters) -> Gaussian:
    """The random walk of the mean, the last two lines of (12)."""
    return Gaussian(previous.mean, previous.covariance + parameters.diffusion * elapsed * _IDENTITY)


def select_and_observe(
    sensors: Array, strength: Array, prediction: Gaussian, count: int, observe: Observe
) -> Gaussian:
    """Activates the `count` sensors that the predictive Gaussian finds likeliest.

    `strength` is what each hears of the target, NaN for nothing. If the strongest is not among
    them the target has jumped, and the choice follows it.
    """
    heard, strongest = np.flatnonzero(np.isfinite(strength)), int(np.nanargmax(strength))
    metric = np.linalg.inv(prediction.covariance)

    def around(centre: Array) -> Array:
        offsets = sensors[heard] - centre
        return np.sort(heard[np.argsort(((offsets @ metric) * offsets).sum(axis=1))[:count]])

    active = around(prediction.mean)
    if strongest not in active:
        active = around(sensors[strongest])
    observed = observe(active)
    for _ in range(_SELECTION_ROUNDS - 1):
        better = around(observed.mean)
        if strongest not in better or np.array_equal(better, active):
            break
        active, observed = better, observe(better)
    return observed


def update(
    prediction: Gaussian, observed: Gaussian, parameters: VariationalParameters
) -> tuple[Gaussian, Gaussian]:
    """Iterates (12). Gives the position, and q(mu), which is all that the next step needs.

    Both means are solved together, which is the fixed point that (12) creeps towards. Their
    covariances are the joint law's: those of the factorised law are far too small.
    """
    information, prior = np.linalg.inv(observed.covariance), np.linalg.inv(prediction.covariance)
    innovation = observed.mean - prediction.mean
    # Starting from the whole innovation finds the solution in which the target has jumped.
    scatter = np.outer(innovation, innovation)
    for _ in range(_MOST_ITERATIONS):
        slack = (scatter + _IDENTITY / parameters.wishart_scale) / (parameters.wishart_degrees + 1)
        precision = np.linalg.inv(slack)
        weights = np.linalg.inv(prediction.covariance + slack + observed.covariance)
        gap = slack @ weights @ innovation
        before, scatter = scatter, np.outer(gap, gap)
        scatter += np.linalg.inv(information + precision) + np.linalg.inv(prior + precision)
        if np.abs(scatter - before).max() < _TOLERANCE * scatter.trace():
            break

    def conditioned(covariance: Array) -> Gaussian:
        gain = covariance @ weights
        posterior = covariance - gain @ covariance
        return Gaussian(prediction.mean + gain @ innovation, (posterior + posterior.T) / 2)

    return conditioned(prediction.covariance + slack), conditioned(prediction.covariance)

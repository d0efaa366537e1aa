"""Extended Kalman steps for a batch of targets, whose states are the position, the velocity and
each link's lasting error u."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.models.kalman import wander_model
from wsn_localization.models.multilateration import weight
from wsn_localization.models.persistence import Persistence


def moved(belief: Gaussian, size: int, dt: Array, speed: Array, velocity_time: float) -> Gaussian:
    reach, decay, xx, xv, vv = (each[:, None] for each in wander_model(dt, speed, velocity_time))
    state, covariance = belief.mean.copy(), belief.covariance.copy()
    x, v = slice(size), slice(size, 2 * size)
    for part in (state[..., None], covariance, covariance.swapaxes(1, 2)):
        part[:, x] += reach[..., None] * part[:, v]
        part[:, v] *= decay[..., None]
    axes = np.arange(size)
    for row, column, noise in ((0, 0, xx), (0, size, xv), (size, 0, xv), (size, size, vv)):
        covariance[:, row + axes, column + axes] += noise
    return Gaussian(state, covariance)


def renewed(belief: Gaussian, kept: Array, fresh: Array) -> Gaussian:
    """u ← kept u + √fresh noise, where u's variance never exceeds one."""
    factors = np.ones_like(belief.mean)
    links = np.arange(factors.shape[1] - kept.shape[1], factors.shape[1])
    factors[:, links] = kept
    covariance = belief.covariance * factors[:, None] * factors[..., None]
    covariance[:, links, links] = np.minimum(covariance[:, links, links] + fresh, 1.0)
    return Gaussian(belief.mean * factors, covariance)


def growth_as_way(before: Array, lasting: Array, persistence: Persistence) -> Array:
    """The way that renews u as a grown size does: the old error stays, and the rest is new."""
    return np.asarray(persistence.length * np.log(np.maximum(lasting / before, 1.0)))


def updated(
    belief: Gaussian, slopes: Array, innovations: Array, noise: Array, knee: Array
) -> Gaussian:
    """Each range is judged by what the track and the other ranges foretell of it.

    That leave-one-out error is (S⁻¹ν)ᵢ / √(S⁻¹)ᵢᵢ deviations, for the innovations ν and their
    covariance S. A range in the tail gets as much more noise as its robust weight asks.
    """
    is_heard, links = np.isfinite(innovations), np.arange(innovations.shape[1])
    innovations, slopes = np.where(is_heard, innovations, 0.0), slopes * is_heard[..., None]
    shared = slopes @ belief.covariance
    spread = shared @ slopes.swapaxes(1, 2)
    variances = own = spread[:, links, links] + noise
    errors = innovations
    for _ in range(3 if is_heard.sum(axis=1).max() > 1 else 1):
        added = variances / weight(errors / np.sqrt(variances), knee) - variances
        spread[:, links, links] = own + added
        precision = np.linalg.inv(spread)
        pulls = (precision @ innovations[..., None])[..., 0]
        inverse = 1 / precision[:, links, links]
        variances = np.maximum(inverse - added, noise)
        errors = pulls * inverse
    covariance = belief.covariance - shared.swapaxes(1, 2) @ precision @ shared
    state = belief.mean + (pulls[:, None] @ shared)[:, 0]
    return Gaussian(state, (covariance + covariance.swapaxes(1, 2)) / 2)

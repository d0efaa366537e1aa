"""Moments of weighted points, and points that stand for a Gaussian. All work on batches."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array

_QUADRATURE_POINTS = 32


class Gaussian(NamedTuple):
    mean: Array
    covariance: Array


class Matched(NamedTuple):
    """Gaussians after a likelihood, with the weighted points that stand for them.

    `surprise` is how much better the likelihood is at the guess than under the prior, in nats.
    """

    mean: Array
    covariance: Array
    log_evidence: Array
    surprise: Array
    points: Array
    weights: Array


def softmax(scores: Array) -> tuple[Array, Array]:
    """Weights that sum to one along the last axis, and the log of what they summed to before."""
    peak = scores.max(axis=-1, keepdims=True)
    # The floor keeps denormal numbers, which are very slow, out of the products that follow.
    weights = np.exp(np.maximum(scores - peak, -40.0))
    total = weights.sum(axis=-1, keepdims=True)
    return weights / total, (peak + np.log(total))[..., 0]


def moments(points: Array, weights: Array) -> tuple[Array, Array]:
    """Mean and covariance of points (..., N, D) under weights (..., N)."""
    weights = weights / weights.sum(axis=-1, keepdims=True, dtype=float)
    mean = weights[..., None, :] @ points
    centred = points - mean
    return mean[..., 0, :], (centred.swapaxes(-1, -2) * weights[..., None, :]) @ centred


@lru_cache
def normal_points(count: int, dimensions: int) -> Array:
    """Evenly spread points with exactly the mean and covariance of the standard normal."""
    index = np.arange(count)
    radius = np.sqrt(-2 * np.log(1 - (index + 0.5) / count))
    angle = index * np.pi * (3 - np.sqrt(5))
    columns = [radius * np.cos(angle), radius * np.sin(angle)]
    if dimensions == 3:
        share = (index * np.sqrt(2) + 0.5) % 1 * 0.99 + 0.005
        columns.append(share**0.14 - (1 - share) ** 0.14)  # Tukey's stand-in for the normal
    points = np.column_stack(columns)
    points -= points.mean(axis=0)
    return np.asarray(points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / count)).T)


def points_of(mean: Array, covariance: Array, count: int) -> Array:
    """Shape (..., count, D)."""
    dimensions = mean.shape[-1]
    root = np.linalg.cholesky(covariance + 1e-10 * np.eye(dimensions))
    return np.asarray(mean[..., None, :] + normal_points(count, dimensions) @ root.swapaxes(-1, -2))


def scatter(gaussian: Gaussian, count: int, random: np.random.Generator) -> Array:
    """Random points of shape (count, D). The covariance may be singular."""
    values, axes = np.linalg.eigh(gaussian.covariance)
    root = axes * np.sqrt(np.maximum(values, 0.0))
    return np.asarray(gaussian.mean + random.standard_normal((count, len(root))) @ root.T)


def mahalanobis(points: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The squared distances of points (..., N, D), and the log of the root of the determinant."""
    root = np.linalg.cholesky(covariance + 1e-10 * np.eye(mean.shape[-1]))
    whitened = np.linalg.inv(root) @ (points - mean[..., None, :]).swapaxes(-1, -2)
    volume = np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1, keepdims=True)
    return np.square(whitened).sum(axis=-2), volume


def log_density(points: Array, mean: Array, covariance: Array) -> Array:
    """The Gaussian's at points (..., N, D), less the constant that depends on D alone."""
    squares, volume = mahalanobis(points, mean, covariance)
    return np.asarray(-0.5 * squares - volume)


def blend(a: Gaussian, b: Gaussian, share: Array | float) -> Gaussian:
    """The mean and covariance of a mixture that has this share of `a`, and the rest of `b`."""
    apart, weight = a.mean - b.mean, np.asarray(share)[..., None, None]
    between = (1 - weight) * apart[..., :, None] * apart[..., None, :]
    covariance = b.covariance + weight * (a.covariance - b.covariance + between)
    return Gaussian(b.mean + weight[..., 0] * apart, covariance)


def matched(
    prior: Gaussian, log_likelihood: Callable[[Array], Array], power: Array, guess: Gaussian
) -> Matched:
    """The moments of prior(x) likelihood(x)^power for a batch of priors, by importance sampling.

    The points are drawn about the product of the prior and a widened `guess`, which is roughly
    where the likelihood lies.
    """
    mean, covariance = prior.mean, prior.covariance + 1e-8 * np.eye(prior.mean.shape[-1])
    gain = covariance @ np.linalg.inv(covariance + guess.covariance * (4 / power)[:, None, None])
    centre = mean + (gain @ (guess.mean - mean)[..., None])[..., 0]
    spread = covariance - gain @ covariance
    points = points_of(centre, spread, _QUADRATURE_POINTS)
    scores = log_density(points, mean, covariance) - log_density(points, centre, spread)
    scores -= np.log(_QUADRATURE_POINTS)
    fit = log_likelihood(np.concatenate([points, guess.mean[:, None]], axis=1))
    weights, log_evidence = softmax(scores + power[:, None] * fit[:, :-1])
    mean, covariance = moments(points, weights)
    # A few points that carry all the weight understate the spread.
    scarcity = np.square(weights).sum(axis=1) ** 2
    covariance += scarcity[:, None, None] * spread / 4
    surprise = fit[:, -1] - softmax(scores + fit[:, :-1])[1]
    return Matched(mean, covariance, log_evidence, surprise, points, weights)

"""Moments of weighted points, and points that stand for a Gaussian. All work on batches."""

from functools import lru_cache

import numpy as np

from wsn_localization.core.arrays import Array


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


def log_density(points: Array, mean: Array, covariance: Array) -> Array:
    """The Gaussian's at points (..., N, D), less the constant that depends on D alone."""
    root = np.linalg.cholesky(covariance + 1e-10 * np.eye(mean.shape[-1]))
    whitened = np.linalg.inv(root) @ (points - mean[..., None, :]).swapaxes(-1, -2)
    volume = np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1, keepdims=True)
    return np.asarray(-0.5 * np.square(whitened).sum(axis=-2) - volume)


def mixture_log_density(points: Array, weights: Array, means: Array, covariances: Array) -> Array:
    """The same for one weighted sum of Gaussians, at points (N, D) that lie near the origin."""
    count, size = points.shape
    covariances = covariances + 1e-10 * np.eye(size)
    precisions = np.linalg.inv(covariances)
    pulls = (precisions @ means[..., None])[..., 0]
    levels = (
        np.log(weights + 1e-300) - (np.linalg.slogdet(covariances)[1] + (pulls * means).sum(1)) / 2
    )
    # Each exponent is a polynomial in the point, so one product gives them all.
    terms = np.vstack([(points.T[:, None] * points.T).reshape(-1, count), points.T, np.ones(count)])
    factors = np.column_stack([precisions.reshape(len(means), -1) / -2, pulls, levels])
    scores = (factors @ terms).astype(np.float32)
    peak = scores.max(axis=0)
    scores -= peak
    return np.asarray(peak + np.log(np.exp(np.maximum(scores, -40.0)).sum(axis=0)), float)

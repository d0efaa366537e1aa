"""Places from ranges that may be blocked or wild. All functions work on batches.

Points have three coordinates, of which the first `size` are solved for. A range of NaN is absent.
"""

import numpy as np

from wsn_localization.core.arrays import Array

# An error is Gaussian up to this many deviations, and has a power law's tail beyond. Walls only
# ever lengthen a range, so the long side's tail begins at once, unless there are none.
LONG_KNEE, _SHORT_KNEE = 0.7, 1.6
# Where a share p of the ranges are far too long, the tail begins at this over √p.
_TAIL = 0.1
_STEPS = 4


def knee_for(walled: Array) -> Array:
    """Where the long tail begins, if this share of the ranges are more than noise too long."""
    return np.asarray(np.clip(_TAIL / np.sqrt(walled + 1e-9), LONG_KNEE, _SHORT_KNEE))


def cost(z: Array, long_knee: Array | float = LONG_KNEE) -> Array:
    """The negative log density of a range that is `z` deviations too long. Zero for NaN."""
    knee, square = np.where(z > 0, long_knee**2, _SHORT_KNEE**2), np.fmax(z * z, 0.0)
    return np.asarray((np.minimum(square, knee) + knee * np.log(np.fmax(square / knee, 1.0))) / 2)


def weight(z: Array, long_knee: Array | float = LONG_KNEE) -> Array:
    """The weight with which least squares minimises `cost`. One for NaN."""
    knee = np.where(z > 0, long_knee**2, _SHORT_KNEE**2)
    return np.asarray(knee / np.fmax(z * z, knee))


def lines_to(points: Array, places: Array) -> tuple[Array, Array]:
    """The distances (..., K) of points (..., 3) from places (..., K, 3), and their gradients."""
    apart = points[..., None, :] - places
    distances = np.sqrt(np.einsum("...i,...i->...", apart, apart)) + 1e-9
    return distances, apart / distances[..., None]


def information(lines: Array, weights: Array) -> Array:
    """Σ w u uᵀ for directions (..., K, D), with a little in each direction that they leave open."""
    floor = 1e-3 * weights.max(axis=-1)[..., None, None] + 1e-9
    return np.asarray(
        lines.swapaxes(-1, -2) * weights[..., None, :] @ lines + floor * np.eye(lines.shape[-1])
    )


def locate(
    places: Array, ranges: Array, deviations: Array, heights: Array, size: int
) -> tuple[Array, Array]:
    """The points (B, 3) of least cost for ranges (B, K) to places (B, K, 3), and the residuals.

    The search starts from the best crossing of two circles at the given heights, so that it does
    not matter which of the ranges are wrong.
    """
    starts = _crossings(places, ranges, heights)
    if size == 3:
        lowest, highest = places[..., 2].min(axis=1), places[..., 2].max(axis=1)
        others = [_crossings(places, ranges, level) for level in (lowest, highest)]
        starts = np.concatenate([starts, *others], axis=1)
    misses = ranges[:, None] - lines_to(starts, places[:, None])[0]
    best = cost(misses / deviations[:, None]).sum(axis=2).argmin(axis=1)
    points = starts[np.arange(len(best)), best]
    for _ in range(_STEPS):
        distances, lines = lines_to(points, places)
        lines, misses = lines[..., :size], ranges - distances
        weights = np.isfinite(ranges) * weight(misses / deviations) / deviations**2
        pull = np.nan_to_num(weights * misses)[:, None] @ lines
        points[:, :size] += np.linalg.solve(information(lines, weights), pull.swapaxes(1, 2))[
            ..., 0
        ]
    return points, ranges - lines_to(points, places)[0]


def mirrored(points: Array, places: Array, heard: Array, size: int) -> Array:
    """Each point's image in the line, or in 3D the plane, that passes nearest the heard places."""
    shares = heard / np.maximum(heard.sum(axis=1, keepdims=True), 1)
    centre = shares[:, None] @ places[..., :size]
    arms = places[..., :size] - centre
    normal = np.linalg.eigh(arms.swapaxes(1, 2) * shares[:, None] @ arms)[1][..., 0]
    images = points.copy()
    images[:, :size] -= 2 * normal * ((points[:, :size] - centre[:, 0]) * normal).sum(1)[:, None]
    return images


def _crossings(places: Array, ranges: Array, heights: Array) -> Array:
    """Where each circle meets the two next larger ones, or comes closest to them."""
    rows, order = np.arange(len(ranges))[:, None], ranges.argsort(axis=1)
    count = np.maximum(np.isfinite(ranges).sum(axis=1, keepdims=True), 1)
    index = np.arange(ranges.shape[1])
    first = order[rows, np.tile(index, 2) % count]
    second = order[rows, np.append(index + 1, index + 2) % count]
    squares = np.fmax(ranges**2 - (places[..., 2] - heights[:, None]) ** 2, 0.0)
    centres = places[..., 0] + 1j * places[..., 1]
    base = centres[rows, second] - centres[rows, first]
    length = np.abs(base) + 1e-6
    along = (squares[rows, first] - squares[rows, second] + length**2) / (2 * length)
    across = 1j * np.sqrt(np.maximum(squares[rows, first] - along**2, 0.0))
    sides = [centres[rows, first] + base / length * (along + side) for side in (across, -across)]
    found = np.concatenate(sides, axis=1)
    return np.stack([found.real, found.imag, heights[:, None] + 0 * found.real], axis=2)

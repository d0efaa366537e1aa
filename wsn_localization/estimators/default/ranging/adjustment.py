"""The ranging kit's own errors, by robust least squares over rounds taken at unknown places.

    range = (1 + scale) |x - place| + delay of the anchor + offset of the target + error

Each round's position x is eliminated by its Schur complement, as in bundle adjustment, so only the
ranges that a fix does not need teach anything. In 2D, the height in x is the target's own unknown.
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.multilateration import cost, information, lines_to, weight
from wsn_localization.site.range_map import RangeMap

# The usual sizes of the scale's error, of an antenna's offset and of an anchor's delay, in metres.
# The last two follow Student's t with few degrees of freedom, since some devices are far off.
_SCALE, OFFSET, _DELAY = 0.05, 0.4, 0.12
_FREEDOM = 4.0
# Huber's (1964) second proposal for the errors' size: the mean of min(z², c²), for a normal z.
_CLIP, _CLIPPED_MEAN = 1.5, 0.778
_LEAST_SPREAD = 0.5


@dataclass(frozen=True)
class Rounds:
    """S rounds of up to K ranges, less what the site's map says of them. NaN is no range.

    `deviations` are those of a clear link. `weights` share one between the rounds of a stay, whose
    errors are much the same, and `firsts` marks where each stay begins. `targets` number the
    targets, and `points` (S, 3) are guesses.
    """

    columns: Array
    ranges: Array
    deviations: Array
    weights: Array
    firsts: Array
    targets: Array
    points: Array

    def __getitem__(self, chosen: Array | slice) -> "Rounds":
        return Rounds(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def without(self, is_left_out: Array) -> "Rounds":
        return replace(self, ranges=np.where(is_left_out, np.nan, self.ranges))


class Kit(NamedTuple):
    """`delays` has an entry for each of the site's anchors; `offsets` and `heights` for each
    target. The errors are `spread` times the rounds' deviations, and the anchors' delays differ
    by `scatter` metres."""

    scale: float
    delays: Array
    offsets: Array
    heights: Array
    spread: float = 1.0
    scatter: float = _DELAY

    def corrected(self, rounds: Rounds) -> Array:
        shift = self.delays[rounds.columns] + self.offsets[rounds.targets, None]
        return np.asarray((rounds.ranges - shift) / (1 + self.scale))


class Adjusted(NamedTuple):
    """`doubts` (S, D, D) is the covariance that what is unknown of the kit gives each point.
    `strain` is how unlikely such a kit is, in nats."""

    kit: Kit
    points: Array
    residuals: Array
    doubts: Array
    height_deviations: Array
    strain: float


def adjust(
    rounds: Rounds,
    known: RangeMap,
    prior: Kit,
    start: Kit,
    steps: int,
    plain_steps: int = 0,
) -> Adjusted:
    """Gauss-Newton steps from `start`, which also learn the sizes of the errors and the delays.

    The first `plain_steps` allow for no wall, and put every miss down to the kit.
    """
    anchors, local = np.unique(rounds.columns, return_inverse=True)
    (count, width), first, people = rounds.ranges.shape, len(anchors), len(prior.offsets)
    # The unknowns are the delays, the scale, the offsets and the heights. `index` says which of
    # them each round depends on, and `slopes` how.
    blocks = [first, 1, people, people]
    common = first + np.array([0, 1, 1 + people]) + np.outer(rounds.targets, [0, 1, 1])
    index = np.hstack([local.reshape(count, width), common])
    slopes = np.tile(np.eye(width, width + 3), (count, 1, 1))
    mean, state = (
        np.concatenate([kit.delays[anchors], [kit.scale], kit.offsets, kit.heights])
        for kit in (prior, start)
    )
    freedom, total = np.repeat([_FREEDOM, 1e3, _FREEDOM, 1e3], blocks), len(state)
    pairs = (index[:, :, None] * total + index[:, None]).ravel()
    size, ends, points = len(known.low), known.places[rounds.columns], rounds.points.copy()
    shares = rounds.weights[:, None] * np.isfinite(rounds.ranges)
    is_used = np.bincount(index[:, :width].ravel(), shares.ravel(), first) > 0
    spread, scatter = start.spread, start.scatter

    def fit() -> tuple[Array, Array, Array]:
        if size == 2:
            points[:, 2] = state[common[:, 2]]
        distances, lines = lines_to(points, ends)
        shift = state[index[:, :width]] + state[common[:, 1:2]]
        return rounds.ranges - (1 + state[first]) * distances - shift, distances, lines

    for step in range(steps):
        misses, slopes[..., width], lines = fit()
        misses, slopes[..., width + 1] = np.nan_to_num(misses), 1.0
        slopes[..., width + 2], lines = lines[..., 2] * (size == 2), lines[..., :size]
        sizes = spread * rounds.deviations
        z = misses / sizes
        # What walls add lasts from stay to stay, so the more they lengthen, the less all counts.
        is_clear = misses < max(spread, 1.0) * rounds.deviations
        worth = ((shares * is_clear).sum() / shares.sum()) ** 3
        weights = shares / sizes**2 * (1.0 if step < plain_steps else worth * weight(z))
        # A point follows its ranges by G = (UᵀWU)⁻¹ UᵀW, which leaves them the weight W - W U G.
        pulls = lines.swapaxes(1, 2) * weights[:, None]
        gains = np.linalg.solve(information(lines, weights), pulls)
        follows = gains @ slopes
        left = ((slopes - lines @ follows) * weights[..., None]).swapaxes(1, 2)
        normal = np.bincount(pairs, (left @ slopes).ravel(), total * total).reshape(total, total)
        pull = np.bincount(index.ravel(), (left @ misses[..., None]).ravel(), total)
        usual = np.repeat([scatter, _SCALE, OFFSET, known.height_deviation], blocks)
        precision = (freedom + 1) / (freedom * usual**2 + (state - mean) ** 2)
        # Level with the anchors, a height has no slope, and only Newton's term keeps it in check.
        bends = -(weights * misses / slopes[..., width]).sum(axis=1) * (size == 2)
        bends = np.maximum(np.bincount(common[:, 2], bends, total), 0.0)
        covariance = np.linalg.inv(normal + np.diag(precision + bends))
        change = covariance @ (pull - precision * (state - mean))
        state += change
        points[:, :size] += (gains @ misses[..., None] - follows @ change[index][..., None])[..., 0]

        # Expectation-maximisation, in which the usual sizes count as a little more data.
        variances, z = covariance.diagonal(), np.clip(z, -_CLIP, _CLIP)
        spare = shares.sum() - size * rounds.weights.sum() - (1 - precision * variances).sum()
        squares = (shares * z * z).sum() / _CLIPPED_MEAN * spread**2
        spread = max(np.sqrt((squares + 1) / (max(spare, 0.0) + 1)), _LEAST_SPREAD)
        seen = (((state - mean) ** 2 + variances) * precision)[:first][is_used].sum() * scatter**2
        scatter = np.sqrt((seen + 2 * prior.scatter**2) / ((1 + 1 / _FREEDOM) * is_used.sum() + 2))
    delays = start.delays.copy()
    delays[anchors] = state[:first]
    offsets, heights = state[first + 1 :].reshape(2, -1)
    residuals = fit()[0]
    return Adjusted(
        Kit(float(state[first]), delays, offsets, heights, float(spread), float(scatter)),
        points,
        residuals,
        follows @ covariance[index[:, :, None], index[:, None]] @ follows.swapaxes(1, 2),
        np.sqrt(variances[-people:]),
        float((freedom + 1) / 2 @ np.log1p(((state - mean) / usual) ** 2 / freedom)),
    )


def misfit(rounds: Rounds, residuals: Array, spread: float) -> Array:
    """The cost of each range, in nats."""
    return np.asarray(rounds.weights[:, None] * cost(residuals / (spread * rounds.deviations)))

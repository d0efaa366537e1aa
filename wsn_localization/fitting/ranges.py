"""Learns each anchor's place, bias and noise, and what is left over as a field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.given_ranges import USUAL_PERSISTENCE, places_of, unmeasured
from wsn_localization.fitting.kernel_regression import Sites, Smoother, persistence
from wsn_localization.models.lattice import Lattice
from wsn_localization.models.multilateration import lines_to
from wsn_localization.site.range_map import RangeMap

_LEAST_NOISE = 0.02
FEWEST_RANGES = 20
# How far off, in metres, a given x or y, a height and a bias of zero are expected to be.
_PLACE_PRIOR, _HEIGHT_PRIOR, _BIAS_PRIOR = 0.5, 1.0, 3.0
_PATCH = 1.0
_WIDTHS = (0.25, 0.5, 1.0, 2.0, 4.0)
_SHRINKAGE = 0.1
_MOST_ENTRIES = 4_000_000
_MOST_NODES = 250_000
_TRIED_ANCHORS = 6
_MAD_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class RangeSurvey:
    """Ranges measured at known places: `ranges[i]` to the anchor `names[i]` at `sites[i]`."""

    names: Array
    ranges: Array
    sites: Sites


class Solved(NamedTuple):
    """An anchor's x, y and z with their deviations, and what its ranges are too long by."""

    place: Array
    bias: float
    errors: Array


def fit_range_map(
    survey: RangeSurvey,
    anchor_positions: Mapping[str, Array],
    height: float = 0.0,
    solved: Mapping[str, Solved] | None = None,
    scale: float = 0.0,
) -> RangeMap | None:
    """From measured ranges. An anchor that has too few keeps its given position, or is left out
    if it has none. None if no anchor has enough. The `solved` anchors are taken as they are,
    and so is the ranges' `scale`."""
    heard, counts = np.unique(survey.names, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    measured = heard[order[counts[order] >= FEWEST_RANGES]].tolist()
    if not measured:
        return None
    points, sites = survey.sites.positions, survey.sites
    solved = solved or {}
    anchors = {
        name: _Anchor(survey, name, anchor_positions.get(name), solved.get(name), height, scale)
        for name in measured
    }
    positions = {**anchor_positions, **{name: anchor.place for name, anchor in anchors.items()}}
    plain = unmeasured(positions, points.shape[1], height)
    most_nodes = min(_MOST_NODES, _MOST_ENTRIES // len(positions))
    tried = list(anchors.values())[:_TRIED_ANCHORS]
    width = min(_WIDTHS, key=lambda w: sum(a.cost(sites.raster(w, most_nodes), w) for a in tried))
    raster = sites.raster(width, most_nodes)
    residual = np.zeros((len(positions), *raster.shape), np.float32)
    deviation = np.zeros_like(residual)
    bias, noise, learned = plain.bias.copy(), plain.noise.copy(), plain.learned.copy()
    lasting, errors = [], np.full(plain.places.shape, np.nan)
    for name, anchor in anchors.items():
        column = plain.columns[name]
        residual[column], deviation[column], noise[column], z = anchor.field(raster, width)
        bias[column], learned[column], errors[column] = anchor.bias, True, anchor.errors
        lasting.append(persistence(anchor.sites, z[None]) or USUAL_PERSISTENCE)
    # The anchors that nobody measured are likely to be as bad as the others.
    noise[~learned] = np.median([np.hypot(a.spread, a.bias) for a in anchors.values()])
    deviation[~learned] = noise[~learned, None, None, None]
    share, length = np.median(lasting, axis=0).tolist()
    held = np.vstack([points, places_of(anchor_positions)[:, : points.shape[1]]])
    return replace(
        plain,
        bias=bias,
        noise=noise,
        learned=learned,
        persistence=share,
        persistence_length=length,
        low=np.nanmin(held, axis=0),
        high=np.nanmax(held, axis=0),
        origin=raster.origin,
        spacing=raster.spacing,
        storeys=raster.storeys,
        residual=residual,
        deviation=deviation,
        scale=scale,
        place_errors=errors,
    )


class _Anchor:
    """One anchor's ranges, with the place and the bias that explain them best."""

    def __init__(
        self,
        survey: RangeSurvey,
        name: str,
        given: Array | None,
        solved: Solved | None,
        height: float,
        scale: float,
    ) -> None:
        rows = np.flatnonzero(survey.names == name)
        self.sites, ranges = survey.sites.subset(rows), survey.ranges[rows]
        points = self.sites.positions
        if points.shape[1] == 2:
            points = np.column_stack([points, np.full(len(points), height)])
        if solved is None:
            place, bias, errors = _locate(*_patches(points, ranges / (1 + scale)), given)
            solved = Solved(place, bias * (1 + scale), errors)
        self.place, self.bias, self.errors = solved
        excess = ranges - (1 + scale) * np.linalg.norm(points - self.place, axis=1) - self.bias
        self.spread = _deviation(excess)
        # Some ranges are off by kilometres.
        most = 3 * max(float(np.quantile(np.abs(excess), 0.95)), _LEAST_NOISE)
        self._excess = np.clip(excess, -most, most)

    def cost(self, raster: Lattice, width: float) -> float:
        """The logarithm of the mean held-out error with a kernel of that width."""
        total, weight = Smoother(self.sites, raster, width).held_out(self._excess[None])
        errors = self._excess - total[0] / (weight + _SHRINKAGE)
        return float(np.log(np.abs(errors).mean() + _LEAST_NOISE))

    def field(self, raster: Lattice, width: float) -> tuple[Array, Array, float, Array]:
        """The residual and the deviation over the raster, the usual deviation where there are
        measurements, and each held-out error in deviations."""
        smoother, excess = Smoother(self.sites, raster, width), self._excess[None]
        trust = np.ones(len(self.sites))
        for _ in range(3):
            total, weight = smoother.sums(excess, trust)
            errors = (excess - smoother.at_sites(total / (weight + _SHRINKAGE)))[0]
            trust = _trust(errors / _deviation(errors))
            trust /= trust.mean()
        total, weight = smoother.sums(excess, trust)
        held_total, held_weight = smoother.held_out(excess, trust)
        errors = (excess - held_total / (held_weight + _SHRINKAGE))[0]
        noise = _deviation(errors)
        # For Gaussian errors the deviation is √(π/2) times the mean size. One borrowed pass of the
        # usual noise steadies it, and a wider kernel does too.
        sizes = np.sqrt(np.pi / 2) * np.minimum(np.abs(errors), 4 * noise)
        size_total, size_weight = Smoother(self.sites, raster, 2 * width).sums(sizes[None])
        local = (size_total + noise) / (size_weight + 1)
        unknown = _SHRINKAGE / (weight + _SHRINKAGE)
        deviation = np.sqrt(local**2 + unknown * np.maximum(self.spread**2 - local**2, 0))
        z = np.clip(errors / smoother.at_sites(deviation)[0], -3, 3)
        return total[0] / (weight + _SHRINKAGE), deviation[0], noise, z


def _patches(points: Array, ranges: Array) -> tuple[Array, Array]:
    """The median measurement of each patch of ground, so that a long stay counts once."""
    size = min(_PATCH, max(float(np.ptp(points, axis=0).max()) / 10, 0.01))
    patch = np.unique(np.floor(points / size), axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(patch)
    medians = np.lexsort((ranges, patch))[np.cumsum(counts) - counts + (counts - 1) // 2]
    return points[medians], ranges[medians]


def _locate(points: Array, ranges: Array, given: Array | None) -> Solved:
    """The place p and bias b that minimise the robust sum of (range - |x - p| - b)², with priors.

    With no given place the search starts all round the spot where the range was shortest.
    """
    level = float(points[:, 2].mean())
    precision = 1 / np.array([_PLACE_PRIOR, _PLACE_PRIOR, _HEIGHT_PRIOR, _BIAS_PRIOR])
    if given is None:
        nearest = np.argsort(ranges)[len(ranges) // 20]
        ring = max(ranges[nearest], 1.0) * np.exp(1j * (0.3 + np.arange(4) * np.pi / 2))
        ring += complex(*points[nearest, :2])
        starts = [np.array([at.real, at.imag, level + _HEIGHT_PRIOR, 0.0]) for at in ring]
        precision[:2] = 1 / (10 * abs(ring[0] - ring[2]))
    else:
        place = places_of({"": given})[0]
        starts = [np.append(np.where(np.isnan(place), level + 0.1, place), 0.0)]

    def excess(state: Array) -> Array:
        return np.asarray(ranges - np.linalg.norm(points - state[:3], axis=1) - state[3])

    def terms(state: Array, prior: Array, scale: float) -> Array:
        return np.concatenate([excess(state) / scale, (state - prior) * precision])

    def solved(prior: Array) -> Array:
        state = prior
        for loss in ("soft_l1", "cauchy", "cauchy"):
            errors = excess(state)
            scale = _deviation(errors - np.median(errors))
            state = least_squares(terms, state, loss=loss, args=(prior, scale), max_nfev=40).x
        return state

    best = min(map(solved, starts), key=lambda state: _deviation(excess(state)))
    lines = lines_to(best[:3], points)[1]
    slopes = np.column_stack([lines, np.ones(len(lines))]) / _deviation(excess(best))
    variances = np.linalg.inv(slopes.T @ slopes + np.diag(precision**2)).diagonal()
    return Solved(best[:3], float(best[3]), np.sqrt(variances[:3]))


def _deviation(errors: Array) -> float:
    return max(_MAD_TO_DEVIATION * float(np.median(np.abs(errors))), _LEAST_NOISE)


def _trust(z: Array) -> Array:
    """The weights of Student's t, with a heavier tail on the long side. They lean less to the
    short side than a tracker's do, since the field is to hold what the walls usually add."""
    freedom = np.where(z > 0, 2.5, 8.0)
    return np.asarray((freedom + 1) / (freedom + z * z))

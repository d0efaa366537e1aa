"""Maps the magnetic field from walks that each have their own hard iron and error of heading."""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.kernel_regression import Sites, Smoother, persistence
from wsn_localization.site.magnetic_map import MagneticMap

_FEWEST_READINGS = 40
_WIDTHS = (0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0)
_SHRINKAGES = (0.1, 0.2, 0.4, 0.8, 1.6)
_MOST_NODES = 400_000
_ROUNDS = 4
# Before the walks tell: the offsets along x, y and z in microtesla, and the heading's error.
_FIRST_PRIOR = np.array([10.0, 10.0, 10.0, 0.1])
_LEAST_NOISE = 0.5
# A walk's errors are taken as independent once in this many metres.
_STRETCH = 4.0
# A passing trolley or lift is cut off at this many times the usual departure from the mean.
_CLIP = 5.0


@dataclass(frozen=True)
class FieldSurvey:
    """The field (N, 3) in microtesla on the map's axes, and the sensor's heading on the map."""

    fields: Array
    headings: Array
    sites: Sites


def fit_magnetic_map(survey: FieldSurvey) -> MagneticMap | None:
    """Alternates between the field and each walk's offset and turn, which are fitted to the map of
    the other walks. None if there are too few readings."""
    sites = survey.sites
    if len(sites) < _FEWEST_READINGS:
        return None
    calibration = _Calibration(survey)
    fields = survey.fields.T
    for _ in range(_ROUNDS):
        fields = calibration.corrected(np.broadcast_to(_centred(fields)[0], fields.shape))
    width, shrinkage = _best_kernel(sites, _centred(fields)[1])
    raster = sites.raster(width, _MOST_NODES)
    smoother = Smoother(sites, raster, width)
    for remaining in range(_ROUNDS, -1, -1):
        mean, departures = _centred(fields)
        total, weight = smoother.held_out(departures)
        predicted = total / (weight + shrinkage)
        if remaining:
            fields = calibration.corrected(mean + predicted)
    errors = departures - predicted
    spread = max(float(np.sqrt(np.mean(departures**2))), _LEAST_NOISE)
    noise = _noise(np.mean(errors**2, axis=0), shrinkage / (weight + shrinkage), spread)
    total, weight = smoother.sums(departures)
    unknown = shrinkage / (weight + shrinkage)
    deviation = np.sqrt(noise**2 + unknown * (spread**2 - noise**2))
    table = [*(mean[..., None, None] + total / (weight + shrinkage)), deviation]
    return MagneticMap(
        raster.origin,
        raster.spacing,
        raster.storeys,
        np.array(table, np.float32),
        noise,
        spread,
        (persistence(sites, errors) or (0.0, _STRETCH))[1],
        calibration.prior[:3],
    )


class _Calibration:
    """Ridge regression for each walk, with the prior learned by expectation-maximisation:

    measured = field + R(heading) offset + turn * (z × field) + error
    """

    def __init__(self, survey: FieldSurvey) -> None:
        self._survey, self.prior = survey, _FIRST_PRIOR
        sites = survey.sites
        self._walk = np.unique(sites.walks, return_inverse=True)[1]
        steps = np.linalg.norm(np.diff(sites.positions, axis=0, prepend=0), axis=1)
        steps[np.diff(self._walk, prepend=-1) != 0] = 0
        self._weights = np.clip(steps / _STRETCH, 1e-3, 1.0)
        self._noise = _FIRST_PRIOR[0]

    def corrected(self, expected: Array) -> Array:
        """The measured field (3, N) without what each walk's offset and turn explain."""
        measured, walk = self._survey.fields, self._walk
        cos, sin = np.cos(self._survey.headings), np.sin(self._survey.headings)
        design = np.zeros((len(walk), 3, 4))
        design[:, 0, 0], design[:, 0, 1], design[:, 0, 3] = cos, -sin, -expected[1]
        design[:, 1, 0], design[:, 1, 1], design[:, 1, 3] = sin, cos, expected[0]
        design[:, 2, 2] = 1
        errors = _clipped(measured.T - expected).T
        weighted = design * (self._weights / self._noise**2)[:, None, None]
        normal, right = np.zeros((walk.max() + 1, 4, 4)), np.zeros((walk.max() + 1, 4))
        np.add.at(normal, walk, np.einsum("nki,nkj->nij", weighted, design))
        np.add.at(right, walk, np.einsum("nki,nk->ni", weighted, errors))
        covariance = np.linalg.inv(normal + np.diag(self.prior**-2))
        solution = np.einsum("wij,wj->wi", covariance, right)
        # The map's height and its axes are those of the mean walk.
        solution[:, 2:] -= solution[:, 2:].mean(axis=0)
        squares = np.mean(solution**2 + np.einsum("wii->wi", covariance), axis=0)
        self.prior = np.sqrt([squares[:2].mean(), squares[:2].mean(), *squares[2:]])
        explained = np.einsum("nki,ni->nk", design, solution[walk])
        self._noise = max(float(np.sqrt(np.mean((errors - explained) ** 2))), _LEAST_NOISE)
        return np.asarray((measured - explained).T)


def _centred(fields: Array) -> tuple[Array, Array]:
    """The usual field (3, 1), and the departures from it."""
    mean = np.median(fields, axis=1, keepdims=True)
    return mean, _clipped(fields - mean)


def _clipped(values: Array) -> Array:
    most = _CLIP * max(float(np.quantile(np.abs(values), 0.8)), _LEAST_NOISE)
    return np.clip(values, -most, most)


def _best_kernel(sites: Sites, departures: Array) -> tuple[float, float]:
    """The width and the shrinkage with the least held-out error, searched from the widest down."""
    best = (np.inf, 0.0, 0.0)
    for width in reversed(_WIDTHS):
        total, weight = Smoother(sites, sites.raster(width, _MOST_NODES), width).held_out(
            departures
        )
        found = min(
            (float(np.mean((departures - total / (weight + shrinkage)) ** 2)), width, shrinkage)
            for shrinkage in _SHRINKAGES
        )
        if found[0] > 1.03 * best[0]:
            break
        best = min(best, found)
    return best[1:]


def _noise(squares: Array, unknown: Array, spread: float) -> float:
    """By least squares on: squared error = (1 - unknown) noise² + unknown spread²."""
    known = 1 - unknown
    # One borrowed reading makes it the spread where no two walks meet.
    variance = (known @ (squares - unknown * spread**2) + spread**2) / (known @ known + 1)
    return float(np.sqrt(np.clip(variance, max(_LEAST_NOISE, 0.3 * spread) ** 2, spread**2)))

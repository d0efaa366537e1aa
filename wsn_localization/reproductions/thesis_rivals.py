"""The methods that the thesis compares itself with. Each gives a position for every scan.

Those from scikit-learn give NaN where it is not installed.
"""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Protocol

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.path_loss import distance_at
from wsn_localization.reproductions.tables import has_scikit_learn
from wsn_localization.reproductions.thesis_square import RADIO, SIDE, Square

_WIDTHS = (0.003, 0.01, 0.03, 0.1, 0.3)  # of the Gaussian kernel, as gamma on scaled RSSI


class _Regressor(Protocol):
    def fit(self, features: Array, targets: Array) -> "_Regressor": ...

    def predict(self, features: Array) -> Array: ...


def _ranges(square: Square) -> Array:
    """From the true path-loss law, which the fingerprint methods are not told."""
    return distance_at(square.scans.dense(), RADIO.power, -10 * RADIO.exponent)


def lateration(square: Square) -> Array:
    """Least squares on the circles' equations, made linear by subtracting the last."""
    anchors = square.anchors
    constants = (anchors**2).sum(axis=1) - _ranges(square) ** 2
    sides = (constants[:, :-1] - constants[:, -1:]).T
    return np.asarray(np.linalg.lstsq(2 * (anchors[:-1] - anchors[-1]), sides, rcond=None)[0].T)


def min_max(square: Square) -> Array:
    """The centre of the intersection of a square around each anchor."""
    ranges = _ranges(square)[..., None]
    low, high = (square.anchors - ranges).max(axis=1), (square.anchors + ranges).min(axis=1)
    return np.asarray((low + high) / 2)


def connectivity(square: Square, reach: float = 15.0, particles: int = 100) -> Array:
    """Monte-Carlo: the mean of particles that lie within `reach` of every anchor detected."""
    estimates = []
    for detected in _ranges(square) <= reach:
        anchors = square.anchors[detected]
        low = np.max(anchors - reach, axis=0, initial=0.0)
        high = np.min(anchors + reach, axis=0, initial=SIDE)
        drawn = low + (high - low) * square.rng.random((20 * particles, 2))
        fits = (np.linalg.norm(drawn[:, None] - anchors, axis=2) <= reach).all(axis=1)
        estimates.append(drawn[fits][:particles].mean(axis=0) if fits.any() else (low + high) / 2)
    return np.array(estimates)


def nearest_neighbours(square: Square, count: int) -> Array:
    def models() -> Iterable[_Regressor]:
        from sklearn.neighbors import KNeighborsRegressor

        return [KNeighborsRegressor(count)]

    return _regression(square, models)


def kernel_ridge(square: Square) -> Array:
    def models() -> Iterable[_Regressor]:
        from sklearn.kernel_ridge import KernelRidge

        choices = product(_WIDTHS, (1e-5, 1e-3, 1e-2, 1e-1))
        return (KernelRidge(alpha=ridge, kernel="rbf", gamma=gamma) for gamma, ridge in choices)

    return _regression(square, models)


def support_vectors(square: Square) -> Array:
    def models() -> Iterable[_Regressor]:
        from sklearn.multioutput import MultiOutputRegressor
        from sklearn.svm import SVR

        choices = product(_WIDTHS[1:4], (1.0, 10.0))
        return (MultiOutputRegressor(SVR(gamma=g, C=c, epsilon=0.005)) for g, c in choices)

    return _regression(square, models)


def support_vector_zones(square: Square, kernel: str) -> Array | None:
    """A zone for each scan: one-against-one with a Gaussian kernel, or Crammer-Singer's linear."""
    if not has_scikit_learn():
        return None
    from sklearn.svm import SVC, LinearSVC

    model = SVC(C=1000.0, gamma=0.03)
    if kernel == "linear":
        model = LinearSVC(C=1000.0, multi_class="crammer_singer", tol=0.1, random_state=0)
    survey, _, scans = _scaled(square)
    return np.asarray(model.fit(survey, square.site.survey_zones).predict(scans))


def _regression(square: Square, models: Callable[[], Iterable[_Regressor]]) -> Array:
    """Fits each model to the survey, and uses the one that does best at the test positions."""
    if not has_scikit_learn():
        return np.full_like(square.path[1:], np.nan)
    survey, tests, scans = _scaled(square)
    known, tested = (
        np.asarray(s.positions) / SIDE - 0.5 for s in (square.site.survey, square.tests)
    )
    best = min(
        (model.fit(survey, known) for model in models()),
        key=lambda model: np.linalg.norm(model.predict(tests) - tested, axis=1).mean(),
    )
    return np.asarray((best.predict(scans) + 0.5) * SIDE)


def _scaled(square: Square) -> list[Array]:
    """The survey, the tests and the scans, with one scale for all anchors to keep distances."""
    levels = [s.dense().astype(float) for s in (square.site.survey, square.tests, square.scans)]
    return [(part - levels[0].mean()) / levels[0].std() for part in levels]

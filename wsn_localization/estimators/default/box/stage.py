"""The box that holds the target with a chosen coverage."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Bounds, Box, Fix, Pose
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.box.parameters import BoxParameters
from wsn_localization.site.site import Site

# Real errors have heavier tails than a Gaussian: they are taken as Student's t.
_DEGREES = 10
# A target can stand a little outside a map, in a doorway at its edge.
_MAP_MARGIN = 0.5


def _student_quantile(probability: float) -> float:
    """Abramowitz and Stegun 26.7.5. Importing scipy for it would slow every start."""
    z = NormalDist().inv_cdf(probability)
    terms = (z, (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96)
    last = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    return sum(term / _DEGREES**order for order, term in enumerate((*terms, last)))


class BoxMaker:
    def __init__(self, site: Site, parameters: BoxParameters) -> None:
        self.coverage = parameters.coverage
        # By Šidák's inequality this holds jointly, however the axes are correlated.
        each_axis = parameters.coverage ** (1 / max(site.dimensions, 2))
        self._deviations = _student_quantile((1 + each_axis) / 2)
        self._low, self._high = np.full(3, -math.inf), np.full(3, math.inf)
        if site.free_space is not None:
            low, high = site.free_space.extent()
            self._low[:2], self._high[:2] = low - _MAP_MARGIN, high + _MAP_MARGIN

    def bounds(self, positions: Array, covariances: Array) -> list[Bounds]:
        size = positions.shape[1]
        half = self._deviations * np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
        low, high = positions - half, positions + half
        within = (positions >= self._low[:size]) & (positions <= self._high[:size])
        on_map = within.all(axis=1, keepdims=True)
        low = np.where(on_map, np.maximum(low, self._low[:size]), low)
        high = np.where(on_map, np.minimum(high, self._high[:size]), high)
        return list(map(Bounds, low, high))


class BoxStage:
    """A box for each pose. Beside it go the newest fix's own box, and the box before that fix."""

    def __init__(self, site: Site, parameters: BoxParameters, targets: TargetParameters) -> None:
        self._maker, self._dimensions = BoxMaker(site, parameters), site.dimensions
        self._newest = TargetTable(lambda: Box(0.0, Bounds(np.zeros(0), np.zeros(0))), targets)

    def process(self, values: Sequence[Fix | Pose]) -> list[Box]:
        placed: list[Any] = [
            value
            for value in values
            if value.position is not None and len(value.position) == self._dimensions
        ]
        if not placed:
            return []
        positions = np.array([value.position for value in placed])
        covariances = np.array([value.covariance for value in placed])
        boxes, coverage = [], self._maker.coverage
        for value, bounds in zip(placed, self._maker.bounds(positions, covariances), strict=True):
            newest = self._newest.get(value.target, value.t)
            if type(value) is Fix:
                newest.fingerprint = bounds
                newest.motion = newest.bounds if len(newest.bounds.low) else None
            else:
                newest.bounds = bounds
                parts = (newest.fingerprint, newest.motion, coverage, value.floor)
                boxes.append(Box(value.t, bounds, value.target, *parts))
        return boxes

    def status(self) -> Status:
        return Status()

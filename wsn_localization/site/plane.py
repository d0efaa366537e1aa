"""Lets a method that works in the plane run on a site with three coordinates."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.site import Site


class Plane:
    """The height at which the target is taken to be: the survey's mean, on a 3D site."""

    def __init__(self, site: Site | None = None) -> None:
        positions = None if site is None else site.survey.positions
        self._height: tuple[float, float] | None = None
        if positions is not None and len(positions) and positions.shape[1] == 3:
            self._height = float(positions[:, 2].mean()), float(positions[:, 2].var()) + 0.01

    def points(self, points: Array) -> Array:
        """Points of the plane, with as many coordinates as the site has."""
        if self._height is None:
            return points
        return np.concatenate([points, np.full((*points.shape[:-1], 1), self._height[0])], axis=-1)

    def covariance(self, covariance: Array) -> Array:
        if self._height is None:
            return covariance
        full = np.diag([0.0, 0.0, self._height[1]])
        full[:2, :2] = covariance
        return full

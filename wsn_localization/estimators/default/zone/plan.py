"""From Gaussians over a site to masses on its rooms."""

from collections.abc import Mapping, Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, Pose
from wsn_localization.estimators.default.modes import Modes
from wsn_localization.estimators.default.zone.beliefs import FocalSets
from wsn_localization.models.gaussians import normal_points
from wsn_localization.site.cells import Cells
from wsn_localization.site.ground import Ground
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site
from wsn_localization.site.zone_raster import ZoneRaster

_RAYS = 48
# Real errors are more peaked than a covariance's Gaussian, and have longer tails. So their scale
# is taken to lie between these multiples of the covariance's.
_SCALES = np.array([0.6, 1.15])[:, None, None, None]
# Ground in no room and with less weight than this, such as a wall, is no place to stand.
_LEAST_GROUND = 0.1
# A room with no scan in it still counts as surveyed if the cells cover this share of it.
_LEAST_COVER = 0.6
# The filter keeps a pose near the survey, so what does reach such a room counts this many times.
_UNSURVEYED_GAIN = 10.0
# Deals the rays out to modes in an order that is unrelated to their length and direction.
_DEALT = (np.argsort(np.argsort(np.arange(_RAYS) * np.sqrt(2) % 1)) + 0.5) / _RAYS


class RoomPlan(ZoneRaster):
    """Rooms by number, then `outside` for ground in none, and then one for no ground at all."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._void = self.outside + 1
        points, ground = self._lattice.points(), Ground(site)
        if site.dimensions == 3:
            # Zones have no height, so the ground is judged halfway up the survey.
            heights = np.asarray(site.survey.positions)[:, 2]
            height = np.median(heights) if len(heights) else 0.0
            points = np.dstack([points, np.full(points.shape[:2], height)])
        floors = site.floors or (None,)
        # Whether scans alone can place a target, and so only on the surveyed ground.
        self.by_scans = Cells.key in site.models and RangeMap.key not in site.models
        self._recognised = self._recognisable(site, points, floors)
        self._has_unsurveyed = bool((self._recognised[: self.outside] == self.outside).any())
        for layer, floor in zip(self._numbers, floors, strict=True):
            layer[(layer == self.outside) & (ground.weight(points, floor) < _LEAST_GROUND)] += 1

    def sets(self, poses: Sequence[Pose], modes: Mapping[int, Modes]) -> FocalSets:
        """Each of evenly spread rays from a pose gives its mass to the rooms at its two ends.

        `modes` holds, by index, those of the poses that one Gaussian describes badly.
        """
        centres = np.array([pose.position for pose in poses])[:, None, :2]
        floors = np.array([pose.floor or 0 for pose in poses])[:, None]
        rays = _offsets(np.array([pose.covariance for pose in poses]))
        if modes:
            centres, floors = centres.repeat(_RAYS, axis=1), floors.repeat(_RAYS, axis=1)
        for index, each in modes.items():
            dealt = each.weights.cumsum()[:-1].searchsorted(_DEALT)
            centres[index] += each.offsets[dealt, :2]
            rays[index] = _offsets(each.covariances)[dealt, np.arange(_RAYS)]
            if each.floors is not None:
                floors[index] = each.floors[dealt]
        ends = self._numbers.take(self._lattice.index(centres + _SCALES * rays, floors))
        # An end in a wall takes the other end's room.
        ends = np.where(ends == self._void, ends[::-1], ends)
        masses = np.where(ends[0] == self._void, _LEAST_GROUND, 1.0)
        masses /= masses.sum(axis=1, keepdims=True)
        return FocalSets(np.minimum(ends, self.outside), masses)

    def surveyed(self, sets: FocalSets, by_scans: Array | bool = True) -> FocalSets:
        """For the poses that scans placed: a room with no survey becomes "elsewhere"."""
        if not self._has_unsurveyed:
            return sets
        rooms = np.where(by_scans, self._recognised.take(sets.rooms), sets.rooms)
        masses = sets.masses * np.where(rooms != sets.rooms, _UNSURVEYED_GAIN, 1.0).mean(axis=0)
        return FocalSets(rooms, masses / masses.sum(axis=1, keepdims=True))

    def shares_of_fixes(self, fixes: Sequence[Fix]) -> Array:
        centres = np.array([fix.position for fix in fixes])[:, None, :2]
        offsets = _offsets(np.array([fix.covariance for fix in fixes]))
        floors = np.array([fix.floor or 0 for fix in fixes])[:, None]
        unknown = np.array([_unknown_share(fix) for fix in fixes])[:, None]
        return self.shares(centres + offsets, floors, 1.0, unknown)

    def shares(self, points: Array, floors: Array, weights: Array | float, unknown: Array) -> Array:
        """Shape (B, rooms + 1): each room's share of weighted points (B, N, D), and last the rest.

        `unknown` (B, 1) is the probability that the points are wrong and the ground unsurveyed.
        """
        rooms = self._numbers.take(self._lattice.index(points, floors))
        weights = weights * np.where(rooms == self._void, _LEAST_GROUND, 1.0)
        weights *= (1 - unknown) / weights.sum(axis=1, keepdims=True)
        width = self.outside + 1
        size = width * len(rooms)
        slots = self._recognised.take(rooms) + np.arange(0, size, width)[:, None]
        shares = np.bincount(slots.ravel(), weights.ravel(), size).reshape(-1, width)
        shares[:, -1:] += unknown
        return shares

    def _recognisable(self, site: Site, points: Array, floors: Sequence[int | None]) -> Array:
        numbers = np.minimum(np.arange(self._void + 1), self.outside)
        unscanned = ~np.isin(site.zone_names, site.survey_zones)
        if self.by_scans and unscanned.any():
            cells, rooms = Cells.of(site), self._numbers.ravel()
            is_covered = np.ravel([cells.prior_at(points, floor) > 0 for floor in floors])
            covered, area = (np.bincount(rooms, w, self._void)[:-1] for w in (is_covered, None))
            numbers[: self.outside][unscanned & (covered < _LEAST_COVER * area)] = self.outside
        return numbers


def _offsets(covariances: Array) -> Array:
    """Shape (B, rays, 2): points that stand for each Gaussian's x and y, about zero."""
    # Cholesky's factor by hand, so that one message with a bad covariance can't fail a whole batch.
    root = np.zeros((len(covariances), 2, 2))
    root[:, 0, 0] = along_x = np.sqrt(np.maximum(covariances[:, 0, 0], 1e-10))
    root[:, 0, 1] = shared = covariances[:, 0, 1] / along_x
    root[:, 1, 1] = np.sqrt(np.maximum(covariances[:, 1, 1] - shared * shared, 0.0))
    return np.asarray(normal_points(_RAYS, 2) @ root)


def _unknown_share(fix: Fix) -> float:
    share = fix.zone_masses[-1] if fix.zone_masses and fix.zones[-1:] == (UNKNOWN_ZONE,) else 0.0
    return share if 0 <= share <= 1 else 0.0

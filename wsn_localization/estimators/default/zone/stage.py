"""Zones from the fused pose alone, which already holds every scan: nothing is counted twice."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Pose, ZoneEstimate
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.zone.decisions import (
    Candidates,
    Decider,
    DecisionParameters,
    ranked,
)
from wsn_localization.models.gaussians import points_of
from wsn_localization.site.ground import Ground
from wsn_localization.site.site import Site
from wsn_localization.site.zone_raster import ZoneRaster

_POINTS = 128
# Errors are more peaked than the Gaussian that holds 95% of them, and have longer tails. So most
# points are drawn in towards the pose, and every third is pushed out.
_REACH = np.where(np.arange(_POINTS) % 3, 0.5, 1.3)[:, None]
# A point in a wall or off the surveyed ground counts for this much.
_LEAST_GROUND = 0.3
_POSES_AT_ONCE = 256
# Mass is discounted by the chance that the pose is wrong altogether.
_RELIABILITY = 0.99
_LOST_RELIABILITY = 0.25


class ZoneMasses:
    """The share of a pose's Gaussian in each zone."""

    def __init__(self, site: Site) -> None:
        self._raster, self._names = ZoneRaster(site), site.zone_names
        self._ground = Ground(site)
        # Zones have no height, so the ground of a 3D site is taken halfway up its survey.
        self._height = np.median(np.asarray(site.survey.positions)[:, 2:], axis=0)

    def of(self, poses: Sequence[Pose]) -> list[Candidates]:
        return [
            candidates
            for first in range(0, len(poses), _POSES_AT_ONCE)
            for candidates in ranked(
                self._masses(poses[first : first + _POSES_AT_ONCE]), self._names
            )
        ]

    def _masses(self, poses: Sequence[Pose]) -> Array:
        positions = np.array([pose.position[:2] for pose in poses])
        covariances = np.array([pose.covariance[:2, :2] for pose in poses])
        floors = np.array([pose.floor or 0 for pose in poses])
        offsets = points_of(np.zeros_like(positions), covariances, _POINTS)
        points = positions[:, None] + _REACH * offsets
        numbers = self._raster.numbers(points, floors)
        if len(self._height):
            points = np.dstack([points, np.full(points.shape[:2], self._height[0])])
        weights = np.maximum(self._ground.weight(points, floors[:, None]), _LEAST_GROUND)
        weights /= weights.sum(axis=1, keepdims=True)
        width = self._raster.outside + 1
        slots = numbers + width * np.arange(len(poses))[:, None]
        shares = np.bincount(slots.ravel(), weights.ravel(), width * len(poses))
        reliability = [[_LOST_RELIABILITY if pose.lost else _RELIABILITY] for pose in poses]
        return np.asarray(shares.reshape(-1, width)[:, :-1] * reliability)


class ZoningStage:
    def __init__(
        self, site: Site, parameters: DecisionParameters, targets: TargetParameters
    ) -> None:
        self._masses = ZoneMasses(site) if site.zone_names else None
        self._deciders = TargetTable(lambda: Decider(parameters), targets)

    def process(self, values: Sequence[Any]) -> list[ZoneEstimate]:
        if self._masses is None:
            return []
        poses = [value for value in values if type(value) is Pose]
        return [
            self._deciders.get(pose.target, pose.t).decide(pose.t, pose.target, *candidates)
            for pose, candidates in zip(poses, self._masses.of(poses), strict=True)
        ]

    def status(self) -> Status:
        return Status()

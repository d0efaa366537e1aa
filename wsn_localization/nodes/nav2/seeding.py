"""Beside AMCL: gives it an initialpose at the start, and again whenever it is somewhere else."""

import math
from dataclasses import replace

import numpy as np

from wsn_localization.core.estimates import Pose
from wsn_localization.settings.node_parameters import Nav2Parameters

# Chi-square with two degrees of freedom at 99.9%.
_DISAGREEMENT = 13.8
# AMCL publishes only after it has moved this far, so its last pose trails by as much.
_AMCL_STEP = 0.5


def as_seed(pose: Pose) -> Pose:
    """The pose with a diagonal covariance, since newer AMCLs refuse a negative element.

    Each variance is the sum of its row's magnitudes. By Gershgorin's circle theorem, that is no
    smaller than the true covariance in any direction.
    """
    return replace(pose, covariance=np.diag(np.abs(pose.covariance).sum(axis=1)))


class SeedPolicy:
    """Decides when to seed. AMCL is far finer than RSSI, so it is left alone while plausible."""

    def __init__(self, parameters: Nav2Parameters) -> None:
        self._parameters = parameters
        self._amcl: Pose | None = None
        self._agreed_at = math.inf
        self.seeds = 0

    def hear_amcl(self, pose: Pose) -> None:
        if np.isfinite(pose.position).all() and np.isfinite(pose.covariance).all():
            self._amcl = pose

    def should_seed(self, pose: Pose) -> bool:
        deviation = math.sqrt(np.linalg.eigvalsh(pose.covariance[:2, :2])[-1])
        unsure = pose.lost or deviation > self._parameters.seed_max_deviation
        if unsure or pose.t < self._agreed_at or self._agrees(pose):
            self._agreed_at = pose.t
        if pose.t - self._agreed_at <= self._parameters.seed_patience:
            return False
        self._agreed_at = pose.t
        self.seeds += 1
        return True

    def _agrees(self, pose: Pose) -> bool:
        if self._amcl is None:
            return False
        gap = self._amcl.position - pose.position[:2]
        spread = self._amcl.covariance + pose.covariance[:2, :2] + _AMCL_STEP**2 * np.eye(2)
        return bool(gap @ np.linalg.solve(spread, gap) <= _DISAGREEMENT)

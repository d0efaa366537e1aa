"""One Kalman filter for each of many tags, all computed together."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.core.estimates import Fix, Pose
from wsn_localization.core.per_target import STAMP_STEP
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.filter.evidence import (
    LOST_SURPRISE,
    Evidence,
    accumulate_surprise,
)
from wsn_localization.estimators.default.filter.floors import FloorVote
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.models.gaussians import moments
from wsn_localization.models.kalman import condition, predict_wander

# A new track's prior is this much wider than its first fix, which is then weighed as usual.
_OPEN_MIND = 9.0


class TagBank:
    def __init__(
        self, evidence: Evidence, parameters: FusionParameters, targets: TargetParameters
    ) -> None:
        self._evidence, self._parameters = evidence, parameters
        size = 2 * evidence.dimensions
        blank = {
            "t": np.inf,
            "fixed": -np.inf,
            "state": np.zeros(size),
            "covariance": np.eye(size),
            "surprise": 0.0,
            "floor": np.array(FloorVote(), object),
        }
        self._rows = TargetRows(blank, targets)

    def __len__(self) -> int:
        return len(self._rows)

    def update(self, fixes: list[Fix]) -> list[Pose]:
        """For fixes of distinct targets."""
        table, evidence, size = self._rows, self._evidence, self._evidence.dimensions
        lasting = evidence.persistence
        rows, times = table.rows_of(fixes), np.array([fix.t for fix in fixes])
        dt = times - table["t"][rows]
        times[dt == 0] += STAMP_STEP
        lost = table["surprise"][rows] > LOST_SURPRISE
        for index in np.flatnonzero((dt < 0) | lost):
            self._restart(rows[index], fixes[index])
            dt[index] = 0.0
        speed = self._parameters.speed
        state, covariance = predict_wander(
            table["state"][rows],
            table["covariance"][rows],
            dt,
            speed,
            self._parameters.velocity_time,
        )
        elapsed = times - table["fixed"][rows]
        fresh = np.array([not fix.stale for fix in fixes]) | np.isinf(elapsed)
        power = np.where(
            fresh, lasting.eagerness(lasting.tempering(elapsed, speed * elapsed)), 1e-9
        )
        update = evidence.update(fixes, state[:, :size], covariance[:, :size, :size], power)
        state, covariance = condition(state, covariance, update.mean, update.covariance)
        surprise = accumulate_surprise(table["surprise"][rows], update.surprise)
        table["t"][rows], table["state"][rows], table["covariance"][rows] = times, state, covariance
        table["fixed"][rows[fresh]], table["surprise"][rows[fresh]] = times[fresh], surprise[fresh]
        floors = [self._floor(row, fix) for row, fix in zip(rows.tolist(), fixes, strict=True)]
        # Walls shape what is reported and not the state, which one Gaussian can't bend around them.
        on = None if floors[0] is None else np.array(floors)[:, None]
        grounded = update.weights * evidence.ground.weight(update.points, on)
        positions = moments(update.points, grounded)[0]
        return _poses(
            fixes,
            times,
            positions,
            lasting.honest(lasting.unaided(update.covariance), has_motion=False),
            state[:, size:],
            floors,
            lost,
        )

    def _restart(self, row: int, fix: Fix) -> None:
        size = self._evidence.dimensions
        self._rows.clear(row)
        self._rows["state"][row, :size] = fix.position
        covariance = self._rows["covariance"][row]
        covariance *= self._parameters.speed**2
        covariance[:size, :size] = _OPEN_MIND * np.asarray(fix.covariance)

    def _floor(self, row: int, fix: Fix) -> int | None:
        if fix.floor is None:
            return None
        votes = self._rows["floor"]
        vote: FloorVote = votes[row].counting(fix.floor)
        votes[row] = vote
        return vote.floor


def _poses(
    fixes: list[Fix],
    times: Array,
    positions: Array,
    covariances: Array,
    velocities: Array,
    floors: list[int | None],
    lost: Array,
) -> list[Pose]:
    columns = (fixes, times.tolist(), positions, covariances, velocities, floors, lost.tolist())
    return [
        Pose(t, position, covariance, fix.target, None, None, velocity, floor, is_lost)
        for fix, t, position, covariance, velocity, floor, is_lost in zip(*columns, strict=True)
    ]

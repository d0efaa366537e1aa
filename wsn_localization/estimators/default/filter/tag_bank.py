"""One Kalman filter for each of many tags, all computed together.

The model is that of the particle filter's free mode, with the posterior kept as a Gaussian.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.core.estimates import Fix, Pose
from wsn_localization.core.inputs import Tick
from wsn_localization.core.per_target import STAMP_STEP
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.filter.context import PACE, Context
from wsn_localization.estimators.default.filter.floors import FloorVote
from wsn_localization.estimators.default.filter.motion import SPEED_TIME
from wsn_localization.estimators.default.filter.surprise import (
    LOST_SURPRISE,
    OPEN_MIND,
    accumulate_surprise,
)
from wsn_localization.estimators.default.sensors.radio import RadioSensor, unknown_share
from wsn_localization.models.gaussians import Gaussian, Matched, blend, matched, moments
from wsn_localization.models.kalman import condition, predict_wander
from wsn_localization.models.persistence import Novelty

# A tag's usual speed is at least this share of the profile's, or it could never set off again.
_LEAST_SPEED = 0.2


class TagBank:
    def __init__(self, context: Context, radio: RadioSensor, targets: TargetParameters) -> None:
        self._radio, self._ground, self._parameters = radio, context.ground, context.parameters
        self._lost_after = context.lost_after
        self._size = size = context.dimensions
        blank = {
            "t": np.inf,
            "fixed": -np.inf,
            "state": np.zeros(2 * size),
            "covariance": np.eye(2 * size),
            "told": np.array(Novelty()),
            "misplacement": np.zeros((size, size)),
            "speed": context.parameters.speed,
            "surprise": 0.0,
            "silent": False,
            "floor": np.array(FloorVote(), object),
        }
        self._rows = TargetRows(blank, targets)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, target: str) -> bool:
        return self._rows.row_of(target) is not None

    def update(self, fixes: Sequence[Fix]) -> list[Pose]:
        """For fixes of distinct targets."""
        table, size, radio = self._rows, self._size, self._radio
        rows, times = table.rows_of(fixes), np.array([fix.t for fix in fixes])
        guess = Gaussian(
            np.array([f.position for f in fixes]), np.array([f.covariance for f in fixes])
        )
        unknown = np.array([unknown_share(fix) for fix in fixes])
        dt = times - table["t"][rows]
        times[dt == 0] += STAMP_STEP
        for index in np.flatnonzero((dt < 0) | (table["surprise"][rows] > LOST_SURPRISE)).tolist():
            self._restart(rows[index], fixes[index])
            dt[index] = 0.0
        elapsed = times - table["fixed"][rows]
        fresh = np.array([not fix.stale for fix in fixes]) | np.isinf(elapsed)
        way = PACE * table["speed"][rows] * elapsed
        worth, told = radio.persistence.worth(Novelty(*table["told"][rows].T), way, elapsed)
        floors = self._floors(rows, fixes, elapsed, fresh * (1 - unknown))
        on = None if floors[0] is None else np.array(floors)

        power = np.maximum(fresh * worth * (1 - unknown), 1e-12)
        state, covariance, found = self._weighed(*self._predicted(rows, dt), fixes, guess, power)
        table["t"][rows], table["state"][rows], table["covariance"][rows] = times, state, covariance
        surprise = accumulate_surprise(table["surprise"][rows], found.surprise)
        new = rows[fresh]
        table["fixed"][new], table["surprise"][new] = times[fresh], surprise[fresh]
        table["told"][new], table["silent"][new] = np.column_stack(told)[fresh], False
        self._learn_speed(rows, dt)

        # Walls shape what is reported and not the state, which one Gaussian can't bend around them.
        points = found.points + (state[:, :size] - found.mean)[:, None]
        ground = self._ground.weight(points, None if on is None else on[:, None], unknown[:, None])
        mean = moments(points, found.weights * ground)[0]
        table["misplacement"][rows] = misplacement = radio.misplacement(guess, mean, on)
        pose = Gaussian(mean, covariance[:, :size, :size] + misplacement)
        spreads = blend(guess, pose, unknown).covariance if unknown.any() else pose.covariance
        lost = (table["surprise"][rows] > LOST_SURPRISE / 2) | (unknown > 0.5)
        lost |= times - table["fixed"][rows] > self._lost_after
        columns = (times.tolist(), pose.mean, spreads, state[:, size:], floors, lost.tolist())
        return [
            Pose(t, position, spread, fix.target, None, None, velocity, floor, is_lost)
            for fix, t, position, spread, velocity, floor, is_lost in zip(
                fixes, *columns, strict=True
            )
        ]

    def silent(self, tick: Tick) -> list[Pose]:
        """A tag's last word, once it has been silent for long: it is lost."""
        table, size, row = self._rows, self._size, self._rows.row_of(tick.target)
        if row is None or table["silent"][row]:
            return []
        if tick.t - table["fixed"][row] <= self._lost_after or tick.t <= table["t"][row]:
            return []
        table["silent"][row], table["speed"][row] = True, self._parameters.speed
        covariance = self._predicted(np.array([row]), tick.t - table["t"][[row]])[1][0]
        spread = covariance[:size, :size] + table["misplacement"][row]
        position, floor = table["state"][row, :size].copy(), table["floor"][row].floor
        return [Pose(tick.t, position, spread, tick.target, floor=floor, lost=True)]

    def _predicted(self, rows: Array, dt: Array) -> tuple[Array, Array]:
        table, memory = self._rows, self._parameters.velocity_time
        state, covariance = table["state"][rows], table["covariance"][rows]
        return predict_wander(state, covariance, dt, table["speed"][rows], memory)

    def _weighed(
        self, state: Array, covariance: Array, fixes: Sequence[Fix], guess: Gaussian, power: Array
    ) -> tuple[Array, Array, Matched]:
        """Cached readings are compared with where the tag was then: x - age v."""
        size, ages = self._size, np.array([fix.age for fix in fixes])
        is_aged = ages.any()
        if is_aged:
            state, covariance = _carried(state, covariance, -ages)
        prior = Gaussian(state[:, :size], covariance[:, :size, :size])
        found = matched(prior, partial(self._radio.log_likelihood, fixes), power, guess)
        state, covariance = condition(state, covariance, found.mean, found.covariance)
        if is_aged:
            state, covariance = _carried(state, covariance, ages)
        return state, covariance, found

    def _learn_speed(self, rows: Array, dt: Array) -> None:
        """Online expectation-maximisation: s² moves towards the mean square of the velocity."""
        table, size, usual = self._rows, self._size, self._parameters.speed
        velocity, spread = table["state"][rows, size:], table["covariance"][rows, size:, size:]
        seen = (np.square(velocity).sum(axis=1) + np.trace(spread, axis1=1, axis2=2)) / size
        square = np.square(table["speed"][rows])
        square += np.minimum(dt / SPEED_TIME, 1.0) * (seen - square)
        table["speed"][rows] = np.maximum(np.sqrt(square), _LEAST_SPEED * usual)

    def _restart(self, row: int, fix: Fix) -> None:
        table, size, spread = self._rows, self._size, np.asarray(fix.covariance)
        table.clear(row)
        table["state"][row, :size] = fix.position
        table["covariance"][row] *= self._parameters.speed**2
        table["covariance"][row, :size, :size] = OPEN_MIND * spread

    def _floors(
        self, rows: Array, fixes: Sequence[Fix], elapsed: Array, beliefs: Array
    ) -> list[int | None]:
        if all(fix.floor is None for fix in fixes):
            return [None] * len(fixes)
        votes = self._rows["floor"]
        for row, fix, seconds, belief in zip(rows, fixes, elapsed, beliefs, strict=True):
            place = np.asarray(fix.position)
            votes[row] = votes[row].counting(fix.floor or 0, seconds, belief, place, self._ground)
        return [vote.floor for vote in votes[rows]]


def _carried(state: Array, covariance: Array, seconds: Array) -> tuple[Array, Array]:
    """The state with its position moved along its velocity, for as many seconds."""
    size = state.shape[1]
    carry = np.eye(size) + seconds[:, None, None] * np.eye(size, k=size // 2)
    return (carry @ state[..., None])[..., 0], carry @ covariance @ carry.swapaxes(1, 2)

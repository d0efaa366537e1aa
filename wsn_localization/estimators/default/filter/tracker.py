"""One target's fusion: a filter that follows the motion input, checked by one that does not."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from wsn_localization.core.estimates import Fix, Motion, Pose
from wsn_localization.core.inputs import Start
from wsn_localization.estimators.default.filter.belief import Belief, Context, DrivenFilter, Heading
from wsn_localization.estimators.default.filter.constant_velocity import ConstantVelocityFilter
from wsn_localization.estimators.default.filter.evidence import LOST_SURPRISE, accumulate_surprise
from wsn_localization.estimators.default.filter.floors import FloorVote
from wsn_localization.estimators.default.filter.odometry_filter import OdometryFilter
from wsn_localization.estimators.default.filter.strapdown import Strapdown

# Log odds that the motion input helps: at first, from a known start, at most, and when it is
# given up and its filter starts afresh.
_FIRST_ODDS = {"imu": -1.0, "odometry": 2.0, "steps": 2.0}
_STARTED_ODDS = 6.0
_MOST_ODDS = 12.0
_HOPELESS_ODDS = -5.0
_MOTION_TIMEOUT = 2.5
_FIX_TIMEOUT = 30.0
_PARKING_LENGTH = 0.2
_READY = 0.4


class FusionTracker:
    """The two filters' estimates are averaged by how well each has foretold the fixes."""

    def __init__(self, context: Context) -> None:
        self._context, self._persistence = context, context.evidence.persistence
        self._steps = 0
        self._forget()

    def _forget(self) -> None:
        self._unaided_filter: ConstantVelocityFilter | None = None
        self._driven: DrivenFilter | None = None
        self._heading: Heading | None = None
        self._odds: float | None = None
        self._floor = FloorVote()
        self._fixed_at = -math.inf
        self._way = self._surprise = self._parked = 0.0
        self.lost = True

    def update(self, value: Any) -> list[Pose]:
        # Seeded by the count of inputs, so that a rewind or a replay draws the same numbers.
        self._steps += 1
        random = np.random.Generator(np.random.SFC64(self._steps))
        if type(value) is Start:
            self._start(value, random)
            return []
        if self._driven is not None and self._motion_has_stopped(self._driven.last, value):
            self._release(self._driven, random)
        if type(value) is Motion:
            self._move(value, random)
        elif type(value) is Fix and (not value.stale or self._unaided_filter is None):
            self._weigh(value, random)
        return [] if self._unaided_filter is None else [self._pose(self._unaided_filter, value)]

    def _start(self, start: Start, random: np.random.Generator) -> None:
        known = None if self._unaided_filter is None else self._unaided_filter.state[0]
        floor = self._floor
        self._forget()
        if start.position is None:
            return
        size = self._context.evidence.dimensions
        given = min(size, len(start.position))
        position = np.zeros(size) if known is None else np.array(known[:size])
        # A height that was not given stays open.
        covariance = np.diag([0.0] * given + [4.0] * (size - given))
        position[:given] = start.position[:given]
        if start.covariance is not None:
            given = min(given, len(start.covariance))
            covariance[:given, :given] = start.covariance[:given, :given]
        self._unaided_filter = ConstantVelocityFilter.at_rest(
            self._context, position, covariance, random
        )
        if start.yaw is not None:
            self._heading = Heading(start.yaw, max(start.yaw_variance, 0.0))
        self._odds, self._floor, self.lost = _STARTED_ODDS, FloorVote(floor.floor), False

    @staticmethod
    def _motion_has_stopped(last: Motion, value: Any) -> bool:
        if type(value) is Motion:
            return value.source != last.source or value.t - value.duration - last.t > 1.0
        return bool(value.t - last.t > max(_MOTION_TIMEOUT, 2 * last.duration))

    def _release(self, driven: DrivenFilter, random: np.random.Generator) -> None:
        """Hands what the driven filter knew to the other, which goes on alone."""
        belief = driven.belief(driven.last.t)
        if self._odds is not None and self._odds > 0 and self._unaided_filter is not None:
            self._unaided_filter = self._unaided_filter.recentred(driven.last.t, belief, random)
            self._heading = belief.heading
        self._driven = None

    def _move(self, motion: Motion, random: np.random.Generator) -> None:
        if self._unaided_filter is None:
            return
        if self._driven is None:
            kind = Strapdown if motion.source == "imu" else OdometryFilter
            self._driven = kind.from_unaided(self._unaided_filter, motion, self._heading, random)
            self._heading = None
            self._odds = _FIRST_ODDS[motion.source] if self._odds is None else self._odds
        self._driven = self._driven.predict(motion, random)
        if motion.source != "imu":
            self._way += math.hypot(*motion.displacement[:2])
        elif not motion.stationary:
            self._way += self._context.parameters.speed * motion.duration

    def _weigh(self, fix: Fix, random: np.random.Generator) -> None:
        if self._unaided_filter is None or self._surprise > LOST_SURPRISE:
            self._forget()
            self._unaided_filter = ConstantVelocityFilter.from_fix(self._context, fix, random)
            self._fixed_at, self._floor, self.lost = fix.t, FloorVote(fix.floor, 1), False
            return
        elapsed, self._fixed_at = fix.t - self._fixed_at, fix.t
        way = self._context.parameters.speed * elapsed if self._driven is None else self._way
        self._parked = (self._parked + min(elapsed, _FIX_TIMEOUT)) * math.exp(
            -way / _PARKING_LENGTH
        )
        tempering = float(self._persistence.tempering(elapsed, way, self._parked))
        self._floor, self._way = self._floor.counting(fix.floor), 0.0
        advanced = self._unaided_filter.predict(fix.t, self._floor.floor, random)
        # The two filters can be compared only while they weigh the fixes alike.
        guided = self._driven is not None and self._driven.readiness > _READY
        eager = float(self._persistence.eagerness(tempering))
        # An accelerometer is no steadier than a lasting error, except that it tells rest.
        tempering = eager if way and isinstance(self._driven, Strapdown) else tempering
        self._unaided_filter, verdict = advanced.update(
            fix, tempering, None if guided else eager, random
        )
        surprise = verdict.surprise
        if self._driven is not None and self._odds is not None:
            self._driven, driven = self._driven.update(fix, tempering, random)
            if guided:
                gain = driven.log_evidence - verdict.log_evidence
                self._odds = min(self._odds + gain, _MOST_ODDS)
            surprise = driven.surprise if self._odds > 0 else surprise
            if self._odds < _HOPELESS_ODDS:
                self._driven = self._odds = None
        self._surprise = float(accumulate_surprise(self._surprise, surprise))
        self.lost = self._surprise > LOST_SURPRISE / 2

    def _pose(self, unaided_filter: ConstantVelocityFilter, value: Any) -> Pose:
        if self._driven is None or self._odds is None:
            belief, heading = self._unaided(unaided_filter, value.t), None
        else:
            belief = self._driven.belief(value.t)
            heading = belief.heading
            share = self._driven.readiness / (1 + math.exp(-self._odds))
            if share < 0.99:
                belief = _blend(belief, self._unaided(unaided_filter, value.t), share)
        heading = heading or self._heading
        return Pose(
            value.t,
            belief.position,
            self._persistence.honest(belief.covariance, self._driven is not None),
            value.target,
            heading.yaw if heading else None,
            heading.variance if heading else None,
            belief.velocity,
            self._floor.floor,
            self.lost or _FIX_TIMEOUT < value.t - self._fixed_at < math.inf,
        )

    def _unaided(self, unaided_filter: ConstantVelocityFilter, t: float) -> Belief:
        belief = unaided_filter.belief(t)
        if self._fixed_at == -math.inf:
            return belief
        return replace(belief, covariance=self._persistence.unaided(belief.covariance))


def _blend(a: Belief, b: Belief, share: float) -> Belief:
    apart = a.position - b.position
    covariance = share * a.covariance + (1 - share) * b.covariance
    return Belief(
        b.position + share * apart,
        covariance + share * (1 - share) * np.outer(apart, apart),
        share * a.velocity + (1 - share) * b.velocity,
    )

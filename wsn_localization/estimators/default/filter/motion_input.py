"""What a target's motion input has said lately, and what its particles have yet to follow."""

import math
from dataclasses import dataclass, replace

from wsn_localization.core.estimates import Motion

# The pace is a mean over this many seconds, where one motion does not tell it.
_RECENT = 2.0
# Steps are kept for as many seconds as a reading may be old.
_KEPT = 10.0
# Turning by a radian changes what an antenna hears as much as moving this many metres does.
_TURN_RADIUS = 0.5


def step_of(motion: Motion | None) -> complex:
    return complex(motion.displacement[0], motion.displacement[1]) if motion else 0j


@dataclass(frozen=True, slots=True)
class MotionInput:
    """`pending` joins the motions that are not yet followed, and `trail` has the recent steps with
    their times. The input last showed more of a move than a turn at the time `moved`. A target
    keeps its velocity for about `memory` seconds."""

    memory: float
    last: Motion
    pending: Motion | None = None
    trail: tuple[tuple[float, complex], ...] = ()
    moved: float = -math.inf
    # Grows by a few with each stop.
    stops: float = 0.0

    def after(self, motion: Motion) -> "MotionInput":
        trail = tuple(each for each in self.trail if each[0] > motion.t - _KEPT)
        if step := step_of(motion):
            trail = (*trail, (motion.t, step))
        pending = _joined(self.pending, motion) if self.pending else motion
        is_moving = abs(step) > _TURN_RADIUS * abs(motion.yaw_change) and not motion.stationary
        stops = self.stops + self.stall * motion.duration / self.memory
        moved = motion.t if is_moving else self.moved
        return MotionInput(self.memory, motion, pending, trail, moved, stops)

    @property
    def is_imu(self) -> bool:
        """An accelerometer tells changes of the velocity, and the other sources tell steps."""
        return self.last.source == "imu"

    @property
    def way(self) -> float:
        """The metres that are pending."""
        turn = self.pending.yaw_change if self.pending else 0.0
        return abs(step_of(self.pending)) + _TURN_RADIUS * abs(turn)

    @property
    def stall(self) -> float:
        """The suspicion, up to one, that odometry which stands still has stalled.

        Short stops are usual, and a stall begins in mid-motion. So the suspicion rises and fades.
        """
        if self.last.source != "odometry" or not self.last.stationary:
            return 0.0
        still = min((self.last.t - self.moved) / self.memory, 100.0)
        return still * math.exp(1 - still)

    def since(self, t: float) -> complex:
        return sum((step for at, step in self.trail if at > t), 0j)

    def pace(self) -> complex:
        """The velocity in the motion frame. Steps come singly, so a walker's is smoothed."""
        span = max(_RECENT * (self.last.source == "steps"), self.last.duration, 1e-3)
        return self.since(self.last.t - 0.99 * span) / span


def _joined(first: Motion, second: Motion) -> Motion:
    """One motion that does what the two do in turn."""
    dt, (xx, xv, vv), noise = second.duration, first.noise, second.noise
    return replace(
        second,
        duration=first.duration + dt,
        displacement=first.displacement + dt * first.velocity_change + second.displacement,
        velocity_change=first.velocity_change + second.velocity_change,
        yaw_change=first.yaw_change + second.yaw_change,
        noise=(xx + dt * (2 * xv + dt * vv) + noise[0], xv + dt * vv + noise[1], vv + noise[2]),
        position_gain=first.position_gain + dt * first.duration + second.position_gain,
        stationary=first.stationary and second.stationary,
    )

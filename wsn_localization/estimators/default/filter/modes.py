"""A target either does what its motion input says, or moves by itself.

Each mode has a filter, and the mode is a Markov chain, as in the interacting multiple model filter
(Blom and Bar-Shalom, 1988). Before a measurement the filters exchange the probability that has
passed between the modes, and after it

    odds(driven) ← odds(driven) · p(z | driven) / p(z | unaided).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Motion
from wsn_localization.estimators.default.filter.belief import (
    Belief,
    DrivenFilter,
    Heading,
    Place,
    Random,
)
from wsn_localization.estimators.default.filter.constant_velocity import ConstantVelocityFilter
from wsn_localization.estimators.default.filter.odometry_filter import OdometryFilter
from wsn_localization.estimators.default.filter.strapdown import Strapdown
from wsn_localization.estimators.default.filter.weighing import power_of
from wsn_localization.estimators.default.sensors.measurement import Measurement
from wsn_localization.models.gaussians import blend

# The probability that the motion input is right, when nothing has yet been compared with it.
_FIRST_TRUST = {"imu": 0.3, "odometry": 0.9, "steps": 0.99}
_MOST_ODDS = 12.0
# While the driven filter is trusted and steady, the other only stands by, with this many times
# fewer particles. It has them back below the first trust, and gives them up above the second.
_STANDBY = 4
_SURE_TRUST = (0.8, 0.9)
# The mean times, in seconds, until motion input fails and until it is right again.
_TIME_TO_FAIL = 3000.0
_TIME_TO_RETURN = 30.0
# Odometry that has stood still for longer than a short pause may have stalled. The rate of that
# is in 1/s, and fades over so many seconds, since a stall mostly begins in mid-motion.
_PAUSE = 1.0
_STALL_RATE = 0.2
_STALL_TIME = 5.0
# At a standstill the tempering would leave no evidence, so the modes are judged this far towards
# the unaided filter's power.
_STALL_EAGERNESS = 0.7
# Motion input has paused after this many seconds of silence. After a hole of the second length,
# it knows less of the position than the unaided filter does.
_MOTION_TIMEOUT = 1.0
_LONG_HOLE = 4.0


@dataclass(frozen=True)
class Modes:
    """`trust` is the probability of the driven mode, or None before there is any to judge.

    While the motion input is silent the driven filter waits, and the other goes on alone.
    """

    unaided: ConstantVelocityFilter
    driven: DrivenFilter | None = None
    trust: float | None = None
    is_waiting: bool = False
    # The heading that is known while no driven filter runs.
    heading: Heading | None = None
    # Seconds for which the odometry or the steps have stood still.
    still: float = 0.0

    @property
    def weight(self) -> float:
        """The driven filter's share of the estimate."""
        return 0.0 if self.driven is None or self.is_waiting else self.trust or 0.0

    @property
    def steadiness(self) -> float:
        return 0.0 if self.driven is None else self.weight * self.driven.steadiness

    def predict(self, motion: Motion, place: Place, random: Random) -> "Modes":
        modes, driven = self, self.driven
        if driven is not None:
            hole = motion.t - motion.duration - driven.last.t
            is_imu = motion.source == "imu"
            if motion.source != driven.last.source or (is_imu and hole > _MOTION_TIMEOUT):
                modes, driven = self._waiting(place, random), None
            elif self.is_waiting and hole > 0:
                share = -math.expm1(-((hole / _LONG_HOLE) ** 2))
                driven = driven.mixed(self.unaided, share, random)
        unaided = modes.unaided
        if driven is None:
            kind = Strapdown if motion.source == "imu" else OdometryFilter
            driven = kind.from_unaided(unaided.context, unaided, motion, modes.heading, random)
        trust = _FIRST_TRUST[motion.source] if self.trust is None else self.trust
        is_still = motion.stationary and motion.source != "imu"
        still = self.still + motion.duration if is_still else 0.0
        return Modes(unaided, driven.predict(motion, place, random), trust, still=still)

    def at(self, t: float, place: Place, random: Random) -> "Modes":
        """Notices motion input that has fallen silent."""
        last = None if self.driven is None else self.driven.last
        is_silent = last is not None and t - last.t > max(_MOTION_TIMEOUT, 2 * last.duration)
        return self._waiting(place, random) if is_silent else self

    def update(
        self, measurement: Measurement, t: float, tempering: float, place: Place, random: Random
    ) -> tuple["Modes", float]:
        """Also gives the surprise of the mode that expected the measurement more."""
        sharpness, unknown = measurement.sharpness, measurement.unknown or 0.0
        eager = float(power_of(tempering, sharpness, 0.0, unknown))
        driven, trust = self.driven, self.weight
        particles = self.unaided.context.parameters.particles
        if driven is None or not trust:
            if measurement.needs_heading:
                return self, 0.0
            unaided = self.unaided.sized(particles, random).predict(t, place, random)
            unaided, alone = unaided.update(measurement, eager, eager, place, random)
            return replace(self, unaided=unaided), alone.surprise
        power = float(power_of(tempering, sharpness, driven.steadiness, unknown))
        if measurement.needs_heading:
            driven = driven.update(measurement, t, power, power, place, random)[0]
            return replace(self, driven=driven), 0.0

        # Evidence compares the modes fairly only while both listen equally hard.
        elapsed = t - self.unaided.t if t > self.unaided.t else 0.0
        rate, judged_at, own = 1 / _TIME_TO_FAIL, power, eager * (power / eager) ** trust
        if self.still > _PAUSE:
            rate += _STALL_RATE * math.exp(-self.still / _STALL_TIME)
            # If the odometry has stalled, the target moves on, and its readings' errors renew.
            roamed = self.unaided.context.parameters.speed * elapsed
            renewed = measurement.persistence.tempering(elapsed, roamed)
            own = float(power_of(renewed, sharpness, 0.0, unknown))
            judged_at = power * (own / power) ** _STALL_EAGERNESS
        fails = trust * -math.expm1(-min(rate * elapsed, _MOST_ODDS))
        returns = (1 - trust) * -math.expm1(-elapsed / _TIME_TO_RETURN)
        trust += returns - fails
        count = particles if trust < _SURE_TRUST[0] else len(self.unaided.cloud)
        count = particles // _STANDBY if trust * driven.steadiness > _SURE_TRUST[1] else count
        moved = self.unaided.sized(count, random).predict(t, place, random)
        unaided = moved.mixed(driven, fails / (1 - trust), random)
        driven = driven.mixed(moved, returns / trust, random)

        unaided, alone = unaided.update(measurement, own, judged_at, place, random)
        driven, aided = driven.update(measurement, t, power, judged_at, place, random)
        odds = math.log(trust / (1 - trust)) + aided.log_evidence - alone.log_evidence
        trust = 1 / (1 + math.exp(-min(max(odds, -_MOST_ODDS), _MOST_ODDS)))
        surprise = min(aided.surprise, alone.surprise)
        return replace(self, unaided=unaided, driven=driven, trust=trust), surprise

    def belief(self, t: float) -> Belief:
        weight = self.weight
        if self.driven is None or not weight:
            return self.unaided.belief(t)._replace(heading=self.heading)
        aided = self.driven.belief(t)
        if weight > 0.995:
            return aided
        alone = self.unaided.belief(t)
        velocity = weight * aided.velocity + (1 - weight) * alone.velocity
        return Belief(blend(aided.position, alone.position, weight), velocity, aided.heading)

    def draw(self, count: int, random: Random) -> Array:
        """Equally likely positions."""
        aided = round(self.weight * count)
        parts = [self.unaided.draw(count - aided, random)] if aided < count else []
        if self.driven is not None and aided:
            parts.append(self.driven.draw(aided, random)[0])
        return np.vstack(parts)

    def _waiting(self, place: Place, random: Random) -> "Modes":
        """The driven filter weighs nothing meanwhile, since odometry that comes back tells the
        whole way of its silence, and that way must count only once."""
        driven, trust = self.driven, self.weight
        if driven is None or not trust:
            return self
        unaided = self.unaided.predict(max(driven.last.t, self.unaided.t), place, random)
        heading = driven.belief(driven.last.t).heading if trust > 0.5 else None
        return Modes(unaided.mixed(driven, trust, random), driven, trust, True, heading)

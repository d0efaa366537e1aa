"""How particles move: by themselves, by odometry or steps, or by an accelerometer.

`wander`, `drive` and `accelerate` change the states in place, and give the moves (D, N).
"""

import cmath
import math

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Motion
from wsn_localization.estimators.default.filter.context import Context
from wsn_localization.estimators.default.filter.motion_input import step_of
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.filter.particles import Random
from wsn_localization.models.kalman import wander_model

# The rows of a rig. ANGLE turns the motion frame into the map's, and SCALE is a logarithm. The
# last three rows of an IMU's rig are its accelerometer's bias instead.
ANGLE, SCALE, DRIFT, TURN_GAIN, NOISE = range(5)
_BIAS = DRIFT

# A target keeps its usual speed for about this many seconds.
SPEED_TIME = 60.0
# The usual errors of a rig's heading, in radians for each metre and for each radian turned. Most
# rigs are good and a few are far off, so they are drawn from Student's t.
_DRIFT = 0.007
_TURN_GAIN = 0.017
# The logarithm of the odometry's noise has this deviation, and holds for about this many metres.
_NOISE_SPREAD = 0.7
_NOISE_LENGTH = 5.0
# A compass indoors is off by about this much, in radians.
_COMPASS_NOISE = 0.1
# The usual turn in a second that the motion input misses while it is wrong. Its tail is Cauchy's.
_UNSEEN_TURN = 0.05


def new_rigs(motion: Motion, context: Context, count: int, random: Random) -> Array:
    """Headings and calibrations from the prior."""
    parameters, gait, rig = context.parameters, context.gait, np.zeros((5, count))
    rig[ANGLE] = random.uniform(-math.pi, math.pi, count)
    if motion.absolute_yaw:
        aligned = np.flatnonzero(random.random(count) < parameters.aligned_heading_probability)
        deviation = min(gait.compass_deviation, _COMPASS_NOISE)
        rig[ANGLE, aligned] = random.normal(gait.compass_offset, deviation, len(aligned))
    if motion.source == "imu":
        rig[_BIAS:] = random.normal(0.0, parameters.acceleration_bias, (3, count))
        return rig
    errors = random.standard_t(2, (3, count)).clip(-20, 20)
    rig[NOISE] = random.normal(0.0, _NOISE_SPREAD, count)
    rig[SCALE] = parameters.scale_noise / 2 * errors[0]
    if motion.source == "steps":
        rig[SCALE] = random.normal(math.log(gait.scale), parameters.scale_noise, count)
    if not motion.absolute_yaw:
        rig[DRIFT], rig[TURN_GAIN] = _DRIFT * errors[1], _TURN_GAIN * errors[2]
    return rig


def frames_of(rig: Array) -> Array:
    """exp(scale + iθ). Single precision makes the sines many times faster."""
    angle, length = rig[ANGLE].astype(np.float32), np.exp(rig[SCALE].astype(np.float32))
    frames = np.empty(len(angle), complex)
    frames.real, frames.imag = length * np.cos(angle), length * np.sin(angle)
    return frames


def planar(points: Array, size: int) -> Array:
    """Complex numbers as the columns of an array with so many rows."""
    rows = np.zeros((size, len(points)))
    rows[0], rows[1] = points.real, points.imag
    return rows


def new_gaits(speeds: Array, size: int, random: Random) -> Array:
    """Velocities for these usual speeds, and under them the speeds."""
    return np.vstack([speeds * random.standard_normal((size, len(speeds))), speeds])


def wander(gaits: Array, dt: float, parameters: FusionParameters, random: Random) -> Array:
    """dv = -v dt / τ + s √(2 / τ) dW, where now and then the usual speed s is drawn anew.

    A slow target takes the same bends as a fast one, only later, so τ grows as 1 / s.
    """
    size, count = len(gaits) - 1, gaits.shape[1]
    changing = np.flatnonzero(random.random(count) < dt / SPEED_TIME)
    speeds = parameters.speed * np.abs(random.standard_normal(len(changing))) + 1e-3
    gaits[:, changing] = new_gaits(speeds, size, random)
    memory = parameters.velocity_time * parameters.speed / gaits[-1]
    reach, decay, xx, xv, vv = wander_model(dt, 1.0, memory)
    shift, jolt = gaits[-1] * _integrated_noise(xx, xv, vv, (size, count), random)
    moves = reach * gaits[:-1] + shift
    gaits[:-1] = decay * gaits[:-1] + jolt
    return np.asarray(moves)


def turned_unseen(rig: Array, seconds: float, random: Random) -> Array:
    rig, cauchy = rig.copy(), np.tan(math.pi * random.random(rig.shape[1], np.float32))
    rig[ANGLE] += _UNSEEN_TURN * seconds * cauchy
    return rig


def drive(
    velocities: Array, rig: Array, motion: Motion, parameters: FusionParameters, random: Random
) -> Array:
    """For a step u of length d in the motion frame, with a turn φ:

        θ ← θ + drift d + turn_gain φ + noise,    x ← x + exp(scale + iθ) u + noise.

    This is the odometry model of Thrun, Burgard and Fox (2005), chapter 5.4, with the errors that
    a rig repeats, and the size of its noise, taken into the state.
    """
    (size, count), step, turn = velocities.shape, step_of(motion), motion.yaw_change
    way = abs(step)
    changing = np.flatnonzero(random.random(count) < way / _NOISE_LENGTH)
    rig[NOISE, changing] = random.normal(0.0, _NOISE_SPREAD, len(changing))
    noise = random.standard_normal((size + 1, count), np.float32)
    noise *= np.exp(rig[NOISE].astype(np.float32))
    turn_noise = math.sqrt(
        parameters.rotation_noise_from_translation**2 * way
        + parameters.rotation_noise_from_rotation**2 * abs(turn)
    )
    rig[ANGLE] += way * rig[DRIFT] + turn * rig[TURN_GAIN] + turn_noise * noise[size]
    moves = planar(frames_of(rig) * step, size)
    moves += parameters.position_noise_from_translation * math.sqrt(way) * noise[:size]
    return moves


def accelerate(
    velocities: Array, rig: Array, motion: Motion, parameters: FusionParameters, random: Random
) -> Array:
    """Strapdown integration. The bias is kept on the map's axes, so it turns with the body."""
    (size, count), frames, dt = velocities.shape, frames_of(rig), motion.duration
    bias = rig[_BIAS : _BIAS + size]
    turned = (bias[0] + 1j * bias[1]) * cmath.rect(1.0, motion.yaw_change)
    bias[:2] = turned.real, turned.imag
    bias += parameters.acceleration_bias_drift * math.sqrt(dt) * random.standard_normal(bias.shape)
    shift, jolt = _integrated_noise(*motion.noise, (size, count), random)
    for noise, vector in ((shift, motion.displacement), (jolt, motion.velocity_change)):
        noise += planar(frames * complex(vector[0], vector[1]), size)
        noise[2:] += vector[2]
    if motion.stationary:
        # Whether it stands or cruises, all that the accelerometer feels is its bias. A particle
        # that is far slower than the target's usual speed stands.
        bias[:] = jolt / dt
        velocities *= np.square(velocities).sum(axis=0) > (parameters.speed / 3) ** 2
        return np.asarray(dt * velocities)
    moves = dt * velocities + shift - motion.position_gain * bias
    velocities += jolt - dt * bias
    return np.asarray(moves)


def _integrated_noise(
    xx: Array | float, xv: Array | float, vv: Array | float, shape: tuple[int, int], random: Random
) -> Array:
    """Errors of position and of velocity with these variances and this covariance."""
    noise = random.standard_normal((2, *shape), np.float32)
    root = np.sqrt(vv)
    slope = xv / (root + 1e-30)
    noise[0] = np.sqrt(np.maximum(xx - slope * slope, 0.0)) * noise[0] + slope * noise[1]
    noise[1] *= root
    return noise

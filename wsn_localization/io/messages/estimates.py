"""What the stages compute, to and from this package's messages."""

from typing import get_args

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import (
    Box,
    Fix,
    Handover,
    Hypotheses,
    LevelField,
    LocalFix,
    Motion,
    MotionSource,
    Pose,
    ZoneEstimate,
)
from wsn_localization.core.inputs import Scan
from wsn_localization.io.messages.fields import (
    bounds_of,
    doubles,
    finite,
    floor_of,
    gaussian_of,
    labelled,
    located,
    mixture_of,
    set_bounds,
    set_mixture,
    shaped,
)
from wsn_localization.io.messages.geometry import (
    coordinates_of,
    seconds,
    set_point,
    stamped,
)
from wsn_localization.io.messages.message import Message

_MOTION_SOURCES = get_args(MotionSource)


def fill_fix(message: Message, fix: Fix, frame: str = "map") -> Message:
    located(message, fix, frame)
    message.has_bounds = set_bounds(message.low, message.high, fix.bounds)
    if fix.mixture is not None:
        set_mixture(message, fix.mixture)
    message.zones, message.zone_masses = list(fix.zones), doubles(fix.zone_masses)
    if fix.scan is not None:
        message.anchors, message.rssi = list(fix.scan.anchors), doubles(fix.scan.rssi)
        if fix.scan.age is not None:
            message.age = doubles(fix.scan.age)
    message.stale, message.lag = bool(fix.stale), float(fix.age)
    return message


def fix_from(message: Message) -> Fix:
    t, size, target = seconds(message.header.stamp), message.dimensions, message.target
    fix = Fix(t, None, None, target, floor_of(message), stale=message.stale)
    fix.age = float(finite(np.array(message.lag)))
    if size:
        fix.position, fix.covariance = gaussian_of(message)
    if message.has_bounds:
        fix.bounds = bounds_of(message.low, message.high, size)
    if len(message.mixture_weights):
        fix.mixture = mixture_of(message)
    if message.zones:
        fix.zones = tuple(message.zones)
        fix.zone_masses = tuple(shaped(message.zone_masses, len(fix.zones)).tolist())
    if count := len(message.anchors):
        age = shaped(message.age, count) if len(message.age) else None
        rssi = shaped(message.rssi, count)
        fix.scan = Scan(t, tuple(message.anchors), rssi, age, target, fix.stale)
    return fix


def fill_local_fix(message: Message, fix: LocalFix, frame: str = "map") -> Message:
    located(message, fix, frame)
    message.head, message.head_rssi = int(fix.head), float(fix.head_rssi)
    return message


def local_fix_from(message: Message) -> LocalFix:
    t, (position, covariance) = seconds(message.header.stamp), gaussian_of(message)
    head, rssi = message.head, message.head_rssi
    return LocalFix(t, head, rssi, position, covariance, message.target, floor_of(message))


def fill_handover(message: Message, handover: Handover, frame: str = "map") -> Message:
    stamped(message, handover.t, frame)
    message.target, message.leader = handover.target, handover.leader
    message.mean, message.covariance = doubles(handover.mean), doubles(handover.covariance)
    return message


def handover_from(message: Message) -> Handover:
    size = len(message.mean)
    mean, covariance = shaped(message.mean, size), shaped(message.covariance, size, size)
    return Handover(seconds(message.header.stamp), message.leader, mean, covariance, message.target)


def fill_motion(message: Message, motion: Motion, frame: str = "odom") -> Message:
    stamped(message, motion.t, frame)
    message.target, message.source = motion.target, motion.source
    set_point(message.displacement, motion.displacement)
    set_point(message.velocity_change, motion.velocity_change)
    message.yaw, message.yaw_change = float(motion.yaw), float(motion.yaw_change)
    message.duration, message.position_gain = float(motion.duration), float(motion.position_gain)
    message.noise[:] = motion.noise
    message.stationary, message.absolute_yaw = bool(motion.stationary), bool(motion.absolute_yaw)
    return message


def motion_from(message: Message) -> Motion:
    if message.source not in _MOTION_SOURCES:
        raise InputError("unknown source of motion")
    scalars = (message.duration, message.yaw, message.yaw_change, message.position_gain)
    displacement = coordinates_of(message.displacement, 3)
    velocity_change = coordinates_of(message.velocity_change, 3)
    finite(np.concatenate((scalars, displacement, velocity_change, message.noise)))
    return Motion(
        seconds(message.header.stamp),
        message.duration,
        message.source,
        displacement,
        velocity_change,
        message.yaw,
        message.yaw_change,
        tuple(message.noise.tolist()),
        message.position_gain,
        message.stationary,
        message.absolute_yaw,
        message.target,
    )


def fill_level_field(message: Message, level: LevelField, frame: str = "odom") -> Message:
    stamped(message, level.t, frame).target = level.target
    message.duration, message.yaw = float(level.duration), float(level.yaw)
    set_point(message.field, level.field)
    return message


def level_field_from(message: Message) -> LevelField:
    field = finite(coordinates_of(message.field, 3))
    duration, yaw = finite(np.array((message.duration, message.yaw))).tolist()
    return LevelField(seconds(message.header.stamp), duration, field, yaw, message.target)


def fill_hypotheses(message: Message, hypotheses: Hypotheses, frame: str = "map") -> Message:
    stamped(message, hypotheses.t, frame).target = hypotheses.target
    message.dimensions = hypotheses.mixture.means.shape[1]
    set_mixture(message, hypotheses.mixture)
    if hypotheses.floors is not None:
        message.floors = [int(floor) for floor in hypotheses.floors]
    return message


def hypotheses_from(message: Message) -> Hypotheses:
    mixture = mixture_of(message)
    if not (count := len(mixture.weights)) or message.dimensions not in (2, 3):
        raise InputError("hypotheses without a position")
    floors = shaped(message.floors, count).astype(int) if len(message.floors) else None
    return Hypotheses(seconds(message.header.stamp), mixture, floors, message.target)


def fill_estimate(message: Message, pose: Pose, frame: str = "map") -> Message:
    located(message, pose, frame)
    if pose.yaw is not None:
        message.has_yaw, message.yaw = True, float(pose.yaw)
    message.yaw_variance = -1.0 if pose.yaw_variance is None else float(pose.yaw_variance)
    if pose.velocity is not None:
        message.has_velocity = True
        set_point(message.velocity, pose.velocity)
    message.lost = bool(pose.lost)
    return message


def estimate_from(message: Message) -> Pose:
    position, covariance = gaussian_of(message)
    return Pose(
        seconds(message.header.stamp),
        position,
        covariance,
        message.target,
        message.yaw if message.has_yaw else None,
        message.yaw_variance if message.yaw_variance >= 0 else None,
        coordinates_of(message.velocity, len(position)) if message.has_velocity else None,
        floor_of(message),
        message.lost,
    )


def fill_box(message: Message, box: Box, frame: str = "map") -> Message:
    labelled(message, box, frame)
    message.dimensions, message.coverage = len(box.bounds.low), float(box.coverage or 0.0)
    set_bounds(message.low, message.high, box.bounds)
    corners = message.fingerprint_low, message.fingerprint_high
    message.has_fingerprint = set_bounds(*corners, box.fingerprint)
    message.has_motion = set_bounds(message.motion_low, message.motion_high, box.motion)
    return message


def box_from(message: Message) -> Box:
    size = message.dimensions
    box = Box(seconds(message.header.stamp), bounds_of(message.low, message.high, size))
    box.target, box.coverage, box.floor = (
        message.target,
        message.coverage or None,
        floor_of(message),
    )
    if message.has_fingerprint:
        box.fingerprint = bounds_of(message.fingerprint_low, message.fingerprint_high, size)
    if message.has_motion:
        box.motion = bounds_of(message.motion_low, message.motion_high, size)
    return box


def fill_zone(message: Message, zone: ZoneEstimate, frame: str = "map") -> Message:
    stamped(message, zone.t, frame)
    message.target, message.zone, message.candidates = zone.target, zone.zone, list(zone.candidates)
    message.masses, message.beliefs = doubles(zone.masses), doubles(zone.beliefs)
    message.plausibilities, message.conflict = doubles(zone.plausibilities), float(zone.conflict)
    return message


def zone_from(message: Message) -> ZoneEstimate:
    return ZoneEstimate(
        seconds(message.header.stamp),
        message.zone,
        tuple(message.candidates),
        tuple(message.masses),
        tuple(message.beliefs),
        tuple(message.plausibilities),
        message.conflict,
        message.target,
    )

"""Quaternions (x, y, z, w) on plain floats: at 200 Hz, array calls would cost ten times more."""

import math

from wsn_localization.core.inputs import Quaternion, Vector3


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def inverse(q: Quaternion) -> Quaternion:
    return (-q[0], -q[1], -q[2], q[3])


def normalized(q: Quaternion) -> Quaternion | None:
    """None for the zeros that drivers send when they have no orientation."""
    norm = math.hypot(*q)
    return (q[0] / norm, q[1] / norm, q[2] / norm, q[3] / norm) if norm > 1e-3 else None


def rotate(q: Quaternion, v: Vector3) -> Vector3:
    x, y, z, w = q
    tx, ty, tz = 2 * (y * v[2] - z * v[1]), 2 * (z * v[0] - x * v[2]), 2 * (x * v[1] - y * v[0])
    return (
        v[0] + w * tx + y * tz - z * ty,
        v[1] + w * ty + z * tx - x * tz,
        v[2] + w * tz + x * ty - y * tx,
    )


def from_rotation_vector(x: float, y: float, z: float) -> Quaternion:
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle else 0.0
    return (x * scale, y * scale, z * scale, math.cos(angle / 2))


def levelling(up: Vector3, share: float) -> Quaternion:
    """That share of the shortest rotation that turns `up` onto the z axis."""
    sideways = math.hypot(up[0], up[1])
    angle = share * math.atan2(sideways, up[2])
    if not sideways:
        return from_rotation_vector(angle, 0.0, 0.0)
    return from_rotation_vector(angle * up[1] / sideways, -angle * up[0] / sideways, 0.0)


def yaw_of(q: Quaternion) -> float:
    x, y, z, w = q
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def from_yaw(yaw: float) -> Quaternion:
    return (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))

"""Reads the fast sensors and /tf straight from their CDR bytes.

Building a Python Imu or Odometry message costs several times what the inertial stage does.
"""

import struct

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, MagneticField, OdometrySample
from wsn_localization.io.messages.geometry import heading
from wsn_localization.io.messages.transforms import Link

# Byte 1 of the 4-byte preamble gives the byte order. Alignment counts from the preamble's end.
_PREAMBLE = 4
_FRAME_AT = _PREAMBLE + 12


def _layouts(fields: str) -> tuple[struct.Struct, struct.Struct]:
    return struct.Struct(">" + fields), struct.Struct("<" + fields)


_HEADER = _layouts("iII")
_LENGTH = _layouts("I")
# Orientation, angular velocity and acceleration, each with element 0 of its covariance.
_IMU = _layouts("5d64x4d64x4d")
_POSE = _layouts("7d")
_VECTOR = _layouts("3d")


def imu_from(data: bytes) -> ImuSample:
    order = data[1] & 1
    sec, nanosec, length = _HEADER[order].unpack_from(data, _PREAMBLE)
    x = _IMU[order].unpack_from(data, _aligned(_FRAME_AT + length, 8))
    if x[12] == -1.0:
        raise InputError("IMU without acceleration")
    has_orientation = x[4] != -1.0 and any(x[:4])
    turn_rate = (0.0, 0.0, 0.0) if x[8] == -1.0 else x[5:8]
    return ImuSample(sec + nanosec / 1e9, x[9:12], turn_rate, x[:4] if has_orientation else None)


def odometry_from(data: bytes) -> OdometrySample:
    order = data[1] & 1
    sec, nanosec, length = _HEADER[order].unpack_from(data, _PREAMBLE)
    child_at = _aligned(_FRAME_AT + length, 4)
    (child_length,) = _LENGTH[order].unpack_from(data, child_at)
    x, y, _, *turn = _POSE[order].unpack_from(data, _aligned(child_at + 4 + child_length, 8))
    return OdometrySample(sec + nanosec / 1e9, x, y, heading(*turn))


def odometry_child(data: bytes) -> str:
    """The frame whose pose a nav_msgs/Odometry gives."""
    return _frame_at(data, _aligned(_frame_at(data, _FRAME_AT - 4)[1], 4))[0]


def magnetic_field_from(data: bytes) -> MagneticField:
    order = data[1] & 1
    sec, nanosec, length = _HEADER[order].unpack_from(data, _PREAMBLE)
    x, y, z = _VECTOR[order].unpack_from(data, _aligned(_FRAME_AT + length, 8))
    return MagneticField(sec + nanosec / 1e9, (x, y, z))


def links_from(data: bytes, static: bool = False) -> list[Link]:
    """From a tf2_msgs/TFMessage."""
    order, at, links = data[1] & 1, _PREAMBLE + 4, []
    for _ in range(_LENGTH[order].unpack_from(data, _PREAMBLE)[0]):
        sec, nanosec, _ = _HEADER[order].unpack_from(data, at)
        parent, at = _frame_at(data, at + 8)
        child, at = _frame_at(data, _aligned(at, 4))
        at = _aligned(at, 8)
        pose = _POSE[order].unpack_from(data, at)
        at += _POSE[order].size
        t = None if static else sec + nanosec / 1e9
        links.append(Link(parent, child, t, pose[:3], pose[3:]))
    return links


def frame_of(data: bytes) -> str:
    """The frame_id of any message that begins with a header. It is empty if that is cut off."""
    if len(data) < _FRAME_AT:
        return ""
    length = _HEADER[data[1] & 1].unpack_from(data, _PREAMBLE)[2]
    return data[_FRAME_AT : _FRAME_AT + length - 1].decode(errors="replace")


def _frame_at(data: bytes, at: int) -> tuple[str, int]:
    """A frame's name, and where it ends."""
    end = at + 4 + _LENGTH[data[1] & 1].unpack_from(data, at)[0]
    return data[at + 4 : end - 1].decode(errors="replace").lstrip("/"), end


def _aligned(offset: int, size: int) -> int:
    return offset + (_PREAMBLE - offset) % size

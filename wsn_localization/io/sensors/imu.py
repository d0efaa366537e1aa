"""An IMU: imu.csv and sensor_msgs/Imu."""

from collections.abc import Iterator

import numpy as np

from wsn_localization.core.inputs import ImuSample
from wsn_localization.io.messages import wire
from wsn_localization.io.messages.geometry import set_point, stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.columns import sample_columns
from wsn_localization.io.sensors.sensor import Row, Sensor
from wsn_localization.io.sensors.timed_file import Columns, TimedFile
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.table import Table

_READINGS = ("ax", "ay", "az", "gx", "gy", "gz")
_ORIENTATION = ("qx", "qy", "qz", "qw")


def _read(file: TimedFile) -> Iterator[ImuSample]:
    def columns(table: Table, cells: Cells) -> Columns:
        oriented = any(name in table for name in _ORIENTATION)
        return sample_columns(table, cells, _READINGS + (_ORIENTATION if oriented else ()))

    for block in file.blocks(columns):
        values = block["values"]
        oriented = (np.abs(np.nan_to_num(values[:, 6:])).sum(axis=1) > 0).tolist()
        rows = zip(block["t"].tolist(), values.tolist(), oriented, block["target"], strict=True)
        for t, row, has_orientation, target in rows:
            orientation = (row[6], row[7], row[8], row[9]) if has_orientation else None
            yield ImuSample(
                t, (row[0], row[1], row[2]), (row[3], row[4], row[5]), orientation, target
            )


def _rows(sample: ImuSample) -> Iterator[Row]:
    turn = (None,) * 4 if sample.orientation is None else sample.orientation
    yield sample.t, *sample.acceleration, *sample.angular_velocity, *turn, sample.target or None


def _fill(message: Message, sample: ImuSample, frame: str = "base_link") -> Message:
    stamped(message, sample.t, frame)
    set_point(message.linear_acceleration, sample.acceleration)
    set_point(message.angular_velocity, sample.angular_velocity)
    if sample.orientation is None:
        message.orientation_covariance[0] = -1.0
    else:
        turn = message.orientation
        turn.x, turn.y, turn.z, turn.w = map(float, sample.orientation)
    return message


IMU = Sensor(
    "imu",
    ImuSample,
    columns=("t", *_READINGS),
    optional_columns=(*_ORIENTATION, "target"),
    read=_read,
    rows=_rows,
    message="sensor_msgs/msg/Imu",
    fill=_fill,
    decode=wire.imu_from,
    frames=("base",),
    raw=True,
)

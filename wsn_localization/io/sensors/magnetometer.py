"""A magnetometer: mag.csv and sensor_msgs/MagneticField."""

from collections.abc import Iterator

from wsn_localization.core.inputs import MagneticField
from wsn_localization.io.messages import wire
from wsn_localization.io.messages.geometry import set_point, stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.columns import samples
from wsn_localization.io.sensors.sensor import Row, Sensor
from wsn_localization.io.sensors.timed_file import TimedFile

_FIELD = ("mx", "my", "mz")


def _read(file: TimedFile) -> Iterator[MagneticField]:
    for t, (x, y, z), target in samples(file, _FIELD):
        yield MagneticField(t, (x, y, z), target)


def _rows(sample: MagneticField) -> Iterator[Row]:
    yield sample.t, *sample.field, sample.target or None


def _fill(message: Message, sample: MagneticField, frame: str = "base_link") -> Message:
    set_point(stamped(message, sample.t, frame).magnetic_field, sample.field)
    return message


MAGNETOMETER = Sensor(
    "mag",
    MagneticField,
    columns=("t", *_FIELD),
    optional_columns=("target",),
    read=_read,
    rows=_rows,
    message="sensor_msgs/msg/MagneticField",
    fill=_fill,
    decode=wire.magnetic_field_from,
    frames=("base",),
    raw=True,
)

"""Traces of the Indoor Location Competition 2.0: Unix milliseconds, a type and tabs."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from wsn_localization.core.inputs import Mark
from wsn_localization.drivers.phones.lines import lines_of, read_each
from wsn_localization.drivers.phones.readings import (
    MICROTESLA,
    PhoneReadings,
    Samples,
    add_level,
    number,
    quaternions_of,
    seconds,
)
from wsn_localization.io.files.limits import MAX_COORDINATE
from wsn_localization.io.files.text import read_chunks

SIGNATURE = re.compile(rb"^\d+\tTYPE_[A-Z_]+\t", re.MULTILINE)
_VECTORS = ("TYPE_ACCELEROMETER", "TYPE_GYROSCOPE", "TYPE_ROTATION_VECTOR", "TYPE_MAGNETIC_FIELD")
_FLOOR_NAME = re.compile(rb"^#.*\tFloorName:(?:(B)|[FL])?(\d{1,3})(?:(B)|F)?\s", re.MULTILINE)


def read_trace(path: Path, marks_only: bool = False) -> PhoneReadings:
    readings, samples, floor = PhoneReadings(), Samples(), _floor(path)

    def add(line: str) -> None:
        stamp, kind, *fields = line.rstrip().split("\t")
        if kind in _VECTORS:
            samples.add(kind, seconds(stamp, 1e3), fields[:3])
        elif kind == "TYPE_WIFI":
            *_ssid, bssid, rssi, _frequency, seen = fields
            add_level(readings.wifi, seconds(stamp, 1e3), bssid, rssi, seconds(seen, 1e3))
        elif kind == "TYPE_BEACON":
            # Many beacons of one building share their UUID, major and minor.
            _uuid, _major, _minor, _power, rssi, _distance, address = fields[:7]
            add_level(readings.bluetooth, seconds(stamp, 1e3), address, rssi)
        elif kind == "TYPE_WAYPOINT":
            x, y = (number(value, MAX_COORDINATE) for value in fields[:2])
            readings.marks.append(Mark(seconds(stamp, 1e3), np.array([x, y]), floor))

    lines = lines_of(path, "#")
    read_each(path, (row for row in lines if not marks_only or "TYPE_WAYPOINT" in row[1]), add)
    acceleration, angular_velocity, rotation, field = map(samples.series, _VECTORS)
    readings.acceleration, readings.angular_velocity = acceleration, angular_velocity
    readings.orientation = quaternions_of(rotation)
    readings.magnetic_field = field and field.scaled(MICROTESLA)
    return readings


def _floor(path: Path) -> int | None:
    """F2, 2F and L2 are floor 2, and B1 is floor -1."""
    for _, start in islice(read_chunks(path), 1):
        if name := _FLOOR_NAME.search(start):
            return -int(name[2]) if name[1] or name[3] else int(name[2])
    return None

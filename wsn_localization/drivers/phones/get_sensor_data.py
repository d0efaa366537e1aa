"""Logs of GetSensorData, the app of the IPIN competitions: a tag, the app's time and semicolons."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Mark
from wsn_localization.drivers.phones.lines import lines_of, read_each
from wsn_localization.drivers.phones.readings import (
    MICROTESLA,
    Level,
    PhoneReadings,
    Samples,
    Series,
    add_level,
    number,
    quaternions_of,
    seconds,
)
from wsn_localization.io.files.text import warn
from wsn_localization.io.tables.coordinates import in_metres
from wsn_localization.io.tables.layout import Layout

SIGNATURE = re.compile(rb"^(?:ACCE|GYRO|MAGN|AHRS|WIFI|BLE4|POSI);\d+\.\d+;", re.MULTILINE)
# Where each sensor's x, y and z start among the fields that follow the app's time.
_VECTORS = {"ACCE": 1, "GYRO": 1, "AHRS": 4, "MAGN": 1}
# Seconds. A sensor's clock that strays further from the app's has been reset or has slept.
_LONGEST_DELAY = 2.0
_OLDEST_READING = 600.0
_LARGEST_CLOCK = 1e12


def read_log(path: Path) -> PhoneReadings:
    """Everything but the marks, on the app's clock."""
    readings, samples = PhoneReadings(), Samples()

    def add(line: str) -> None:
        tag, stamp, *fields = line.strip().rstrip(";").split(";")
        if start := _VECTORS.get(tag):
            clock, *_ = fields
            # The sensor's time keeps samples apart that the app read within one of its ticks.
            samples.add(tag, number(clock, _LARGEST_CLOCK), [stamp, *fields[start : start + 3]], 4)
        elif tag == "WIFI":
            # The SSID may hold semicolons, and early versions give no frequency.
            clock, *_ssid, before, last, rssi = fields
            bssid = before if last.isdigit() else last
            add_level(readings.wifi, seconds(stamp), bssid, rssi, number(clock, _LARGEST_CLOCK))
        elif tag == "BLE4":
            kind, address, rssi = fields[:3]
            if kind.casefold() in ("ibeacon", "eddystone"):
                add_level(readings.bluetooth, seconds(stamp), address, rssi)

    read_each(path, lines_of(path, "%"), add)
    found = [samples.series(tag) for tag in _VECTORS]
    acceleration, angular_velocity, rotation, field = (s and _on_app_clock(s) for s in found)
    readings.acceleration, readings.angular_velocity = acceleration, angular_velocity
    readings.orientation = quaternions_of(rotation)
    readings.magnetic_field = field and field.scaled(MICROTESLA)
    offset = next((_clock_offset(series) for series in found if series), math.nan)
    readings.wifi = [_with_time_seen(level, offset) for level in readings.wifi]
    return readings


def read_log_marks(path: Path, layout: Layout) -> list[Mark]:
    """The POSI lines, in metres east and north of the layout's origin."""
    marks: list[Mark] = []

    def add(line: str) -> None:
        _tag, stamp, _counter, latitude, longitude, floor = line.split(";")[:6]
        degrees = np.array([number(longitude, 180.1), number(latitude, 90)])
        marks.append(Mark(seconds(stamp), degrees, round(number(floor, 1e6))))

    read_each(path, (row for row in lines_of(path, "%") if row[1].startswith("POSI;")), add)
    # The app's own button writes zeros, for the surveyor to fill in afterwards.
    placed = [mark for mark in marks if np.any(mark.position)]
    if len(placed) < len(marks):
        count = len(marks) - len(placed)
        warn(f"{path}: {count} of its POSI lines have no latitude and longitude, and were left out")
    degrees = np.array([mark.position for mark in placed]).reshape(-1, 2)
    points = in_metres(degrees, path, layout, is_degrees=True)
    return [replace(mark, position=point) for mark, point in zip(placed, points, strict=True)]


def _clock_offset(series: Series) -> float:
    """The app's time less the sensor's, from the samples that the app read soonest."""
    return float(np.percentile(series.values[:, 0] - series.t, 5))


def _on_app_clock(series: Series) -> Series:
    """The sensor's times give the true spacing, and the app's are common to all sensors."""
    read: Array = series.values[:, 0]
    t = series.t + _clock_offset(series)
    t = np.where(np.abs(read - t) < _LONGEST_DELAY, t, read)
    # A sample may predate the log, and a ROS stamp can't be negative.
    t, firsts = np.unique(np.maximum(t, 0).round(6), return_index=True)
    return Series(t, series.values[firsts, 1:])


def _with_time_seen(level: Level, offset: float) -> Level:
    seen = level.seen + offset
    is_plausible = -_LONGEST_DELAY < level.t - seen < _OLDEST_READING
    return level._replace(seen=seen if is_plausible else math.nan)

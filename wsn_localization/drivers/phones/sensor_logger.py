"""Sensor Logger's rows, which are the same in its exports and in its live stream."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Mark
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.drivers.phones.annotations import mark_of
from wsn_localization.drivers.phones.readings import (
    MICROTESLA,
    PhoneReadings,
    Samples,
    Series,
    add_level,
    seconds,
)
from wsn_localization.drivers.radios.beacons import advertised_name, block_name
from wsn_localization.inertial.units import GRAVITY

Row = Mapping[str, object]
MAX_PUSH_ROWS = 20_000
_VECTORS = (
    *("accelerometer", "gravity", "totalacceleration", "accelerometeruncalibrated"),
    *("gyroscope", "magnetometer"),
)
_OTHERS = ("orientation", "wifi", "annotation", "metadata")
# The first version that standardises an iPhone's quaternion too.
_STANDARD_QUATERNION = (1, 51)
# The cosine of the angle within which an orientation must agree with gravity.
_UPRIGHT = 0.9


def sensor_of(name: str) -> str:
    """The sensor that a file, a table or a pushed row is named after. It is empty if of no use."""
    sensor = re.sub(r"[ _]", "", name.partition("-")[0]).casefold()
    # An iPhone adds the beacon's name, as in BluetoothRuuvi38EF. That stays, for rows with no id.
    if sensor.startswith("bluetooth") and not sensor.endswith("metadata"):
        return sensor
    return sensor if sensor in _VECTORS or sensor in _OTHERS else ""


class Recording:
    """Collects rows in any order. `unplaced` counts the annotations that hold no text."""

    def __init__(self) -> None:
        self._samples, self._readings = Samples(), PhoneReadings()
        self._metadata: Row = {}
        self.unplaced = 0

    def add(self, sensor: str, row: Row) -> None:
        """Raises ValueError for a row that can't be read."""
        if sensor == "metadata":
            self._metadata = row
        if sensor in ("", "metadata"):
            return
        t = seconds(row.get("time"), 1e9)
        if sensor in _VECTORS:
            self._samples.add(sensor, t, map(row.get, "xyz"))
        elif sensor == "orientation":
            self._samples.add(sensor, t, map(row.get, ("qx", "qy", "qz", "qw")), width=4)
        elif sensor == "wifi":
            add_level(self._readings.wifi, t, row.get("bssid"), row.get("level"))
        elif sensor.startswith("bluetooth"):
            beacon = _identity(row) or row.get("id") or sensor.removeprefix("bluetooth") or None
            add_level(self._readings.bluetooth, t, beacon, row.get("rssi"))
        elif mark := mark_of(t, text if isinstance(text := row.get("text"), str) else ""):
            self._readings.marks.append(mark)
        else:
            self.unplaced += 1

    def readings(self) -> PhoneReadings:
        readings, series = self._readings, self._samples.series
        readings.angular_velocity = series("gyroscope")
        field = series("magnetometer")
        readings.magnetic_field = field and field.scaled(MICROTESLA)
        if (force := self._force()) is None:
            return readings
        orientation = series("orientation")
        lift = _lift(series("gravity") or force, orientation)
        is_reversed = self._is_reversed(force, lift)
        readings.acceleration = force.scaled(-1.0 if is_reversed else 1.0)
        # An orientation that does not stand gravity upright follows some other convention.
        if orientation is not None and (-lift if is_reversed else lift) > _UPRIGHT:
            from_north = is_reversed or self._has_old_quaternion()
            readings.orientation = _from_east(orientation) if from_north else orientation
        return readings

    def _force(self) -> Series | None:
        """The acceleration with gravity in m/s², in the sign of the phone's platform."""
        series = self._samples.series
        if total := series("totalacceleration"):
            return total
        if (linear := series("accelerometer")) and (gravity := series("gravity")):
            near = gravity.nearest(linear.t)[1]
            if near.any():
                return Series(linear.t[near], linear.values[near] + gravity.at(linear.t[near]))
        if raw := series("accelerometeruncalibrated"):
            is_in_g = np.median(np.linalg.norm(raw.values, axis=1)) < math.sqrt(GRAVITY)
            return raw.scaled(GRAVITY if is_in_g else 1.0)
        return None

    def _is_reversed(self, force: Series, lift: float) -> bool:
        """Whether gravity reads downwards, as on an iPhone that was not told to standardise."""
        if platform := self._stated("platform"):
            return platform == "ios" and self._stated("standardisation") not in ("true", "1")
        if abs(lift) > _UPRIGHT:
            return lift < 0
        if self._samples.series("totalacceleration"):
            return False  # only Android has this sensor
        # A phone in use has its screen, or its top edge, upwards.
        return bool(np.median(force.values[:, 1] + force.values[:, 2]) < 0)

    def _has_old_quaternion(self) -> bool:
        version = tuple(map(int, re.findall(r"[0-9]{1,6}", self._stated("appVersion"))[:2]))
        return self._stated("platform") == "ios" and () < version < _STANDARD_QUATERNION

    def _stated(self, key: str) -> str:
        value = self._metadata.get(key)
        return str(value).strip().casefold() if isinstance(value, str | int | float) else ""


class Push(NamedTuple):
    """One live message. `skipped` counts its rows that could not be read."""

    inputs: list[Input]
    marks: list[Mark]
    skipped: int


def read_push(document: object) -> Push:
    """From a live message's decoded JSON. The phone's `deviceId` is the inputs' target.

    Times are the phone's own. No error quotes the message.
    """
    if not isinstance(document, dict) or not isinstance(rows := document.get("payload"), list):
        raise InputError("payload is not a Sensor Logger message")
    device = document.get("deviceId")
    is_text = isinstance(device, str) and device.strip() and device.isprintable()
    if not is_text or len(str(device)) > MAX_NAME_LENGTH:
        raise InputError("deviceId is missing or is no name")
    if len(rows) > MAX_PUSH_ROWS:
        raise InputError("payload has too many rows")
    recording, skipped = Recording(), len(rows)
    for row in rows:
        if isinstance(row, dict) and isinstance(name := row.get("name"), str):
            values = row.get("values")
            fields = {**values, "time": row.get("time")} if isinstance(values, dict) else row
            with suppress(ValueError):
                recording.add(sensor_of(name), fields)
                skipped -= 1
    readings = recording.readings()
    return Push(list(readings.inputs(str(device).strip())), readings.marks, skipped)


def _identity(row: Row) -> str | None:
    """A beacon's iBeacon or Eddystone name, since an iPhone hides addresses and some rotate."""
    services = row.get("serviceData")
    eddystone = isinstance(services, str) and re.search(r"(?i)feaa[-0-9a-f]{0,28}:(\w+)", services)
    service = b"\xaa\xfe" + _bytes_of(eddystone[1]) if eddystone else b""
    name = block_name(_bytes_of(row.get("manufacturerData")), service)
    return name or advertised_name(_bytes_of(row.get("advertisement")))


def _bytes_of(value: object) -> bytes:
    with suppress(ValueError):
        return bytes.fromhex(value[:512]) if isinstance(value, str) else b""
    return b""


def _lift(force: Series, orientation: Series | None) -> float:
    """The cosine between the world's up and the mean force, once the orientation has turned it."""
    if orientation is None:
        return 0.0
    quaternion, near = orientation.nearest(force.t)
    vector, (axis, w) = force.values[near], np.hsplit(quaternion[near], [3])
    # v' = v + 2 q × (q × v + w v), for the unit quaternion (q, w)
    total: Array = np.sum(vector + 2 * np.cross(axis, np.cross(axis, vector) + w * vector), axis=0)
    length = np.linalg.norm(total)
    return float(total[2] / length) if length else 0.0


def _from_east(orientation: Series) -> Series:
    """An iPhone's world has x north and y west, so this adds a quarter turn about z."""
    x, y, z, w = orientation.values.T
    return Series(orientation.t, np.column_stack([x - y, x + y, z + w, w - z]) / math.sqrt(2))

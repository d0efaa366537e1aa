"""What a phone's sensors gave, each at its own times, and how that becomes inputs.

A phone's axes are Android's: x to the right of the screen, y to its top and z out of it.
"""

import heapq
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import ImuSample, Input, MagneticField, Mark, Scan
from wsn_localization.core.limits import (
    LARGEST_NUMBER,
    MAX_NAME_LENGTH,
    MAX_SCAN_READINGS,
    WEAKEST_RSSI,
)
from wsn_localization.core.names import canonical_anchor

MICROTESLA = 1e-6
# Seconds: the latest time that a ROS stamp can hold.
_LATEST_TIME = 2.0**31
# Seconds: samples of two sensors further apart than this do not describe one moment.
_FURTHEST_SAMPLE = 0.5
# Seconds over which the rows of one WiFi scan may be stamped.
_SCAN_SPAN = 0.5
# Seconds that a Bluetooth packet may wait for a WiFi scan to join.
_LONGEST_WAIT = 5.0
_REGULAR_SCANS = 4


def number(value: object, limit: float = LARGEST_NUMBER) -> float:
    """Raises ValueError for anything but a number, or its text, within the limit."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("not a number")
    result = float(value) if isinstance(value, str) else value
    if not abs(result) < limit:
        raise ValueError("out of range")
    return float(result)


def seconds(value: object, ticks_a_second: float = 1.0) -> float:
    return round(number(value, _LATEST_TIME * ticks_a_second) / ticks_a_second, 6)


class Series(NamedTuple):
    """One sensor's samples in time order: `values` has a row for each of `t`."""

    t: Array
    values: Array

    def nearest(self, t: Array) -> tuple[Array, Array]:
        """The sample nearest to each time, and whether it is near enough to stand for it."""
        index = np.searchsorted((self.t[1:] + self.t[:-1]) / 2, t)
        return self.values[index], np.abs(self.t[index] - t) <= _FURTHEST_SAMPLE

    def at(self, t: Array) -> Array:
        return np.column_stack([np.interp(t, self.t, axis) for axis in self.values.T])

    def scaled(self, factor: float) -> "Series":
        return Series(self.t, self.values * factor)


class Samples:
    """Collects the samples of named sensors compactly, in any order."""

    def __init__(self) -> None:
        self._rows: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._widths: dict[str, int] = {}

    def add(self, sensor: str, t: float, values: Iterable[object], width: int = 3) -> None:
        row = [t, *map(number, values)]
        if len(row) != width + 1:
            raise ValueError("too few numbers")
        self._rows[sensor].extend(row)
        self._widths[sensor] = width

    def series(self, sensor: str) -> Series | None:
        if sensor not in self._widths:
            return None
        rows = np.frombuffer(self._rows[sensor]).reshape(-1, self._widths[sensor] + 1)
        t, firsts = np.unique(rows[:, 0], return_index=True)
        return Series(t, rows[firsts, 1:])


def quaternions_of(rotation: Series | None) -> Series | None:
    """Android's rotation vector is a unit quaternion's x, y and z, with w ≥ 0."""
    if rotation is None:
        return None
    w = np.sqrt(np.maximum(1 - np.sum(rotation.values**2, axis=1), 0))
    return Series(rotation.t, np.column_stack([rotation.values, w]))


class Level(NamedTuple):
    """`seen` is when the anchor was last heard, where a cached reading says so, and else NaN."""

    t: float
    anchor: str
    rssi: float
    seen: float = math.nan


def add_level(
    levels: list[Level], t: float, anchor: object, rssi: object, seen: float = math.nan
) -> None:
    if not (isinstance(anchor, str) and anchor.strip() and anchor.isprintable()):
        raise ValueError("no name")
    name = canonical_anchor(anchor[: MAX_NAME_LENGTH + 1])
    if max(len(anchor), len(name)) > MAX_NAME_LENGTH:
        raise ValueError("too long a name")
    # Radios say "no value" with nothing, 0, 127 or -127.
    if rssi not in (None, "", "null") and WEAKEST_RSSI < (level := number(rssi)) < 0:
        levels.append(Level(t, name, level, seen))


@dataclass
class PhoneReadings:
    """In SI units. `acceleration` is +g upwards at rest; `orientation` is in east, north, up."""

    acceleration: Series | None = None
    angular_velocity: Series | None = None
    orientation: Series | None = None
    magnetic_field: Series | None = None
    wifi: list[Level] = field(default_factory=list)
    bluetooth: list[Level] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    @property
    def has_motion(self) -> bool:
        turns = self.angular_velocity is not None or self.orientation is not None
        return self.acceleration is not None and turns

    def inputs(self, target: str = "") -> Iterator[Input]:
        """In time order. At one stamp, motion comes before the scan."""
        streams: list[Iterable[Input]] = [self._motion(target), self._fields(target)]
        return heapq.merge(*streams, self._scans(target), key=attrgetter("t"))

    def _motion(self, target: str) -> Iterator[ImuSample]:
        """A sample at each stamp of the accelerometer, with what the other sensors read then."""
        if self.acceleration is None:
            return
        t, force = self.acceleration
        rate, quaternion = np.zeros((len(t), 3)), np.zeros((len(t), 4))
        has_rate, has_orientation = np.zeros((2, len(t)), bool)
        if self.angular_velocity is not None:
            has_rate = self.angular_velocity.nearest(t)[1]
            rate[has_rate] = self.angular_velocity.at(t[has_rate])
        if self.orientation is not None:
            quaternion, has_orientation = self.orientation.nearest(t)
        for i in np.flatnonzero(has_rate | has_orientation):
            orientation = tuple(quaternion[i].tolist()) if has_orientation[i] else None
            motion = tuple(force[i].tolist()), tuple(rate[i].tolist())
            yield ImuSample(float(t[i]), *motion, orientation, target)

    def _fields(self, target: str) -> Iterator[MagneticField]:
        if self.magnetic_field is not None:
            for t, vector in zip(*self.magnetic_field, strict=True):
                yield MagneticField(float(t), tuple(vector.tolist()), target)

    def _scans(self, target: str) -> list[Scan]:
        """Packets join the WiFi scan that follows, so that no scan seems to have missed them.

        In a log of regular scans, those that were still waiting when it ended are left out.
        """
        groups = list(_wifi_scans(self.wifi))
        ends = np.array([group[-1].t for group in groups])
        alone: defaultdict[float, list[Level]] = defaultdict(list)
        for packet in sorted(self.bluetooth):
            index = int(np.searchsorted(ends, packet.t))
            if index < len(ends) and ends[index] - packet.t <= _LONGEST_WAIT:
                groups[index].append(packet._replace(seen=packet.t))
            elif len(ends) < _REGULAR_SCANS or not 0 < packet.t - ends[-1] <= _LONGEST_WAIT:
                alone[packet.t].append(packet)
        scans = [_scan(group, target) for group in (*groups, *alone.values())]
        return sorted(scans, key=attrgetter("t"))


def _wifi_scans(levels: list[Level]) -> Iterator[list[Level]]:
    scan: list[Level] = []
    for level in sorted(levels):
        if scan and level.t - scan[0].t > _SCAN_SPAN:
            yield scan
            scan = []
        scan.append(level)
    if scan:
        yield scan


def _scan(levels: list[Level], target: str) -> Scan:
    """An anchor that was heard more than once gets its mean level and its mean age."""
    t = max(level.t for level in levels)
    heard: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for level in levels:
        heard[level.anchor].append((level.rssi, 0.0 if math.isnan(level.seen) else t - level.seen))
    anchors = tuple(heard)[:MAX_SCAN_READINGS]
    means = [[sum(part) / len(part) for part in zip(*heard[a], strict=True)] for a in anchors]
    rssi, age = np.array(means).T
    has_ages = not all(math.isnan(level.seen) for level in levels)
    return Scan(t, anchors, rssi, np.maximum(age, 0).round(3) if has_ages else None, target)

"""Turns a recording into a walk: clean readings, with its steps or its odometry as motion."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import LevelField, Motion
from wsn_localization.core.inputs import (
    ImuSample,
    MagneticField,
    Mark,
    OdometrySample,
    Quaternion,
    Ranges,
    Scan,
)
from wsn_localization.core.parameters import Settings
from wsn_localization.core.targets import TargetParameters
from wsn_localization.fitting.walks.walk import Walk, times_of
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.inertial.stage import InertialStage
from wsn_localization.intake.packets import PacketGatherer
from wsn_localization.intake.parameters import IntakeParameters
from wsn_localization.intake.range_units import in_metres, unit_advice
from wsn_localization.intake.scans import ScanCleaner

# Unless the settings say otherwise, a walker holds a phone flat with its y axis forward.
_PHONE_MOUNTING = (0.0, 0.0, -math.pi / 2)
_SCAN_PERIOD = 1.0
# A walker's steps follow each other within this many seconds; a robot's bumps don't.
_LONGEST_STEP, _FEWEST_STEPS = 1.0, 4
_RESTING_SHARE = 0.9
# A path takes many scans, so a log follows few targets, each until it is silent for these seconds.
_MOST_TARGETS, _AWAY = 8, 60.0
_MOST_MOTIONS = 200_000
# A walk must span this many metres to tell the unit of its ranges.
_LEAST_WIDTH = 2.0


def step_ratio(settings: Settings) -> float:
    """The step length that these settings give, over the default one."""
    return InertialParameters.from_settings(settings).step_length / InertialParameters().step_length


def walk_of(
    name: str,
    inputs: Iterable[object],
    marks: Sequence[Mark],
    settings: Settings,
    target: str | None = None,
    mounting: Quaternion | None = None,
) -> Walk:
    """`target` picks the walker among several. `mounting` is the IMU's, if the recording has it."""
    drops: Counter[str] = Counter()
    readings, motion = _taken_in(inputs, settings, mounting, drops)
    walker = _walker(name, {*readings.scans, *readings.ranges, *readings.lengths}, target)
    _check_unit(name, readings.lengths.get(walker, {}), marks, motion.of(walker)[0])
    status = motion.stage.status()
    dropped = [f"{count} dropped: {cause}" for cause, count in (drops + status.drops).items()]
    return Walk(
        name,
        sorted(marks, key=lambda mark: mark.t),
        readings.scans[walker],
        readings.ranges[walker],
        *motion.of(walker),
        warnings=(*status.warnings, *dropped),
    )


def unmarked_walks(
    name: str, inputs: Iterable[object], settings: Settings, mounting: Quaternion | None = None
) -> list[Walk]:
    """The scans and the motion of each target. Only a lone tag is taken to ride on the robot."""
    if InertialParameters.from_settings(settings).takes_odometry:
        inputs = _without_idle_imu(inputs)
    readings, motion = _taken_in(inputs, settings, mounting, Counter())
    motions = {target: motion.of(target)[0] for target in ("", *readings.scans)}
    own = {target: [m for m in motions[target] if m.target == target] for target in motions}
    return _walks(name, readings.scans, own)


class UseLog:
    """Live scans and motion, kept until there are enough for a renewal."""

    def __init__(self, scans: int) -> None:
        self.scans, self._wanted, self._motion_count = 0, scans, 0
        self._readings = _Readings(Counter())
        self._motions: dict[str, list[Motion]] = defaultdict(list)
        self._heard: dict[str, float] = {}

    @property
    def is_full(self) -> bool:
        return self.scans >= self._wanted or self._motion_count >= _MOST_MOTIONS

    def add(self, value: Scan | Motion) -> None:
        if self.is_full or not math.isfinite(value.t):
            return
        self._heard = {name: t for name, t in self._heard.items() if abs(value.t - t) < _AWAY}
        if isinstance(value, Motion):
            is_followed = value.target in self._heard or (self._heard and not value.target)
            if is_followed and value.source != "imu":
                self._motions[value.target].append(value)
                self._motion_count += 1
        elif value.target in self._heard or len(self._heard) < _MOST_TARGETS:
            self._heard[value.target] = value.t
            self.scans += self._readings.add(value)

    def walks(self) -> list[Walk]:
        return _walks("live", self._readings.scans, self._motions)


def _walks(
    name: str, scans: Mapping[str, list[Scan]], motions: Mapping[str, list[Motion]]
) -> list[Walk]:
    """A clock that steps back begins a new walk, and leaves the scans without their motion."""
    walks = []
    for target, own in scans.items():
        moves = motions.get(target) or (motions.get("", []) if len(scans) == 1 else [])
        cuts = np.flatnonzero(np.diff(times_of(own)) < 0) + 1
        is_steady = not len(cuts) and (np.diff(times_of(moves)) >= 0).all()
        for first, end in pairwise([0, *cuts.tolist(), len(own)]):
            walks.append(Walk(name, (), own[first:end], motions=moves if is_steady else ()))
    return walks


def _without_idle_imu(inputs: Iterable[object]) -> Iterator[object]:
    """While odometry arrives the IMU adds nothing to the way, and would take most of the time."""
    driven: dict[str, float] = {}
    for value in inputs:
        if isinstance(value, OdometrySample):
            driven[value.target] = value.t
        elif isinstance(value, ImuSample) and value.t - driven.get(value.target, -math.inf) < 1:
            continue
        yield value


def _taken_in(
    inputs: Iterable[object], settings: Settings, mounting: Quaternion | None, drops: Counter[str]
) -> tuple["_Readings", "_MotionSource"]:
    readings, motion = _Readings(drops), _MotionSource(settings, mounting)
    unit = IntakeParameters.from_settings(settings).range_unit
    for value in inputs:
        if isinstance(value, Scan | Ranges):
            readings.add(in_metres(value, unit) if isinstance(value, Ranges) else value)
        elif isinstance(value, ImuSample | OdometrySample | MagneticField):
            if cause := value.fault():
                drops[cause] += 1
            else:
                motion.add(value)
    return readings, motion


def _check_unit(
    name: str, lengths: dict[str, list[float]], marks: Sequence[Mark], motions: Sequence[Motion]
) -> None:
    """A range can change by no more than the walk is wide."""
    points = np.array([mark.position[:2] for mark in marks if mark.position is not None])
    if motions:
        points = np.cumsum([motion.displacement[:2] for motion in motions], axis=0)
    if lengths and len(points) and (width := np.linalg.norm(np.ptp(points, axis=0))) > _LEAST_WIDTH:
        change = np.median([np.ptp(np.quantile(own, (0.1, 0.5))) for own in lengths.values()])
        if advice := unit_advice(4 * float(change / width)):
            raise InputError(f"{name}: {advice}")


def _walker(name: str, heard: set[str], wanted: str | None) -> str:
    if wanted is None and len(heard) <= 1:
        return next(iter(heard), "")
    if (wanted or "") in heard:
        return wanted or ""
    listed = ", ".join(map(repr, sorted(heard)[:10]))
    raise InputError(f"{name}: holds readings of {listed}; say with --target which one walked")


class _Readings:
    """By target. Packets are gathered into scans, and a scan that repeats a cache is dropped."""

    def __init__(self, drops: Counter[str]) -> None:
        self.scans: dict[str, list[Scan]] = defaultdict(list)
        self.ranges: dict[str, list[Ranges]] = defaultdict(list)
        # By anchor too, before those that are too long are dropped.
        self.lengths: dict[str, dict[str, list[float]]] = {}
        self._cleaner = ScanCleaner(None, drops)
        self._gatherers: dict[str, PacketGatherer] = defaultdict(
            lambda: PacketGatherer(_SCAN_PERIOD, 0.0)
        )

    def add(self, value: Scan | Ranges) -> bool:
        """Tells whether that made a new scan."""
        if isinstance(value, Ranges):
            for anchor, length in zip(value.anchors, value.ranges.tolist(), strict=False):
                if 0 < length < math.inf:
                    self.lengths.setdefault(value.target, {}).setdefault(anchor, []).append(length)
            if ranges := self._cleaner.clean(value):
                self.ranges[value.target].append(ranges)
        elif scan := self._cleaner.clean(value):
            scans = self.scans[value.target]
            is_packet = len(value.anchors) == 1
            whole = self._gatherers[value.target].add(scan, is_packet)
            if whole and not (scans and _repeats(whole, scans[-1])):
                scans.append(whole)
                return True
        return False


class _MotionSource:
    """Counts steps, until odometry shows that this is a robot."""

    def __init__(self, settings: Settings, mounting: Quaternion | None) -> None:
        self._parameters = InertialParameters.from_settings(settings)
        self._targets = TargetParameters.from_settings(settings)
        self._is_mounted = "inertial.mounting_rpy" in settings
        self._mounting = None if any(self._parameters.mounting_rpy) else mounting
        self._undecided = self._parameters.source == "auto"
        self._begin("steps" if self._undecided else self._parameters.source)

    def add(self, value: ImuSample | OdometrySample | MagneticField) -> None:
        if self._undecided and isinstance(value, OdometrySample):
            self._undecided = False
            self._begin("auto")
        self._outputs += self.stage.process([value])

    def of(self, target: str) -> tuple[list[Motion], list[LevelField]]:
        """A tag may ride on the robot. An IMU that shows no steps says too little of the way."""
        own = [value for value in self._outputs if value.target == target]
        own = own or [value for value in self._outputs if not value.target]
        motions = [value for value in own if isinstance(value, Motion) and value.source != "imu"]
        if self._undecided and motions and not _walks_or_rests(motions):
            return [], []
        return motions, [value for value in own if isinstance(value, LevelField)]

    def _begin(self, source: str) -> None:
        parameters = replace(self._parameters, source=source)
        if source == "steps" and not self._is_mounted:
            parameters = replace(parameters, mounting_rpy=_PHONE_MOUNTING)
        self.stage = InertialStage(parameters, self._targets)
        if self._mounting:
            self.stage.set_mounting(self._mounting)
        self._outputs: list[Motion | LevelField] = []


def _repeats(scan: Scan, previous: Scan) -> bool:
    same_anchors = len(scan.anchors) >= 3 and scan.anchors == previous.anchors
    return same_anchors and np.array_equal(scan.rssi, previous.rssi)


def _walks_or_rests(motions: Sequence[Motion]) -> bool:
    steps = [motion.t for motion in motions if motion.displacement.any()]
    if len(steps) >= _FEWEST_STEPS:
        return bool(np.median(np.diff(steps)) <= _LONGEST_STEP)
    return bool(np.mean([motion.stationary for motion in motions]) >= _RESTING_SHARE)

"""Collects a survey from live readings, giving each scan its place at once."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NoReturn, TypeVar

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Pose
from wsn_localization.core.failures import Failures
from wsn_localization.core.inputs import Input, Mark, Scan
from wsn_localization.core.limits import MAX_NAME_LENGTH, WEAKEST_RSSI
from wsn_localization.core.stage import Status
from wsn_localization.surveying.log import SurveyLog
from wsn_localization.surveying.pairing import Pairing
from wsn_localization.surveying.progress import Progress
from wsn_localization.surveying.readings import SurveyReadings

# Other tags that the line of progress names, and that are remembered.
_MOST_NAMED, _MOST_OTHERS = 5, 1000
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class SurveyOptions:
    pose: str  # tf, click, marks, none or a topic
    room: str
    target: str
    scans: int  # for each click, or else in all; 0 is no limit
    duration: float


class Surveyor:
    """What the two ways of surveying share. Feed it with `process` until `is_done`, and `close`."""

    def __init__(self, progress: Progress, options: SurveyOptions) -> None:
        self.progress, self.options = progress, options
        self.failures = Failures()
        self.drops, self.is_done = self.failures.drops, False
        self._ends: float | None = None
        self._failure: OSError | None = None
        self._strongest: dict[str, float] = {}
        self.take = self.failures.guarded(self.writing(self._take))

    def process(self, values: Iterable[Input | Mark]) -> list[NoReturn]:
        """Call it a few times a second even with no readings. The first call starts the clock."""
        for value in values:
            self.take(value)
        self._ends = self._ends or time.monotonic() + self.options.duration
        self.is_done |= time.monotonic() >= self._ends
        with self.progress.lock:
            self.progress.state = self.state()
        return []

    def state(self) -> str:
        """What it is doing, or waiting for."""
        raise NotImplementedError

    def click(self, place: Array) -> None:
        """The user says that the receiver is here."""
        raise NotImplementedError

    def status(self) -> Status:
        facts = {"scans": str(self.progress.scans()), "state": self.state()}
        return Status(self.drops.copy(), facts=facts)

    def other_targets(self) -> list[tuple[str, float]]:
        """The tags that were heard and not wanted, each with its best level, the loudest first."""
        return sorted(self._strongest.copy().items(), key=lambda pair: (-pair[1], pair[0]))

    def close(self) -> None:
        """Raises the disk's error, if that is what ended the survey."""
        if self._failure:
            raise self._failure

    def writing(self, callback: Callable[[_Value], None]) -> Callable[[_Value], None]:
        """The callback, made to hold the lock, and to end the survey if the disk fails."""

        def call(value: _Value) -> None:
            try:
                with self.progress.lock:
                    if not self.is_done:
                        callback(value)
            except OSError as error:
                self._failure, self.is_done = error, True

        return call

    def _take(self, value: Input | Mark) -> None:
        raise NotImplementedError

    def _is_wanted(self, target: str, level: float = WEAKEST_RSSI) -> bool:
        if target != self.options.target:
            self.drops["from another target"] += 1
            name = target[:MAX_NAME_LENGTH]
            if name in self._strongest or len(self._strongest) < _MOST_OTHERS:
                self._strongest[name] = max(self._strongest.get(name, WEAKEST_RSSI), level)
        return target == self.options.target

    def _waiting_for(self, readings: str) -> str:
        """Names the tags that are heard, which is how a user finds the one for --target."""
        names = [repr(name) for name, _ in self.other_targets()]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        others = ", ".join(names[:_MOST_NAMED]) + more
        return f"waiting for {readings}" + (f"; --target could be {others}" if others else "")


class ScanSurveyor(Surveyor):
    """A scan's place is the room alone, the last click, or what the poses around it say."""

    def __init__(self, log: SurveyLog, progress: Progress, options: SurveyOptions) -> None:
        super().__init__(progress, options)
        self.log, self._pairing = log, Pairing(self.drops)
        # Where poses are to come from, and whether that source has yet to appear.
        self.pose_source, self.awaits_source = options.pose, False
        self._readings = SurveyReadings(options.target, self.drops)
        self._clicked: Array | None = None
        self._taken, self._has_heard = 0, False
        self._save = self.writing(self._append)

    def state(self) -> str:
        if self.options.pose == "click" and self._clicked is None:
            return "click where the receiver is"
        if not self._has_heard:
            return self._waiting_for("rssi")
        if self.awaits_source or len(self._pairing.waiting) > 2:
            return f"waiting for a pose from {self.pose_source}"
        return "collecting"

    def click(self, place: Array) -> None:
        self._clicked = place
        self._readings, self._taken = SurveyReadings(self.options.target, self.drops), 0

    def add_pose(self, pose: Pose) -> None:
        for pair in self._pairing.add_pose(pose):
            self._save(pair)

    def close(self) -> None:
        if (waiting := len(self._pairing.waiting)) and not 0 < self.options.scans == self._taken:
            self.drops["no pose near its stamp"] += waiting
        super().close()

    def _take(self, raw: Input | Mark) -> None:
        if not isinstance(raw, Scan):
            return
        if not self._is_wanted(raw.target, max(raw.rssi[raw.rssi < 0], default=WEAKEST_RSSI)):
            return
        source, self._has_heard = self.options.pose, True
        if (source == "click" and self._clicked is None) or not (scan := self._readings.add(raw)):
            return
        self.progress.hear(scan)
        if source in ("click", "none"):
            self._save((scan, self._clicked))
        else:
            for pair in self._pairing.add_scan(scan):
                self._save(pair)

    def _append(self, placed: tuple[Scan, Array | None]) -> None:
        scan, position = placed
        self.log.append(scan, position)
        self.progress.coverage(self.progress.floor).add(scan.anchors, position, self.options.room)
        self._taken += 1
        if self._taken == self.options.scans:
            self._clicked, self.is_done = None, self.options.pose != "click"

"""Records a walk: every sensor's readings as they arrive, and the walker's marks."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NoReturn

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Mark, Ranges, Scan, Trends
from wsn_localization.intake.scans import ScanCleaner
from wsn_localization.surveying.readings import SurveyReadings
from wsn_localization.surveying.surveyor import SurveyOptions, Surveyor
from wsn_localization.surveying.walk import BEFORE_THE_END, Walk

_SYNC_PERIOD = 1.0
_SILENT_AFTER = 15.0


class WalkSurveyor(Surveyor):
    def __init__(self, walk: Walk, options: SurveyOptions) -> None:
        super().__init__(walk, options)
        self.walk = walk
        self._readings = SurveyReadings(options.target, self.drops)
        self._cleaner = ScanCleaner(None, self.drops)
        self._heard: float | None = None
        self._earlier_scans, self._synced = walk.scans(), time.monotonic()

    def process(self, values: Iterable[Input | Mark]) -> list[NoReturn]:
        if time.monotonic() - self._synced >= _SYNC_PERIOD:
            self._synced = time.monotonic()
            self.writing(lambda _: self.walk.log.sync())(None)
        return super().process(values)

    def state(self) -> str:
        if self._heard is None and self.drops[BEFORE_THE_END]:
            return f"not recording: the readings are {BEFORE_THE_END}, so name a new one"
        if self._heard is None:
            return self._waiting_for("rssi or ranges")
        if time.monotonic() - self._heard > _SILENT_AFTER:
            return "nothing is heard any more"
        return "collecting" if self.walk.marks else "waiting for a first mark"

    def click(self, place: Array) -> None:
        # A click may come from another machine, whose stamps are of no use.
        self.take(Mark(self.walk.now(), place))

    def close(self) -> None:
        with self.walk.lock:
            self.walk.log.sync()
        super().close()

    def _take(self, raw: Input | Mark) -> None:
        walk, options = self.walk, self.options
        if isinstance(raw, Mark):
            walk.mark(raw)
        elif self._is_wanted(raw.target) and (value := self._cleaned(raw)):
            walk.add(value)
            if isinstance(value, Scan | Ranges):
                if self._heard is None and options.room:
                    walk.mark(Mark(value.t, None, zone=options.room))
                self._heard = time.monotonic()
            self.is_done = 0 < options.scans <= walk.scans() - self._earlier_scans

    def _cleaned(self, raw: Input) -> Input | None:
        """A walk has one walker, so its files name no target."""
        if isinstance(raw, Scan):
            return self._readings.fresh(raw)
        if isinstance(raw, Ranges):
            return self._cleaner.clean(replace(raw, target=""))
        if isinstance(raw, Trends):
            return self._cleaner.clean(replace(raw, target=""))
        if fault := raw.fault():
            raise InputError(fault)
        return raw

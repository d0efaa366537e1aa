"""Decides which of a receiver's messages are worth a row in the survey."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from wsn_localization.core.inputs import Scan
from wsn_localization.intake.packets import PacketGatherer
from wsn_localization.intake.scans import ScanCleaner

# Seconds of single packets that make one scan. Tracking gathers about as long, so both see the
# same share of the anchors.
PACKET_PERIOD = 1.0


class SurveyReadings:
    """Unlike the intake it takes every anchor, since no site says yet which ones belong."""

    def __init__(self, target: str, drops: Counter[str]) -> None:
        self._target, self._drops = target, drops
        self._cleaner = ScanCleaner(None, drops)
        self._gatherer = PacketGatherer(PACKET_PERIOD, 0.0)
        self._previous: dict[str, float] = {}

    def add(self, scan: Scan) -> Scan | None:
        """A whole scan, once this message completes one."""
        clean, is_packet = self.fresh(scan), len(scan.anchors) == 1
        return clean and self._gatherer.add(clean, is_packet)

    def fresh(self, scan: Scan) -> Scan | None:
        """The message's real readings without its target, unless they are a cache's repeat."""
        if scan.target != self._target:
            return self._drop("from another target")
        if not math.isfinite(scan.t):
            return self._drop("not finite")
        # A level that is no number costs only its own reading.
        levels = np.where(np.isfinite(scan.rssi), scan.rssi, 0.0)
        if (clean := self._cleaner.clean(replace(scan, rssi=levels, target=""))) is None:
            return None
        heard = dict(zip(clean.anchors, clean.rssi.tolist(), strict=True))
        previous, self._previous = self._previous, heard
        if len(heard) >= 3 and heard == previous:
            return self._drop("repeats the scan before")
        return clean

    def _drop(self, cause: str) -> Scan | None:
        self._drops[cause] += 1
        return None

"""Decides which of a receiver's messages are worth a row in the survey."""

import math
from collections import Counter

import numpy as np

from wsn_localization.core.inputs import Scan
from wsn_localization.core.limits import MAX_NAME_LENGTH, MAX_SCAN_READINGS
from wsn_localization.core.names import canonical_anchor
from wsn_localization.intake.packets import PacketGatherer
from wsn_localization.intake.scans import WEAKEST_RSSI

# Seconds of single packets that make one scan: long enough to hear most anchors.
_PACKET_PERIOD = 1.0


class SurveyReadings:
    """Unlike the intake it takes every anchor, since no site says yet which ones belong."""

    def __init__(self, target: str, drops: Counter[str]) -> None:
        self._target, self._drops = target, drops
        self._gatherer = PacketGatherer(_PACKET_PERIOD, 0.0)
        self._previous: dict[str, float] = {}

    def add(self, scan: Scan) -> Scan | None:
        count = len(scan.anchors)
        if scan.target != self._target:
            return self._drop("from another target")
        if len(scan.rssi) != count or (scan.age is not None and len(scan.age) != count):
            return self._drop("arrays of unequal length")
        if count > MAX_SCAN_READINGS:
            return self._drop("scan too long")
        heard = {
            canonical_anchor(name): index
            for index, (name, level) in enumerate(zip(scan.anchors, scan.rssi, strict=True))
            if WEAKEST_RSSI < level < 0 and 0 < len(name.strip()) <= MAX_NAME_LENGTH
        }
        kept = list(heard.values())
        age = None if scan.age is None else scan.age[kept]
        if not math.isfinite(scan.t + (0.0 if age is None else age.sum())):
            return self._drop("not finite")
        if not heard:
            return self._drop("nothing heard")
        levels = dict(zip(heard, scan.rssi[kept].tolist(), strict=True))
        previous, self._previous = self._previous, levels
        if len(levels) >= 3 and levels == previous:
            return self._drop("repeats the scan before")
        age = None if age is None else np.maximum(age, 0)
        clean = Scan(scan.t, tuple(heard), scan.rssi[kept], age)
        return self._gatherer.add(clean, is_packet=count == 1)

    def _drop(self, cause: str) -> Scan | None:
        self._drops[cause] += 1
        return None

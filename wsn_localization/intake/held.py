"""Completes scans from receivers that take turns to report.

An ESPresense node reports a tag about every 5 s, each node at its own moment. A second of packets
then holds only a few of the receivers, and a method that compares whole scans would take the rest
to be out of range.
"""

import numpy as np

from wsn_localization.core.inputs import Scan

# A level is held for this many of its receiver's intervals, and for at most this many seconds.
_INTERVALS, _LONGEST = 1.5, 15.0


class HeldLevels:
    """One target's newest level from each anchor. Every scan passes through `completed` in turn."""

    __slots__ = ("_newest",)

    def __init__(self) -> None:
        self._newest: dict[str, tuple[float, float, float]] = {}  # stamp, level, seconds to hold

    def completed(self, scan: Scan) -> Scan:
        """The scan, with the levels of the anchors that have not had their turn, and their ages.

        Anchors take turns if most of them are missing. Any other scan is whole, and stays as it is.
        """
        t = scan.t
        newest = {a: last for a, last in self._newest.items() if 0 <= t - last[0] <= _LONGEST}
        for anchor, level in zip(scan.anchors, scan.rssi.tolist(), strict=True):
            before = newest.pop(anchor, None)
            interval = max(t - before[0], before[2] / 2) if before else _LONGEST
            newest[anchor] = (t, level, interval)
        self._newest = newest
        held = {a: last for a, last in newest.items() if 0 < t - last[0] <= _INTERVALS * last[2]}
        if len(held) < len(scan.anchors):
            return scan
        stamps, levels, _ = np.array(list(held.values())).T
        age = np.zeros(len(scan.anchors)) if scan.age is None else scan.age
        rssi, age = np.append(scan.rssi, levels), np.append(age, t - stamps)
        return Scan(t, (*scan.anchors, *held), rssi, age, scan.target, scan.stale)

"""Gathers single packets into scans."""

import math
from collections import deque

import numpy as np

from wsn_localization.core.inputs import Scan


class PacketGatherer:
    """Every `period`, gives the mean of each anchor's packets over the last `window` seconds.

    With a window of zero each packet goes into exactly one scan. A scan is stamped with the packet
    that closes it, so it uses nothing from its future and needs no clock.
    """

    __slots__ = ("_closed", "_packets", "_period", "_window")

    def __init__(self, period: float, window: float) -> None:
        self._period, self._window = period, window
        self._packets: deque[Scan] = deque(maxlen=10_000)
        self._closed = -math.inf

    def add(self, scan: Scan, is_packet: bool) -> Scan | None:
        packets = self._packets
        if scan.t < self._closed:
            packets.clear()
            self._closed = -math.inf
        # After a gap, packets that were left over describe somewhere else.
        while packets and packets[0].t < scan.t - max(self._window, 2 * self._period):
            packets.popleft()
        if not is_packet and not packets:
            self._closed = scan.t
            return scan
        packets.append(scan)
        if scan.t - self._closed < self._period and (is_packet or len(scan.anchors) <= 3):
            return None
        self._closed = scan.t
        gathered = self._mean(scan)
        if not self._window or len(scan.anchors) > 3:
            packets.clear()
        return gathered

    def _mean(self, newest: Scan) -> Scan:
        heard: dict[str, list[float]] = {}
        for packet in self._packets:
            ages = [0.0] * len(packet.anchors) if packet.age is None else packet.age.tolist()
            for anchor, rssi, age in zip(packet.anchors, packet.rssi.tolist(), ages, strict=True):
                sums = heard.setdefault(anchor, [0.0, 0.0, 0.0])
                sums[0] += 1
                sums[1] += rssi
                sums[2] += age + newest.t - packet.t
        count, rssi_sum, age_sum = np.array(list(heard.values())).T
        return Scan(newest.t, tuple(heard), rssi_sum / count, age_sum / count, newest.target)

"""Gathers single packets into scans.

All receivers hear one advertisement at once, so packets come in bursts. No clock tells the gatherer
that a burst is over. It learns how many packets a burst has, and closes the scan when most of them
are in. The rest go into the next scan, or at once if the next is far off.
"""

import math

import numpy as np

from wsn_localization.core.inputs import Scan

# Seconds within which the packets of one advertisement arrive. A longer silence ends a burst.
_BURST = 0.15
# A scan is closed when this share of a usual burst is in. Receivers miss some of the packets.
_ENOUGH = 0.8
# Seconds over which the size of a burst is remembered, so that a straggler does not reset it.
_SIZE_MEMORY = 1.5
# Seconds for which a packet describes where the target is. An older one has less weight.
_FRESH = 2.0
# A packet waits for at most this many of the sender's usual silences.
_LONGEST_WAIT = 2.5
# A step back by more seconds than this is a new run of time, and not a packet that is late.
_NEW_RUN = 3.0
_MOST_PACKETS = 10_000


class _Bursts:
    """The rhythm of one sender's packets."""

    __slots__ = ("_began", "_count", "_last", "_silences", "_size", "_sized")

    def __init__(self) -> None:
        self._began = self._last = self._sized = -math.inf
        self._count, self._size = 0, 0.0
        self._silences: tuple[float, ...] = ()  # the last two, in seconds

    def add(self, t: float, count: int) -> bool:
        """Tells whether these packets follow others closely."""
        gap, self._last = t - self._last, t
        if gap > _BURST:
            if self._count:
                fading = math.exp(-abs(self._began - self._sized) / _SIZE_MEMORY)
                self._size, self._sized = max(self._count, self._size * fading), self._began
                self._silences = (*self._silences[-1:], gap)
            self._began, self._count = t, 0
        if t - self._began <= _BURST:
            self._count += count
        elif t - self._began > _FRESH:
            self._silences = (0.0,)
        return gap <= _BURST

    def expects_more(self) -> bool:
        return self._count < round(_ENOUGH * self._size) and self._is_young()

    def is_next_far_off(self) -> bool:
        """Whether what is left of this burst would be stale by the time of the next."""
        return bool(self._silences) and min(self._silences) > _FRESH and self._is_young()

    def patience(self) -> float:
        """Seconds after which a packet that is left over describes somewhere else."""
        return max(_FRESH, _LONGEST_WAIT * max(self._silences, default=math.inf))

    def _is_young(self) -> bool:
        return abs(self._last - self._began) <= _BURST


class PacketGatherer:
    """At most every `period`, gives the mean of each anchor's packets of the last `window` seconds.

    With a window of zero each packet goes into exactly one scan. Packets may come out of order. The
    scans' stamps never go back, and no scan holds a packet that is stamped after it.
    """

    __slots__ = ("_bursts", "_closed", "_period", "_split", "_unused", "_used", "_window")

    def __init__(self, period: float, window: float) -> None:
        self._period, self._window = period, window
        self._start()

    def _start(self) -> None:
        self._bursts = _Bursts()
        self._unused: list[Scan] = []
        self._used: list[Scan] = []  # in a scan already, and perhaps still within the window
        self._closed = self._split = -math.inf

    def expects_packets(self, t: float) -> bool:
        """Whether bursts came lately, so that several readings with one stamp are part of one."""
        return abs(t - self._split) <= _FRESH

    def add(self, scan: Scan, is_packet: bool) -> Scan | None:
        t = scan.t
        if t < self._closed - _NEW_RUN:
            self._start()
        is_whole = not is_packet and not self.expects_packets(t)
        # A whole scan counts as one packet, so that a lone reading after it is not kept waiting.
        if self._bursts.add(t, 1 if is_whole else len(scan.anchors)) and is_packet:
            self._split = t
        if self._unused and abs(t - self._unused[0].t) > _FRESH:
            patience = self._bursts.patience()
            self._unused = [packet for packet in self._unused if abs(t - packet.t) <= patience]
        if is_whole and not self._unused and t > self._closed:
            self._closed, self._used = t, []
            return scan
        self._unused.append(scan)
        if len(self._unused) > _MOST_PACKETS:
            del self._unused[0]
        return self._close(t) if (is_whole and t > self._closed) or self._is_due(t) else None

    def _is_due(self, t: float) -> bool:
        waited = t - self._closed
        if waited < self._period:
            return waited >= 0 and self._bursts.is_next_far_off()
        return not self._bursts.expects_more()

    def _close(self, t: float) -> Scan:
        """Packets that are stamped well after `t` stay for a later scan."""
        taken = [packet for packet in self._unused if packet.t <= t + _BURST]
        self._unused = [packet for packet in self._unused if packet.t > t + _BURST]
        self._closed = t = max(packet.t for packet in taken)
        if self._window:
            taken = self._used = [p for p in self._used if p.t >= t - self._window] + taken
        return _mean(taken, t)


def _mean(packets: list[Scan], t: float) -> Scan:
    heard: dict[str, list[float]] = {}
    for packet in packets:
        waited = t - packet.t
        weight = 1.0 if waited <= _FRESH else (_FRESH / waited) ** 2
        ages = [0.0] * len(packet.anchors) if packet.age is None else packet.age.tolist()
        for anchor, rssi, age in zip(packet.anchors, packet.rssi.tolist(), ages, strict=True):
            sums = heard.setdefault(anchor, [0.0, 0.0, 0.0])
            sums[0] += weight
            sums[1] += weight * rssi
            sums[2] += weight * (age + waited)
    weights, rssi_sum, age_sum = np.array(list(heard.values())).T
    return Scan(t, tuple(heard), rssi_sum / weights, age_sum / weights, packets[-1].target)

"""Finds and corrects receivers whose clock differs from that of the others.

Packets arrive nearly in the order in which they were heard. So a packet's stamp belongs between
the median stamp of the other receivers' packets just before it and that of those just after it.
A receiver whose stamps fall outside several times running is shifted by the least of those errors.
"""

from collections import deque
from statistics import median_high, median_low

# Seconds by which delays in transit may put a packet out of its place.
TRANSIT = 0.25
# Packets on each side that judge one, and errors in a row that convict its receiver.
_NEIGHBOURS = 3
_CONFIRMATIONS = 3


class ReceiverClocks:
    """The receivers of one target. `offsets` holds how many seconds each wrong clock is ahead."""

    __slots__ = ("_errors", "_recent", "_suspicious", "offsets")

    def __init__(self) -> None:
        self.offsets: dict[str, float] = {}
        self._errors: dict[str, list[float]] = {}
        self._recent: deque[tuple[str, float]] = deque(maxlen=2 * _NEIGHBOURS + 1)
        self._suspicious = 0  # packets still to be judged because of a step back

    def corrected(self, receiver: str, stamp: float) -> float:
        t, recent = stamp - self.offsets.get(receiver, 0.0), self._recent
        if recent and t < recent[-1][1] - TRANSIT:
            self._suspicious = 2 * _NEIGHBOURS
        recent.append((receiver, t))
        if (self._suspicious or self._errors) and len(recent) == recent.maxlen:
            self._suspicious = max(self._suspicious - 1, 0)
            self._judge_the_middle_one()
        return t

    def _judge_the_middle_one(self) -> None:
        packets = list(self._recent)
        receiver, t = packets[_NEIGHBOURS]
        before = [stamp for other, stamp in packets[:_NEIGHBOURS] if other != receiver]
        after = [stamp for other, stamp in packets[-_NEIGHBOURS:] if other != receiver]
        if not before or not after:
            return
        error = max(t - median_high(after), 0.0) + min(t - median_low(before), 0.0)
        errors = [earlier for earlier in self._errors.pop(receiver, ()) if earlier * error > 0]
        if abs(error) <= TRANSIT:
            return
        errors.append(error)
        if len(errors) < _CONFIRMATIONS:
            self._errors[receiver] = errors
            return
        offset = self.offsets.pop(receiver, 0.0) + min(errors, key=abs)
        if abs(offset) > TRANSIT:
            self.offsets[receiver] = offset
        # What is held was judged by the wrong clock.
        self._errors.clear()
        self._recent.clear()

"""Topics reach a recorder with different delays. This puts them back in order of their stamps."""

import math
import struct
from collections import deque
from collections.abc import Iterable, Iterator

from wsn_localization.io.bags.reader import Record
from wsn_localization.io.bags.types import TOPIC_TYPES, TRANSFORMS
from wsn_localization.io.messages.foreign import FOREIGN_TYPES

# Seconds of recording for which a message is held back, in case an earlier one is still to come.
_PATIENCE = 5.0
# Stamps further apart than this are not from one run of one clock, and keep their recorded order.
_SAME_RUN = 60.0
_RANK = {name: rank for rank, name in enumerate(TOPIC_TYPES)}
_Queue = deque[tuple[float, int, Record]]  # stamp, place in the recording, message


def in_stamp_order(records: Iterable[Record]) -> Iterator[tuple[float, Record]]:
    """Each topic keeps its own order, so the intake sees the faults that the live nodes saw."""
    queues: dict[str, _Queue] = {}
    given: dict[str, float] = {}
    for place, record in enumerate(records):
        queues.setdefault(record.name, deque()).append((_stamp(record), place, record))
        yield from _due(queues, given, record.received - _PATIENCE)
    yield from _due(queues, given, math.inf)


def _due(
    queues: dict[str, _Queue], given: dict[str, float], before: float
) -> Iterator[tuple[float, Record]]:
    while heads := [queue[0] for queue in queues.values() if queue]:
        t, _, record = min(heads, key=lambda head: head[1])
        if record.received > before:
            return
        earliest = t - _SAME_RUN
        for other_t, _, other in heads:
            in_this_run = other_t >= max(earliest, given.get(other.name, earliest))
            if in_this_run and (other_t, _RANK[other.name]) < (t, _RANK[record.name]):
                t, record = other_t, other
        queues[record.name].popleft()
        given[record.name] = t
        yield t, record


def _stamp(record: Record) -> float:
    """CDR has 4 bytes of preamble; in a list of transforms, its length comes before the header."""
    if record.sample:
        return record.sample.t
    if record.type in FOREIGN_TYPES:
        return record.received
    data, offset = record.data, 8 if record.type == TRANSFORMS else 4
    if len(data) < offset + 8:
        return math.nan
    seconds, nanoseconds = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, offset)
    return float(seconds + nanoseconds / 1e9)

"""Turns a filter for one target into a stage that copes with many, and with disorder."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Protocol

from wsn_localization.core.estimates import Motion
from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable

# Separates outputs that would share a stamp. Epoch seconds resolve a quarter of this.
STAMP_STEP = 1e-6


class Tracker(Protocol):
    """A filter for one target, fed in time order.

    A shallow copy must be a full snapshot: `update` rebinds attributes and changes none in place.
    """

    def update(self, value: Any) -> list[Any]: ...


def time_order(value: Any) -> tuple[float, int]:
    """At one stamp, a start comes first, then the motion that led there, then the rest."""
    return value.t, 0 if type(value) is Start else 1 if type(value) is Motion else 2


class Timeline:
    """One target's tracker, rewound and replayed when an input arrives late."""

    def __init__(self, create: Callable[[], Tracker], max_lag: float, drops: Counter[str]) -> None:
        self._create, self._max_lag, self._drops = create, max_lag, drops
        self._reset()

    def _reset(self) -> None:
        self.tracker = self._create()
        self._newest: dict[type, float] = {}
        self._published: dict[type, float] = {}
        self._keys: list[tuple[float, int]] = []
        self._history: list[tuple[Any, Tracker]] = []  # each input, and the tracker before it

    def push(self, value: Any) -> list[Any]:
        if type(value) is Tick:
            return [self._stamped(output) for output in copy(self.tracker).update(value)]
        if type(value) is Start:
            key = (self._keys[-1][0], 2) if self._keys else (-math.inf, 0)
        else:
            # The intake keeps each stream in order, so a step back is a new run of time.
            if value.t < self._newest.get(type(value), -math.inf):
                self._drops["reset: time jumped back"] += 1
                self._reset()
            self._newest[type(value)] = value.t
            key = time_order(value)
        if self._keys and key[0] < self._keys[-1][0] - self._max_lag:
            self._drops["later than max_lag"] += 1
            return []
        return [self._stamped(output) for output in self._insert(key, value)]

    def _insert(self, key: tuple[float, int], value: Any) -> list[Any]:
        place = bisect_right(self._keys, key)
        later = self._history[place:]
        if later:
            self.tracker = later[0][1]
            del self._history[place:]
        self._keys.insert(place, key)
        newest: dict[type, Any] = {}
        for item in (value, *(item for item, _ in later)):
            self._history.append((item, copy(self.tracker)))
            newest.update((type(output), output) for output in self.tracker.update(item))
        expired = bisect_right(self._keys, (self._keys[-1][0] - self._max_lag, -1))
        del self._keys[:expired], self._history[:expired]
        return list(newest.values())

    def _stamped(self, output: Any) -> Any:
        last = self._published.get(type(output), -math.inf)
        if output.t <= last:
            output = replace(output, t=last + STAMP_STEP)
        self._published[type(output)] = output.t
        return output


class PerTarget:
    """A stage with one tracker for each target. Each input yields at most one output a type."""

    def __init__(self, create: Callable[[], Tracker], parameters: TargetParameters) -> None:
        self._drops: Counter[str] = Counter()
        self._timelines = TargetTable(
            lambda: Timeline(create, parameters.max_lag, self._drops), parameters
        )

    def process(self, values: Sequence[Any]) -> list[Any]:
        return [
            output
            for value in values
            for output in self._timelines.get(value.target, value.t).push(value)
        ]

    def __contains__(self, target: str) -> bool:
        return target in self._timelines

    def trackers(self) -> list[Any]:
        return [timeline.tracker for timeline in self._timelines.states()]

    def status(self) -> Status:
        return Status(self._drops.copy(), facts={"targets": str(len(self._timelines))})

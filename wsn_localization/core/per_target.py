"""Turns a filter for one target into a stage that copes with many, and with disorder."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from wsn_localization.core.estimates import Motion
from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.stage import Gives, Stamped, Status, Takes
from wsn_localization.core.targets import TargetParameters, TargetTable

# Seconds that separate outputs which would share a stamp. A float that holds the seconds since
# 1970 resolves a quarter of this.
STAMP_STEP = 1e-6
_In = TypeVar("_In", bound=Stamped)
_Out = TypeVar("_Out", bound=Stamped)


class Tracker(Protocol[Takes, Gives]):
    """A filter for one target, fed in time order.

    A shallow copy must be a full snapshot: `update` rebinds attributes and changes none in place.
    """

    def update(self, value: Takes) -> Sequence[Gives]: ...


def time_order(value: Stamped) -> tuple[float, int]:
    """At one stamp, a start comes first, then the motion that led there, then the rest."""
    return value.t, 0 if type(value) is Start else 1 if type(value) is Motion else 2


class Timeline(Generic[_In, _Out]):
    """One target's tracker, rewound and replayed when an input arrives late.

    Several values of one type may share a stamp, as the packets of one burst do. Each is used,
    in the order of arrival.
    """

    def __init__(
        self, create: Callable[[], Tracker[_In, _Out]], max_lag: float, drops: Counter[str]
    ) -> None:
        self._create, self._max_lag, self._drops = create, max_lag, drops
        self._reset()

    def _reset(self) -> None:
        self.tracker = self._create()
        self._newest: dict[type, float] = {}
        self._published: dict[type, float] = {}
        self._keys: list[tuple[float, int]] = []
        # Each input, and the tracker as it was before it.
        self._history: list[tuple[_In, Tracker[_In, _Out]]] = []

    def push(self, value: _In) -> list[_Out]:
        if type(value) is Tick:
            return self._stamped(copy(self.tracker).update(value))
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
        return self._stamped(self._insert(key, value))

    def _insert(self, key: tuple[float, int], value: _In) -> list[_Out]:
        place = bisect_right(self._keys, key)
        later = self._history[place:]
        if later:
            self.tracker = later[0][1]
            del self._history[place:]
        self._keys.insert(place, key)
        newest: dict[type, _Out] = {}
        for item in (value, *(item for item, _ in later)):
            self._history.append((item, copy(self.tracker)))
            newest.update((type(output), output) for output in self.tracker.update(item))
        expired = bisect_right(self._keys, (self._keys[-1][0] - self._max_lag, -1))
        del self._keys[:expired], self._history[:expired]
        return list(newest.values())

    def _stamped(self, outputs: Sequence[_Out]) -> list[_Out]:
        """Keeps each type's stamps increasing. Outputs that share a stamp move together."""
        moved: dict[float, float] = {}
        for output in outputs:
            last = self._published.get(type(output), -math.inf)
            if output.t <= last:
                moved[output.t] = max(last + STAMP_STEP, moved.get(output.t, -math.inf))
        stamped = [_at(o, moved[o.t]) if o.t in moved else o for o in outputs]
        self._published.update((type(output), output.t) for output in stamped)
        return stamped


def _at(value: _Out, t: float) -> _Out:
    return replace(value, t=t)  # type: ignore[type-var]  # every value is a dataclass


class PerTarget(Generic[_In, _Out]):
    """A stage with one tracker for each target. An input yields at most one output of a type."""

    def __init__(
        self, create: Callable[[], Tracker[_In, _Out]], parameters: TargetParameters
    ) -> None:
        self._drops: Counter[str] = Counter()
        self._timelines = TargetTable(
            lambda: Timeline(create, parameters.max_lag, self._drops), parameters
        )

    def process(self, values: Sequence[_In]) -> list[_Out]:
        return [
            output
            for value in values
            for output in self._timelines.get(value.target, value.t).push(value)
        ]

    def __contains__(self, target: str) -> bool:
        return target in self._timelines

    def trackers(self) -> list[Tracker[_In, _Out]]:
        return [timeline.tracker for timeline in self._timelines.states()]

    def status(self) -> Status:
        return Status(self._drops.copy(), facts={"targets": str(len(self._timelines))})

"""Zones on a site with rooms only, where there is no pose to take them from."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix, ZoneEstimate
from wsn_localization.core.inputs import Tick
from wsn_localization.core.stage import Stamped, Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.silence import SilenceWatch
from wsn_localization.estimators.default.zone.beliefs import Beliefs, combine, sets_of_shares
from wsn_localization.estimators.default.zone.decisions import Decider, DecisionParameters
from wsn_localization.estimators.default.zone.memory import Memory
from wsn_localization.site.site import Site


def room_beliefs(track: Array, newest: Array, names: Sequence[str]) -> list[Beliefs]:
    """From probabilities (B, rooms + 1): those of the recent scans, and those of the newest."""
    return combine(sets_of_shares(track), newest, names)


class RoomZoningStage:
    """The average of the recent fixes stands in for a track, and the newest may contradict it."""

    def __init__(
        self, site: Site, parameters: DecisionParameters, targets: TargetParameters
    ) -> None:
        self._names = site.zone_names
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._elsewhere = np.eye(len(self._names) + 1)[-1]
        self._memories = TargetTable(lambda: Memory(Decider(parameters), self._elsewhere), targets)
        self._watch = SilenceWatch(parameters.unknown_after, targets.limit)

    def process(self, values: Sequence[Stamped]) -> list[ZoneEstimate]:
        asked: list[tuple[Stamped, Decider]] = []
        track, newest = [], []
        for value in self._with_ticks(values):
            memory = self._memories.get(value.target, value.t)
            shares = memory.shares
            if type(value) is Fix and not (value.stale and math.isfinite(memory.heard_at)):
                shares = self._shares(value)
                memory.hear(value.t, shares)
            is_silent = memory.is_silent(value.t)
            asked.append((value, memory.decider))
            track.append(self._elsewhere if is_silent else memory.shares)
            newest.append(self._elsewhere if is_silent else shares)
        if not asked:
            return []
        found = room_beliefs(np.array(track), np.array(newest), self._names)
        return [
            decider.decide(value.t, value.target, beliefs)
            for (value, decider), beliefs in zip(asked, found, strict=True)
            # A node's clock may have told of a silence already.
            if type(value) is Fix or value.t > decider.t
        ]

    def status(self) -> Status:
        return Status()

    def _with_ticks(self, values: Sequence[Stamped]) -> Iterator[Stamped]:
        """The fixes and ticks, and a tick for each tag that has fallen silent meanwhile."""
        for value in values:
            if type(value) is Fix:
                yield from self._watch.ticks(value)
            if type(value) in (Fix, Tick):
                yield value

    def _shares(self, fix: Fix) -> Array:
        """Whatever the fix does not give to a room of this site is for "elsewhere"."""
        shares = [0.0] * len(self._names)
        for name, mass in zip(fix.zones, fix.zone_masses, strict=False):
            if name in self._numbers and 0 <= mass <= 1:
                shares[self._numbers[name]] = mass
        return np.array([*shares, max(1 - sum(shares), 0.0)])

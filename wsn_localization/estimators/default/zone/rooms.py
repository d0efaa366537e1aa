"""Zones on a site with rooms only, where there is no pose to take them from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from wsn_localization.core.estimates import Fix, ZoneEstimate
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.zone.decisions import Decider, DecisionParameters
from wsn_localization.site.site import Site

_SMOOTHING_TIME = 3.0


@dataclass(slots=True)
class _Memory:
    decider: Decider
    heard_at: float = -math.inf
    masses: dict[str, float] = field(default_factory=dict)


class RoomZoningStage:
    """Averages the fixes' masses: successive scans share errors, so a product would be too sure."""

    def __init__(
        self, site: Site, parameters: DecisionParameters, targets: TargetParameters
    ) -> None:
        self._unknown_after = parameters.unknown_after
        self._memories = TargetTable(lambda: _Memory(Decider(parameters)), targets)

    def process(self, values: Sequence[Any]) -> list[ZoneEstimate]:
        return [self._estimate(value) for value in values]

    def status(self) -> Status:
        return Status()

    def _estimate(self, value: Any) -> ZoneEstimate:
        memory = self._memories.get(value.target, value.t)
        elapsed = abs(value.t - memory.heard_at)
        if type(value) is Fix and not (value.stale and memory.masses):
            kept = math.exp(-elapsed / _SMOOTHING_TIME)
            masses = {zone: kept * mass for zone, mass in memory.masses.items() if mass > 1e-3}
            for zone, mass in zip(value.zones, value.zone_masses, strict=False):
                masses[zone] = masses.get(zone, 0.0) + (1 - kept) * mass
            memory.masses, memory.heard_at, elapsed = masses, value.t, 0.0
        known = memory.masses if elapsed <= self._unknown_after else {}
        names = sorted(known, key=known.__getitem__, reverse=True)
        return memory.decider.decide(value.t, value.target, names, [known[name] for name in names])

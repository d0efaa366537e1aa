"""From the masses of zones to a decision that doesn't flap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import UNKNOWN_ZONE, ZoneEstimate
from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class DecisionParameters(Parameters):
    prefix: ClassVar[str] = "zone"
    least_mass: float = parameter(
        0.35, "The zone is unknown while none has this much mass.", minimum=0.0, maximum=1.0
    )
    switch_evidence: float = parameter(
        2.0,
        "Lead in mass, times seconds, that a zone needs to return. Recent switches raise it.",
        minimum=0.0,
    )
    unknown_after: float = parameter(
        30.0, "Seconds without a scan after which the zone is unknown.", minimum=0.0
    )


# A lead this small is no reason to switch back, however long it lasts.
_IDLE_LEAD = 0.15
# A zone with less mass than this is left at once.
_RULED_OUT = 0.005
# Seconds for which a switch counts as recent.
_UNREST_TIME = 120.0
_MOST_CANDIDATES = 8

Candidates = tuple[tuple[str, ...], tuple[float, ...]]


def ranked(masses: Array, names: Sequence[str]) -> list[Candidates]:
    """For each row of masses, the zones that have any, best first, with those masses."""
    order = np.argsort(-masses, axis=1, kind="stable")[:, :_MOST_CANDIDATES]
    best = masses[np.arange(len(masses))[:, None], order]
    rows = zip(order.tolist(), best.tolist(), (best > 1e-6).sum(axis=1).tolist(), strict=True)
    return [(tuple([names[z] for z in zones[:n]]), tuple(shares[:n])) for zones, shares, n in rows]


@dataclass(slots=True)
class Decider:
    """One target's current zone, and the case that has built up against it.

    Passing through a door, or in and out again, switches at once. Each further return takes a case
    that grows with `unrest`, the number of recent switches, so that waiting in a doorway settles.
    """

    parameters: DecisionParameters
    zone: str = UNKNOWN_ZONE
    t: float = 0.0
    case: float = 0.0
    left: str = UNKNOWN_ZONE
    unrest: float = 0.0

    def decide(
        self, t: float, target: str, names: Sequence[str], masses: Sequence[float]
    ) -> ZoneEstimate:
        """Candidates come best first. What their masses leave of one belongs to no zone alone."""
        dt, self.t = min(abs(t - self.t), 2.0), t
        best = masses[0] if masses else 0.0
        held = masses[names.index(self.zone)] if self.zone in names else 0.0
        least, lead = self.parameters.least_mass, best - held
        self.case = max(self.case + (lead - _IDLE_LEAD) * dt, 0.0)
        self.unrest *= math.exp(-dt / _UNREST_TIME)
        if not masses or best < (least if self.zone == UNKNOWN_ZONE else 0.8 * least):
            self.zone, self.case = UNKNOWN_ZONE, 0.0
        elif lead > 0 and self._may_enter(names[0], held):
            self.unrest = 1 + self.unrest * (names[0] == self.left)
            self.zone, self.left, self.case = names[0], self.zone, 0.0
        doubt = max(1 - sum(masses), 0.0)
        plausibilities = tuple([mass + doubt for mass in masses])
        singles = tuple(masses)
        return ZoneEstimate(
            t, self.zone, tuple(names), singles, singles, plausibilities, 0.0, target
        )

    def _may_enter(self, zone: str, held: float) -> bool:
        if zone != self.left or held < _RULED_OUT or self.unrest <= 1:
            return True
        return self.case >= self.parameters.switch_evidence * (self.unrest - 1) ** 2

"""From the beliefs in zones to a decision that doesn't flap."""

import math
from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.estimates import UNKNOWN_ZONE, ZoneEstimate
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.estimators.default.modes import FRESH_FOR
from wsn_localization.estimators.default.zone.beliefs import Beliefs


@dataclass(frozen=True)
class DecisionParameters(Parameters):
    prefix: ClassVar[str] = "zone"
    least_mass: float = parameter(
        0.35,
        "The zone is unknown while none has this betting probability.",
        minimum=0.0,
        maximum=1.0,
        unit="1",
    )
    switch_evidence: float = parameter(
        2.0,
        "Lead in probability, times seconds, that a zone needs to return. Switches raise it.",
        minimum=0.0,
    )
    unknown_after: float = parameter(
        30.0, "Seconds without a scan after which the zone is unknown.", minimum=0.0
    )


# Seconds for which a switch counts as recent.
_UNREST_TIME = 300.0
# A zone that is less probable than this is left at once.
_RULED_OUT = 0.005


@dataclass(slots=True)
class Decider:
    """One target's current zone, and the case that has built up against it.

    Passing through a door switches at once. A return takes a case that grows with `unrest`, the
    number of recent switches, so that waiting in a doorway settles.
    """

    parameters: DecisionParameters
    zone: str = UNKNOWN_ZONE
    t: float = 0.0
    case: float = 0.0
    left: str = UNKNOWN_ZONE
    unrest: float = 0.0

    def decide(self, t: float, target: str, found: Beliefs) -> ZoneEstimate:
        names, probabilities, beliefs, plausibilities, conflict = found
        dt, self.t = min(abs(t - self.t), FRESH_FOR), t
        held = probabilities[names.index(self.zone)] if self.zone in names else 0.0
        back = probabilities[names.index(self.left)] if self.left in names else 0.0
        self.case = max(self.case + (back - held) * dt, 0.0)
        self.unrest *= math.exp(-dt / _UNREST_TIME)
        if not names or probabilities[0] < self.parameters.least_mass:
            self.zone, self.case = UNKNOWN_ZONE, 0.0
        elif probabilities[0] > held and self._may_enter(names[0], held):
            self.unrest = 1 + self.unrest * (names[0] == self.left)
            self.zone, self.left, self.case = names[0], self.zone, 0.0
        # A single room has no smaller set inside it, so its mass is its belief.
        return ZoneEstimate(t, self.zone, names, beliefs, beliefs, plausibilities, conflict, target)

    def _may_enter(self, zone: str, held: float) -> bool:
        if zone != self.left or held < _RULED_OUT:
            return True
        return self.case >= self.parameters.switch_evidence * (self.unrest - 0.5) ** 2

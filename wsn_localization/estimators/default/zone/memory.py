"""What the zoning stages keep of each target."""

import math
from dataclasses import dataclass

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.zone.decisions import Decider

# Seconds over which scans are averaged. They share errors, so a product would be too sure.
_SMOOTHING_TIME = 3.0


@dataclass(slots=True)
class Memory:
    """`shares` is the recent scans' probability of each room, and last of none of them."""

    decider: Decider
    shares: Array
    heard_at: float = -math.inf

    def hear(self, t: float, shares: Array) -> None:
        elapsed = t - self.heard_at
        kept = math.exp(-elapsed / _SMOOTHING_TIME) if elapsed >= 0 else 0.0
        self.shares, self.heard_at = shares + kept * (self.shares - shares), t

    def is_silent(self, t: float) -> bool:
        """Whether there were scans, but not for `zone.unknown_after`."""
        return self.decider.parameters.unknown_after < t - self.heard_at < math.inf

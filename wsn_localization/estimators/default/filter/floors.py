"""Which floor a target is on."""

from dataclasses import dataclass

from wsn_localization.core.arrays import Array
from wsn_localization.site.ground import Ground

# A floor can lead by the fixes of this many seconds, so that stairs soon turn it. Time counts and
# not way, since a robot in a lift stands still.
_MOST_LEAD = 3.5
# Where a floor was not surveyed, its neighbours are all that a scan can resemble. A fix there
# that names another floor is this much as telling.
_UNSURVEYED_SHARE = 0.2


@dataclass(frozen=True, slots=True)
class FloorVote:
    """A floor holds until the evidence against it has used up its lead (Page's cumulative sum)."""

    floor: int | None = None
    lead: float = 0.0

    def counting(
        self, floor: int, elapsed: float, belief: float, position: Array, ground: Ground
    ) -> "FloorVote":
        """For a fix at `position`, so many seconds after the last. No one fix uses up a lead."""
        weight = belief * min(elapsed, _MOST_LEAD / 3)
        if floor == self.floor:
            return FloorVote(floor, min(self.lead + weight, _MOST_LEAD))
        if self.floor is not None:
            weight *= max(ground.footprint(position, self.floor), _UNSURVEYED_SHARE)
        if self.lead > weight:
            return FloorVote(self.floor, self.lead - weight)
        return FloorVote(floor, weight - self.lead)

"""Which floor a target is on."""

from dataclasses import dataclass

_MOST_LEAD = 3


@dataclass(frozen=True, slots=True)
class FloorVote:
    """A running majority: a floor holds until the fixes against it have used up its lead."""

    floor: int | None = None
    lead: int = 0

    def counting(self, floor: int | None) -> "FloorVote":
        if floor == self.floor:
            return FloorVote(floor, min(self.lead + 1, _MOST_LEAD))
        return FloorVote(self.floor, self.lead - 1) if self.lead > 1 else FloorVote(floor, 1)

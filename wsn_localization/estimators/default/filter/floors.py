"""Which floor a target is on."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class FloorVote:
    """A running majority: a floor holds until the evidence against it has used up its lead."""

    floor: int | None = None
    lead: float = 0.0

    def counting(self, floor: int | None, weight: float) -> "FloorVote":
        if floor == self.floor:
            return FloorVote(floor, min(self.lead + weight, 1.5))
        if self.lead > weight:
            return FloorVote(self.floor, self.lead - weight)
        return FloorVote(floor, weight - self.lead)

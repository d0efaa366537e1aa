"""Belief functions over zones (Lv 2015, V.2).

Only focal sets are stored, so each operation costs in proportion to their number.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from wsn_localization.core.errors import InputError

Zones = frozenset[str]
_EMPTY: Zones = frozenset()
_ROUNDING = 1e-6


@dataclass(frozen=True)
class MassFunction:
    """Masses that sum to one over subsets of `frame` (V.2). That of the empty set is conflict."""

    frame: Zones
    focal: Mapping[Zones, float]

    def __post_init__(self) -> None:
        masses = self.focal.values()
        if not abs(math.fsum(masses) - 1) <= _ROUNDING or min(masses) < 0:
            raise InputError("masses must not be negative, and must sum to one")
        if not self.frame:
            raise InputError("a mass function needs at least one zone")
        if not all(zones is self.frame or zones <= self.frame for zones in self.focal):
            raise InputError("a focal set names a zone outside the frame")
        object.__setattr__(self, "focal", {z: m for z, m in self.focal.items() if m > 0})

    @classmethod
    def vacuous(cls, frame: Zones) -> "MassFunction":
        """Total ignorance."""
        return cls(frame, {frame: 1.0})

    @classmethod
    def of_zones(cls, frame: Zones, masses: Mapping[str, float]) -> "MassFunction":
        """Masses on single zones. Whatever they lack of one is ignorance."""
        focal = {frozenset((zone,)): mass for zone, mass in masses.items()}
        lacking = 1 - math.fsum(focal.values())
        if lacking > _ROUNDING:
            focal[frame] = focal.get(frame, 0.0) + lacking
            return cls(frame, focal)
        if lacking < -_ROUNDING:
            raise InputError("masses must not sum to more than one")
        return cls(frame, {zones: mass / (1 - lacking) for zones, mass in focal.items()})

    @property
    def conflict(self) -> float:
        return self.focal.get(_EMPTY, 0.0)

    def mass(self, zones: Iterable[str]) -> float:
        return self.focal.get(frozenset(zones), 0.0)

    def belief(self, zones: Iterable[str]) -> float:
        """bel(A) = sum of m(B) over the non-empty subsets B of A (V.3)."""
        asked = frozenset(zones)
        return math.fsum(m for focal, m in self.focal.items() if focal and focal <= asked)

    def plausibility(self, zones: Iterable[str]) -> float:
        """pl(A) = sum of m(B) over the sets B that meet A (V.5)."""
        asked = frozenset(zones)
        return math.fsum(m for focal, m in self.focal.items() if not asked.isdisjoint(focal))

    def of_each_zone(self, zones: Sequence[str]) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The masses and the plausibilities of single zones, in one pass over the focal sets."""
        plausible = dict.fromkeys(zones, 0.0)
        asked = frozenset(zones)
        for focal, mass in self.focal.items():
            for zone in focal & asked:
                plausible[zone] += mass
        return tuple(self.mass((zone,)) for zone in zones), tuple(plausible[z] for z in zones)

    def discounted(self, rate: float) -> "MassFunction":
        """Turns the share `rate` of every mass into ignorance (V.7)."""
        if not 0 <= rate <= 1:
            raise InputError(f"a discount rate must be between 0 and 1, not {rate}")
        focal = {zones: (1 - rate) * mass for zones, mass in self.focal.items()}
        focal[self.frame] = focal.get(self.frame, 0.0) + rate
        return MassFunction(self.frame, focal)

    def conjunctive(self, other: "MassFunction") -> "MassFunction":
        """For two sources that are both right. The result keeps their conflict.

        m(A) = sum of m1(B) * m2(C) over the pairs whose intersection is A (V.8).
        """
        frame = self.frame
        return self._combined(other, lambda a, b: b if a is frame else a if b is frame else a & b)

    def disjunctive(self, other: "MassFunction") -> "MassFunction":
        """For two sources of which at least one is right.

        m(A) = sum of m1(B) * m2(C) over the pairs whose union is A (V.9).
        """
        frame = self.frame
        return self._combined(other, lambda a, b: frame if a is frame or b is frame else a | b)

    def normalized(self) -> "MassFunction":
        """Without the conflict. Sources that contradict each other wholly leave ignorance."""
        return self.thresholded(0.0)

    def thresholded(self, threshold: float) -> "MassFunction":
        """Only the non-empty sets with more mass than `threshold`, scaled to one (V.3.4)."""
        kept = {zones: mass for zones, mass in self.focal.items() if zones and mass > threshold}
        if not kept:
            return MassFunction.vacuous(self.frame)
        total = math.fsum(kept.values())
        return MassFunction(self.frame, {zones: mass / total for zones, mass in kept.items()})

    def pignistic(self) -> dict[str, float]:
        """Each plausible zone's betting probability, from the highest down.

        p(z) = sum of m(A) / |A| over the sets A that hold z, without the conflict (V.10).
        """
        shares: dict[str, float] = defaultdict(float)
        for zones, mass in self.normalized().focal.items():
            for zone in zones:
                shares[zone] += mass / len(zones)
        return dict(sorted(shares.items(), key=lambda item: (-item[1], item[0])))

    def _combined(
        self, other: "MassFunction", rule: Callable[[Zones, Zones], Zones]
    ) -> "MassFunction":
        if other.frame is not self.frame and other.frame != self.frame:
            raise InputError("mass functions over different zones can't be combined")
        focal: dict[Zones, float] = defaultdict(float)
        for ours, our_mass in self.focal.items():
            for theirs, their_mass in other.focal.items():
                focal[rule(ours, theirs)] += our_mass * their_mass
        total = math.fsum(focal.values())  # one, but for rounding that would build up
        return MassFunction(self.frame, {zones: mass / total for zones, mass in focal.items()})

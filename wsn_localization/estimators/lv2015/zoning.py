"""Combines fingerprints and the box from motion into a zone (Lv 2015, V.3.4).

Each source is a mass function. The two are discounted (V.7) and combined (V.8 or V.9), and the
zone with the highest pignistic probability (V.10) is chosen.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.estimates import UNKNOWN_ZONE, Bounds, Box, Fix, Pose, ZoneEstimate
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.estimators.lv2015.zone_evidence import BoxZones
from wsn_localization.models.mass_functions import MassFunction
from wsn_localization.site.site import Site

# A pose already holds the fix, so in full the fix would count twice.
_TRUST_BESIDE_POSE = 0.6


@dataclass(frozen=True)
class BeliefParameters(Parameters):
    prefix: ClassVar[str] = "belief"
    rule: str = parameter(
        "conjunctive",
        "Whether both sources are taken to be right, or at least one.",
        choices=("conjunctive", "disjunctive"),
    )
    discount: float = parameter(
        0.02, "Share of each source's mass that is turned into ignorance.", minimum=0, maximum=1
    )
    fingerprint_threshold: float = parameter(
        0.0,
        "Zones with no more than this share of the fingerprints' mass are dropped.",
        minimum=0,
        maximum=1,
    )
    box_threshold: float = parameter(
        0.0,
        "Zones with no more than this share of the box's mass are dropped.",
        minimum=0,
        maximum=1,
    )
    combined_threshold: float = parameter(
        0.0,
        "Zones with no more than this share of the combined mass are dropped.",
        minimum=0,
        maximum=1,
    )
    unknown_below: float = parameter(
        0.3, "The zone is unknown unless one has this pignistic probability.", minimum=0, maximum=1
    )
    fix_lifetime: float = parameter(
        5.0, "Seconds over which a fix's evidence fades to ignorance.", minimum=0.001
    )


class BeliefZoning:
    """The decision from a fix and a box, either of which may be missing."""

    def __init__(self, site: Site, parameters: BeliefParameters) -> None:
        self._frame = frozenset(site.zone_names)
        self._box_zones = BoxZones(site)
        self._parameters = parameters

    def estimate(
        self, fix: Fix | None, box: Box | None, fix_trust: float = 1.0
    ) -> ZoneEstimate | None:
        newest = box or fix
        if newest is None or not self._frame:
            return None
        parameters, sources = self._parameters, []
        if fix is not None and (age := newest.t - fix.t) < parameters.fix_lifetime:
            masses = dict(zip(fix.zones, fix.zone_masses, strict=True))
            if source := self._source(masses, parameters.fingerprint_threshold):
                freshness = 1 - max(age, 0.0) / parameters.fix_lifetime
                sources.append(source.discounted(1 - fix_trust * freshness))
        # The final box already holds this fix; the box from motion is evidence of its own.
        if box is not None and (bounds := box.motion or (None if sources else box.bounds)):
            masses = self._box_zones.masses(bounds, box.floor)
            if source := self._source(masses, parameters.box_threshold):
                sources.append(source)
        if not sources:
            return ZoneEstimate(newest.t, UNKNOWN_ZONE, target=newest.target)
        return self._decide(newest.t, newest.target, sources)

    def _source(self, masses: Mapping[str, float], threshold: float) -> MassFunction | None:
        known = {zone: m for zone, m in masses.items() if zone in self._frame and m > 0}
        if not known or not math.isfinite(total := sum(known.values())):
            return None
        scaled = {zone: mass / max(total, 1.0) for zone, mass in known.items()}
        source = MassFunction.of_zones(self._frame, scaled)
        return source.thresholded(threshold).discounted(self._parameters.discount)

    def _decide(self, t: float, target: str, sources: list[MassFunction]) -> ZoneEstimate:
        parameters, combined = self._parameters, sources[0]
        if len(sources) == 2:
            both = parameters.rule == "conjunctive"
            combined = (combined.conjunctive if both else combined.disjunctive)(sources[1])
        conflict = combined.conflict
        if not any(combined.focal):
            # As with boxes that don't meet (III.3.3), the fingerprints are the more reliable.
            combined = sources[0]
        final = combined.normalized().thresholded(parameters.combined_threshold)
        named = {zone for zones in final.focal if len(zones) <= 2 for zone in zones}
        chances = final.pignistic()
        candidates = tuple(zone for zone in chances if zone in named)
        is_sure = bool(candidates) and chances[candidates[0]] >= parameters.unknown_below
        masses, plausibilities = final.of_each_zone(candidates)
        decision = candidates[0] if is_sure else UNKNOWN_ZONE
        # A single zone has no smaller subset, so its belief is its mass.
        return ZoneEstimate(
            t, decision, candidates, masses, masses, plausibilities, conflict, target
        )


class ZoneTracker:
    """One target's zone: for each box or pose, or for each fix on a site that has no positions."""

    def __init__(self, zoning: BeliefZoning) -> None:
        self._zoning = zoning
        self._fix: Fix | None = None
        self._box: Box | None = None
        self._fix_trust = 1.0

    def update(self, value: Fix | Box | Pose) -> list[ZoneEstimate]:
        if isinstance(value, Pose):
            # The box over which a uniform spread has the pose's variance.
            reach = (3 * value.covariance.diagonal()) ** 0.5
            bounds = Bounds(value.position - reach, value.position + reach)
            self._box = Box(value.t, bounds, value.target, motion=bounds, floor=value.floor)
            self._fix_trust = _TRUST_BESIDE_POSE
        elif isinstance(value, Box):
            self._box = value
        else:
            self._fix = value
            if value.position is not None and (self._box is None or self._box.t < value.t):
                return []  # its box or pose is still to come
        estimate = self._zoning.estimate(self._fix, self._box, self._fix_trust)
        return [] if estimate is None else [estimate]

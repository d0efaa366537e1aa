"""Zones from the fused pose, checked against what the newest scans say by themselves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, Hypotheses, Pose, ZoneEstimate
from wsn_localization.core.inputs import Tick
from wsn_localization.core.per_target import STAMP_STEP
from wsn_localization.core.stage import Stamped, Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.humps import Humps
from wsn_localization.estimators.default.zone.beliefs import (
    SCAN_RELIABILITY,
    TRACK_RELIABILITY,
    Beliefs,
    combine,
    contour_of,
)
from wsn_localization.estimators.default.zone.decisions import Decider, DecisionParameters
from wsn_localization.estimators.default.zone.memory import Memory
from wsn_localization.estimators.default.zone.plan import RoomPlan
from wsn_localization.site.site import Site

_VALUES_AT_ONCE = 512
_LOST_RELIABILITY = 0.25
# Seconds in which the reliability of scans falls by e, since the target moves on.
_FADING_TIME = 5.0
# A pose that trails a tick by more seconds than this is from a time that has jumped back.
_MOST_CLOCK_LEAD = 5.0


@dataclass(slots=True)
class _Memory(Memory):
    humps: Humps | None = None
    # The stamp at which a tick made the zone unknown, until a pose comes.
    given_up_at: float = -math.inf


@dataclass(slots=True)
class _Batch:
    """Poses, each with what was known of its target when it came."""

    poses: list[Pose] = field(default_factory=list)
    shares: list[Array] = field(default_factory=list)
    # Of the track and of the scans.
    reliabilities: list[tuple[float, float]] = field(default_factory=list)
    by_scans: list[bool] = field(default_factory=list)
    humps: dict[int, Humps] = field(default_factory=dict)


class ZoningStage:
    """A zone for each pose. Poses are all that it needs, so other methods use it too."""

    def __init__(
        self, site: Site, parameters: DecisionParameters, targets: TargetParameters
    ) -> None:
        self._names, self._dimensions = site.zone_names, site.dimensions
        self._plan = RoomPlan(site) if site.zone_names else None
        vacuous = np.ones(len(self._names) + 1)
        self._memories = TargetTable(lambda: _Memory(Decider(parameters), vacuous), targets)

    def process(self, values: Sequence[Stamped]) -> list[ZoneEstimate]:
        if self._plan is None:
            return []
        return [
            estimate
            for first in range(0, len(values), _VALUES_AT_ONCE)
            for estimate in self._estimates(self._plan, values[first : first + _VALUES_AT_ONCE])
        ]

    def status(self) -> Status:
        return Status()

    def _estimates(self, plan: RoomPlan, values: Sequence[Stamped]) -> list[ZoneEstimate]:
        fixes = [value for value in values if type(value) is Fix and self._counts(value)]
        shares = iter(plan.shares_of_fixes(fixes) if fixes else ())
        batch = _Batch()
        asked: list[tuple[Stamped, _Memory]] = []
        for value in values:
            if type(value) is Tick and value.target not in self._memories:
                continue
            memory = self._memories.get(value.target, value.t)
            if type(value) is Pose and len(value.position) == self._dimensions:
                self._add(batch, value, memory, plan.by_scans)
                asked.append((value, memory))
            elif type(value) is Fix and self._counts(value):
                memory.hear(value.t, next(shares))
            elif type(value) is Hypotheses:
                memory.humps = Humps.of(value, self._dimensions)
            elif type(value) is Tick and value.target and plan.by_scans:
                asked += [(value, memory)] if memory.is_silent(value.t) else []
        found = iter(self._beliefs(plan, batch) if batch.poses else ())
        estimates = []
        for value, memory in asked:
            if type(value) is Pose:
                # The tick's stamp came from this node's clock, and may be a little ahead.
                is_behind = 0 <= memory.given_up_at - value.t < _MOST_CLOCK_LEAD
                t = memory.given_up_at + STAMP_STEP if is_behind else value.t
                memory.given_up_at = t if is_behind else -math.inf
                estimates.append(memory.decider.decide(t, value.target, next(found)))
            elif memory.decider.zone != UNKNOWN_ZONE and value.t > memory.decider.t:
                # A silent tag brings no pose until the fusion stage gives it up.
                memory.given_up_at = value.t
                estimates.append(memory.decider.decide(value.t, value.target, Beliefs()))
        return estimates

    def _counts(self, fix: Fix) -> bool:
        return not fix.stale and fix.position is not None and len(fix.position) == self._dimensions

    def _add(self, batch: _Batch, pose: Pose, memory: _Memory, by_scans: bool) -> None:
        if memory.humps is not None and memory.humps.describe(pose, memory.heard_at):
            batch.humps[len(batch.poses)] = memory.humps
        is_lost = pose.lost or (by_scans and memory.is_silent(pose.t))
        freshness = math.exp(-abs(pose.t - memory.heard_at) / _FADING_TIME)
        batch.poses.append(pose)
        batch.shares.append(memory.shares)
        batch.reliabilities.append(
            (_LOST_RELIABILITY if is_lost else TRACK_RELIABILITY, SCAN_RELIABILITY * freshness)
        )
        batch.by_scans.append(math.isfinite(memory.heard_at))

    def _beliefs(self, plan: RoomPlan, batch: _Batch) -> list[Beliefs]:
        track, reliabilities = plan.sets(batch.poses, batch.humps), np.array(batch.reliabilities)
        track = plan.surveyed(track, np.array(batch.by_scans)[:, None])
        contour = contour_of(np.array(batch.shares), reliabilities[:, 1:])
        return combine(track, reliabilities[:, :1], contour, self._names)

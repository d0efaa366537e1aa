"""Zones from the fused pose, checked against what the newest scan says by itself."""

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
from wsn_localization.estimators.default.modes import FRESH_FOR, Modes
from wsn_localization.estimators.default.zone.beliefs import Beliefs, combine
from wsn_localization.estimators.default.zone.decisions import Decider, DecisionParameters
from wsn_localization.estimators.default.zone.plan import RoomPlan
from wsn_localization.site.site import Site

# How often the newest scan counts in the ranking of rooms, where the track is no surer than it is.
_SAY = 2.0


@dataclass(slots=True)
class _Memory:
    decider: Decider
    # The newest scan's probability of each room, and last of none of them.
    shares: Array
    heard_at: float = -math.inf
    variance: float = math.inf
    modes: Modes | None = None
    # The stamp at which a tick made the zone unknown, until a pose comes.
    given_up_at: float = -math.inf

    def is_silent(self, t: float) -> bool:
        """Whether there were scans, but not for `zone.unknown_after`."""
        return self.decider.parameters.unknown_after < t - self.heard_at < math.inf


@dataclass(slots=True)
class _Batch:
    """Poses, each with what was known of its target when it came."""

    poses: list[Pose] = field(default_factory=list)
    shares: list[Array] = field(default_factory=list)
    says: list[float] = field(default_factory=list)
    lost: list[bool] = field(default_factory=list)
    by_scans: list[bool] = field(default_factory=list)
    modes: dict[int, Modes] = field(default_factory=dict)


class ZoningStage:
    """A zone for each pose. Poses are all that it needs, so other methods use it too."""

    def __init__(
        self, site: Site, parameters: DecisionParameters, targets: TargetParameters
    ) -> None:
        self._names, self._dimensions = site.zone_names, site.dimensions
        self._plan = RoomPlan(site) if site.zone_names else None
        self._no_scan, self._max_lag = np.ones(len(self._names) + 1), targets.max_lag
        self._memories = TargetTable(lambda: _Memory(Decider(parameters), self._no_scan), targets)

    def process(self, values: Sequence[Stamped]) -> list[ZoneEstimate]:
        return [] if self._plan is None else self._estimates(self._plan, values)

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
                memory.shares, memory.heard_at = next(shares), value.t
                memory.variance = float(np.asarray(value.covariance).trace())
            elif type(value) is Hypotheses:
                memory.modes = Modes.of(value, self._dimensions)
            elif type(value) is Tick and value.target and plan.by_scans:
                asked += [(value, memory)] if memory.is_silent(value.t) else []
        found = iter(self._beliefs(plan, batch) if batch.poses else ())
        estimates = []
        for value, memory in asked:
            if type(value) is Pose:
                # The tick's stamp came from this node's clock, and may be a little ahead.
                is_behind = 0 <= memory.given_up_at - value.t < self._max_lag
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
        if memory.modes is not None and memory.modes.describe(pose, memory.heard_at):
            batch.modes[len(batch.poses)] = memory.modes
        is_lost = pose.lost or (by_scans and memory.is_silent(pose.t))
        batch.poses.append(pose)
        is_fresh = abs(pose.t - memory.heard_at) <= FRESH_FOR
        batch.shares.append(memory.shares if is_fresh else self._no_scan)
        batch.says.append(_SAY * min(pose.covariance.trace() / (memory.variance + 1e-9), 1.0))
        batch.lost.append(is_lost)
        batch.by_scans.append(math.isfinite(memory.heard_at))

    def _beliefs(self, plan: RoomPlan, batch: _Batch) -> list[Beliefs]:
        track = plan.surveyed(
            plan.sets(batch.poses, batch.modes), np.array(batch.by_scans)[:, None]
        )
        lost, says = np.array(batch.lost)[:, None], np.array(batch.says)[:, None]
        return combine(track, np.array(batch.shares), self._names, lost, says)

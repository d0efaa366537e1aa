"""One cluster head, and how the heads agree on which of them gives the fix.

Every head hears each scan and tells the others its local estimate. Once a head has them all, it
publishes the combination if it is the nearest. A head that stays silent for `clusters.timeout` is
no longer waited for, until it speaks again. Time is the scans' stamps, so there is no clock.
Meanwhile a scan that matches badly may come from its cluster, so the fusion is told to skip it.
"""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from wsn_localization.core.estimates import Bounds, Fix, LocalFix
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Stage, Stamped, Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.lv2015.clusters import ClusterParameters, combined
from wsn_localization.estimators.lv2015.wknn import EXACT_MATCH
from wsn_localization.estimators.lv2015.wknn_stage import WknnStage
from wsn_localization.estimators.lv2015.wknn_survey import held_out_matches

# Heads that began at different times gather packets into scans up to this many seconds apart.
_SAME_SCAN = 0.5
_HISTORY = 256
# In dBm, below anything that a radio reports.
_NOT_HEARD = -200.0
# A scan is foreign if it matches worse than this share of the submap's own, each held out.
_FAMILIAR = 0.5
_In = TypeVar("_In", bound=Stamped)
_Out = TypeVar("_Out", bound=Stamped)


class _Own(NamedTuple):
    """What this head makes of a scan. `is_foreign` if it is unlike those of the submap."""

    fix: Fix
    report: LocalFix
    is_foreign: bool


@dataclass(slots=True)
class _Rounds:
    """One target's scans that await a decision, and what the other heads said of that target."""

    waiting: deque[_Own] = field(default_factory=lambda: deque(maxlen=_HISTORY))
    reports: dict[int, deque[LocalFix]] = field(default_factory=dict)
    silent: set[int] = field(default_factory=set)
    newest: float = -math.inf


class ClusterHead:
    """Scan and LocalFix to LocalFix and Fix. `local` knows this head's submap only."""

    def __init__(
        self, head: int, local: WknnStage, parameters: ClusterParameters, targets: TargetParameters
    ) -> None:
        self._head, self._local, self._timeout = head, local, parameters.timeout
        self._anchor = parameters.head_anchors[head] if parameters.head_anchors else None
        self._peers = set(range(parameters.head_count)) - {head}
        self._extent = np.ptp(np.asarray(local.wknn.references.positions), axis=0)
        self._worst_match = float(np.quantile(held_out_matches(local.wknn), _FAMILIAR))
        self._rounds = TargetTable(_Rounds, targets)
        self._silent: set[int] = set()
        self._drops: Counter[str] = Counter()

    def process(self, values: Sequence[Scan | LocalFix]) -> list[LocalFix | Fix]:
        outputs: list[LocalFix | Fix] = []
        own = iter(self._estimates([value for value in values if isinstance(value, Scan)]))
        for value in values:
            rounds = self._rounds.get(value.target, value.t)
            if isinstance(value, Scan):
                if value.t < rounds.newest:  # a new run of time
                    rounds.waiting.clear()
                    ahead = value.t + _SAME_SCAN + self._timeout
                    rounds.reports = {
                        h: r for h, r in rounds.reports.items() if r and r[0].t < ahead
                    }
                rounds.newest = value.t
                rounds.waiting.append(next(own))
                outputs.append(rounds.waiting[-1].report)
            elif value.head != self._head:
                self._note(value, rounds)
            outputs += self._decide(rounds)
        return outputs

    def status(self) -> Status:
        warnings = [f"cluster head {head} is silent" for head in sorted(self._silent)]
        return Status(self._drops.copy(), warnings).merged(self._local.status())

    def _estimates(self, scans: list[Scan]) -> list[_Own]:
        if not scans:
            return []
        batch = self._local.wknn.gather(scans)
        neighbours = self._local.wknn.neighbours(batch)
        # With no radio of its own, a head judges nearness by its best match, on the free-space law.
        matches = -20 * np.log10(np.maximum(neighbours.distances[:, 0], EXACT_MATCH))
        foreign = (neighbours.distances[:, 0] > self._worst_match).tolist()
        estimates = []
        fixes = self._local.fixes(batch, neighbours)
        for scan, fix, level, is_foreign in zip(scans, fixes, matches, foreign, strict=True):
            if self._anchor in scan.anchors:
                level = float(scan.rssi[scan.anchors.index(self._anchor)])
            elif self._anchor is not None:
                level += _NOT_HEARD
            place = np.asarray(fix.position), np.asarray(fix.covariance)
            local = LocalFix(scan.t, self._head, float(level), *place, scan.target, fix.floor)
            stamped = replace(fix, t=scan.t, target=scan.target, stale=scan.stale)
            estimates.append(_Own(stamped, local, is_foreign))
        return estimates

    def _note(self, report: LocalFix, rounds: _Rounds) -> None:
        if report.head not in self._peers or len(report.position) != len(self._extent):
            self._drops["local fix from another set of heads"] += 1
            return
        if not math.isfinite(report.head_rssi + report.position.sum() + report.covariance.sum()):
            self._drops["not finite"] += 1
            return
        reports = rounds.reports.setdefault(report.head, deque(maxlen=_HISTORY))
        if reports and report.t < reports[-1].t:
            reports.clear()
        reports.append(report)
        if report.t >= rounds.newest - self._timeout:
            rounds.silent.discard(report.head)
            self._silent.discard(report.head)

    def _decide(self, rounds: _Rounds) -> list[Fix]:
        fixes = []
        while rounds.waiting:
            fix, own, is_foreign = rounds.waiting[0]
            answers = {head: _answer(rounds.reports.get(head), own.t) for head in self._peers}
            missing = {head for head, answer in answers.items() if answer is None}
            if missing - rounds.silent and rounds.newest - own.t < self._timeout:
                break
            rounds.silent |= missing
            self._silent |= missing
            rounds.waiting.popleft()
            voices = [own, *(a for a in answers.values() if a and a.t <= own.t + _SAME_SCAN)]
            if max(voices, key=lambda local: (local.head_rssi, -local.head)) is own:
                fix = combined(fix, voices)
                fixes.append(self._doubted(fix) if missing and is_foreign else fix)
        return fixes

    def _doubted(self, fix: Fix) -> Fix:
        """Stale, so that motion alone carries the track, and as wide as another cluster."""
        position, reach = np.asarray(fix.position), self._extent
        bounds = fix.bounds or Bounds(position, position)
        return replace(
            fix,
            covariance=np.asarray(fix.covariance) + np.diag(reach**2 / 3),
            bounds=Bounds(bounds.low - reach, bounds.high + reach),
            zones=(),
            zone_masses=(),
            stale=True,
        )


def _answer(reports: deque[LocalFix] | None, t: float) -> LocalFix | None:
    """A head's first report from `t` on. Earlier ones are of no more use."""
    while reports and reports[0].t < t - 1e-6:
        reports.popleft()
    return reports[0] if reports else None


class OneFixEach(Generic[_In, _Out]):
    """Stands before a stage that takes fixes from several heads, and keeps them in order.

    While heads disagree on who is alive, two may answer one scan, or one may answer late.
    """

    def __init__(self, stage: Stage[_In, _Out], targets: TargetParameters, timeout: float) -> None:
        self._stage, self._lag = stage, targets.max_lag + timeout
        self._newest = TargetTable(lambda: [-math.inf], targets)
        self._drops: Counter[str] = Counter()

    def process(self, values: Sequence[_In]) -> Sequence[_Out]:
        return self._stage.process([v for v in values if not isinstance(v, Fix) or self._is_new(v)])

    def status(self) -> Status:
        return Status(self._drops.copy()).merged(self._stage.status())

    def _is_new(self, fix: Fix) -> bool:
        newest = self._newest.get(fix.target, fix.t)
        if newest[0] - self._lag <= fix.t <= newest[0]:
            self._drops["fix already given by another head"] += 1
            return False
        newest[0] = fix.t
        return True

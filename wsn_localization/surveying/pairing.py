"""Gives each scan the position that the robot had at the scan's stamp."""

from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan
from wsn_localization.site.survey import Survey

Pair = tuple[Scan, Array]
_POSES_KEPT, _SCANS_KEPT = 3000, 3000
# Two poses enclose a scan if they are close in time, or in place: AMCL is silent at a standstill.
_LONGEST_GAP, _STANDSTILL = 2.0, 0.75
# A pose that moved further than this allows was corrected, not driven. In m/s.
_TOP_SPEED = 5.0
# A localizer that is less sure than this, in metres, would spoil the survey.
_LARGEST_DEVIATION = 1.0


class Pairing:
    """A scan waits until a pose at or after its stamp has come; none is extrapolated."""

    def __init__(self, drops: Counter[str]) -> None:
        self._drops = drops
        self._poses: deque[Pose] = deque(maxlen=_POSES_KEPT)
        self.waiting: deque[Scan] = deque()

    def add_scan(self, scan: Scan) -> list[Pair]:
        if self._poses and scan.t <= self._poses[-1].t:
            return self._pair(scan)
        self.waiting.append(scan)
        if len(self.waiting) > _SCANS_KEPT:
            self.waiting.popleft()
            self._drops["no pose near its stamp"] += 1
        return []

    def add_pose(self, pose: Pose) -> list[Pair]:
        poses = self._poses
        if not np.isfinite(pose.position).all():
            return []
        if poses and pose.t <= poses[-1].t:
            if pose.t > poses[-1].t - _LONGEST_GAP:
                return []
            poses.clear()  # time has jumped back
        poses.append(pose)
        due = [scan for scan in self.waiting if scan.t <= pose.t]
        if due:
            self.waiting = deque(scan for scan in self.waiting if scan.t > pose.t)
        return [pair for scan in due for pair in self._pair(scan)]

    def _pair(self, scan: Scan) -> list[Pair]:
        index = bisect_left(self._poses, scan.t, key=lambda pose: pose.t)
        after = self._poses[index]
        before = after if after.t == scan.t or not index else self._poses[index - 1]
        gap, moved = after.t - before.t, after.position - before.position
        distance = float(np.linalg.norm(moved))
        if before.t > scan.t or (gap > _LONGEST_GAP and distance > _STANDSTILL):
            self._drops["no pose near its stamp"] += 1
        elif distance > _STANDSTILL + _TOP_SPEED * gap:
            self._drops["the pose jumped"] += 1
        elif not all(
            p.covariance.diagonal()[:2].max() <= _LARGEST_DEVIATION**2 for p in (before, after)
        ):
            self._drops["the pose is too uncertain"] += 1
        else:
            return [(scan, before.position + moved * ((scan.t - before.t) / gap if gap else 0.0))]
        return []


def survey_of(pairs: Sequence[Pair]) -> Survey:
    """With a z only if that is not zero throughout."""
    scans, positions = [scan for scan, _ in pairs], np.array([place for _, place in pairs])
    anchors = sorted({anchor for scan in scans for anchor in scan.anchors})
    column = {anchor: index for index, anchor in enumerate(anchors)}
    ages = [np.full(len(s.anchors), np.nan) if s.age is None else s.age for s in scans]
    has_ages = any(scan.age is not None for scan in scans)
    return Survey(
        tuple(anchors),
        np.cumsum([0, *(len(scan.anchors) for scan in scans)]),
        np.array([column[anchor] for scan in scans for anchor in scan.anchors], np.int32),
        np.concatenate([scan.rssi for scan in scans]).astype(np.float32),
        np.concatenate(ages).astype(np.float32) if has_ages else None,
        positions if positions[:, 2:].any() else positions[:, :2].copy(),
        times=np.array([scan.t for scan in scans]),
    )

"""`--method binary`: one target's track, from Trends or from the slope of its RSSI."""

import math
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan, Start, Tick, Trends
from wsn_localization.estimators.binary.parameters import BinaryParameters
from wsn_localization.estimators.binary.separation import Separation, separate
from wsn_localization.estimators.binary.tracking import Track, advance, correct, first_track
from wsn_localization.intake.fresh import fresh_readings
from wsn_localization.site.plane import Plane

# Seconds after the last Trends during which RSSI is ignored: real bits are better than ours.
_TRENDS_HOLD = 10.0
_MARGIN = 0.15  # the target stays within this share of the network's size outside it
_NEAR_SENSORS = 100
_Reading = tuple[float, Array, Array]  # a stamp, the anchors' rows and their levels


class BinaryTracker:
    """`rows` gives each anchor's row in `anchors`, which holds x and y."""

    def __init__(
        self, rows: dict[str, int], anchors: Array, plane: Plane, parameters: BinaryParameters
    ) -> None:
        self._rows, self._anchors, self._plane, self._parameters = rows, anchors, plane, parameters
        margin = _MARGIN * np.ptp(anchors, axis=0).max()
        self._low, self._high = anchors.min(axis=0) - margin, anchors.max(axis=0) + margin
        self._anywhere = np.diag((self._high - self._low) ** 2 / 12)
        self.track = self._started(Start(0.0, None))
        self._t: float | None = None
        self._trends_at = -math.inf
        self._recent: tuple[_Reading, ...] = ()

    def update(self, value: Scan | Trends | Start | Tick) -> list[Pose]:
        if isinstance(value, Start):
            self.track, self._recent = self._started(value), ()
            return []
        if isinstance(value, Tick):
            if self._t is None or value.t <= self._t:
                return []
            rows = approaching = np.empty(0, int)
        elif isinstance(value, Trends):
            self._trends_at = value.t
            rows = np.array([self._rows.get(anchor, -1) for anchor in value.anchors])
            rows, approaching = rows[rows >= 0], np.asarray(value.approaching, bool)[rows >= 0]
        elif value.t - self._trends_at <= _TRENDS_HOLD:
            return []
        else:
            rows, approaching = self._bits(value)
        line = self._line(self._anchors[rows], approaching)
        elapsed = 0.0 if self._t is None else value.t - self._t
        track = advance(self.track, line, elapsed, self._parameters)
        if line is not None:
            track = correct(track, line, self._parameters)
        self.track, self._t = self._confined(track), value.t
        return [self._pose(value.t, value.target)]

    def _started(self, start: Start) -> Track:
        if start.position is None:
            return first_track((self._low + self._high) / 2, self._anywhere, self._parameters)
        spread = 0.0 if start.covariance is None else np.abs(start.covariance[:2, :2]).max()
        return first_track(start.position[:2], (spread + 1e-4) * np.eye(2), self._parameters)

    def _line(self, sensors: Array, approaching: Array) -> Separation | None:
        """In a large network, from the sensors near the track and a sample of the others."""
        nearest_first = np.argsort(((sensors - self.track.state[:2]) ** 2).sum(axis=1))
        near, far = np.split(nearest_first, [_NEAR_SENSORS])
        used = np.append(near, far[:: len(far) // _NEAR_SENSORS + 1])
        return separate(sensors[used], approaching[used]) if len(used) >= 3 else None

    def _bits(self, scan: Scan) -> tuple[Array, Array]:
        """The sign of each anchor's least-squares slope over the window, or since the last scan."""
        since = scan.t - self._parameters.trend_window
        kept = [reading for reading in self._recent[:-1] if reading[0] >= since]
        elapsed = scan.t - self._recent[-1][0] if self._recent else math.inf
        newest = (scan.t, *fresh_readings(scan, self._rows, elapsed))
        self._recent = (*kept, *self._recent[-1:], newest)
        times = np.concatenate([np.full(len(rows), t - scan.t) for t, rows, _ in self._recent])
        rows, rssi = (np.concatenate([reading[k] for reading in self._recent]) for k in (1, 2))
        count, time, level, product = (
            np.bincount(rows, weights) for weights in (None, times, rssi, times * rssi)
        )
        slope = count * product - time * level
        moving = np.flatnonzero((count > 1) & (np.abs(slope) > 1e-6))
        return moving, slope[moving] > 0

    def _confined(self, track: Track) -> Track:
        """Keeps the track near the network, and no vaguer than "anywhere in it"."""
        state = np.append(np.clip(track.state[:2], self._low, self._high), track.state[2])
        largest = np.append((self._high - self._low) ** 2 / 4, 4 * self._parameters.speed**2)
        shrink = np.sqrt(np.minimum(largest / np.diag(track.covariance), 1.0))
        return replace(track, state=state, covariance=track.covariance * np.outer(shrink, shrink))

    def _pose(self, t: float, target: str) -> Pose:
        track, line = self.track, self.track.line
        if line and self._recent and t - self._trends_at > _TRENDS_HOLD:
            # A slope tells of the middle of its window, so the track is that far behind.
            lag = (t - self._recent[0][0]) / 2
            track = self._confined(advance(track, line, lag, self._parameters))
        covariance = self._plane.covariance(track.covariance[:2, :2])
        pose = Pose(t, self._plane.points(track.state[:2]), covariance, target)
        if line is None:
            return pose
        yaw = math.atan2(line.direction[1], line.direction[0])
        return replace(pose, yaw=yaw, yaw_variance=float(line.covariance[1, 1]))

"""A made-up hall with a UWB kit, whose ranges and anchors a test may spoil."""

from dataclasses import dataclass, replace

import numpy as np

from wsn_localization import Localizer, OdometrySample, Ranges
from wsn_localization.core.estimates import Pose
from wsn_localization.fitting.walks.premises import Premises

RATE, NOISE = 4, 0.07
HALL = np.array(
    [[0, 0, 2.4], [7, -0.4, 2.7], [15, 0, 2.5], [15, 9, 2.8], [8, 9.5, 2.3], [0, 9, 2.6]]
)


@dataclass(frozen=True)
class Drive:
    """`ranges` has a row for each of the `times` and a column for each anchor, or NaN."""

    anchors: np.ndarray
    times: np.ndarray
    path: np.ndarray
    odometry: np.ndarray
    ranges: np.ndarray

    @property
    def names(self):
        return [f"pole-{k}" for k in range(len(self.anchors))]

    def hearing(self, ranges):
        return replace(self, ranges=ranges)

    def site(self, written=None, height=0.4, **premises):
        """From the anchors as they were written down."""
        places = dict(zip(self.names, self.anchors if written is None else written, strict=True))
        return Premises(places, height=height, **premises).ranged_site()

    def inputs(self, with_odometry=False):
        names = np.array(self.names)
        for t, pose, row in zip(self.times.tolist(), self.odometry, self.ranges, strict=True):
            if with_odometry:
                yield OdometrySample(t, *pose)
            if (heard := ~np.isnan(row)).any():
                yield Ranges(t, tuple(names[heard].tolist()), row[heard])

    def poses_at(self, times):
        points = np.interp(times, self.times, self.path)
        return [
            Pose(t, np.array([at.real, at.imag]), np.eye(2))
            for t, at in zip(times, points, strict=True)
        ]

    def followed(self, site=None, with_odometry=False, **parameters):
        """The estimates, and the warnings at the end."""
        localizer = Localizer(site or self.site(), profile="robot", parameters=parameters)
        return list(localizer.track(self.inputs(with_odometry))), localizer.warnings()


def drive(seconds=60, anchors=HALL, height=0.4, seed=0, path=None):
    """A figure that fills the anchors' box, or `path(times)`. The odometry reads 2% long, drifts,
    and starts at zero."""
    random, times = np.random.default_rng(seed), np.arange(1, seconds, 1 / RATE)
    low, high = anchors[:, :2].min(axis=0), anchors[:, :2].max(axis=0)
    waves = np.sin(np.outer(times, (0.11, 0.17)) + random.uniform(0, 6, 2))
    points = path(times) if path else ((low + high) / 2 + 0.4 * (high - low) * waves) @ (1, 1j)
    steps = np.diff(points)
    steps *= np.exp(1j * (random.normal(0.0003, 0.002, len(steps)).cumsum() - np.angle(steps[0])))
    way = np.append(0, np.cumsum(steps * random.normal(1.02, 0.02, len(steps))))
    odometry = np.c_[way.real, way.imag, np.append(0, np.angle(steps))]
    antenna = np.c_[points.real, points.imag, height + 0 * times]
    distances = np.linalg.norm(antenna[:, None] - anchors, axis=2)
    return Drive(anchors, times, points, odometry, random.normal(distances, NOISE))

"""Estimates or truth as named columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Estimate, Pose, ZoneEstimate
from wsn_localization.core.inputs import Mark

COLUMNS = (
    *("t", "target", "x", "y", "z", "yaw", "floor"),
    *("cov_xx", "cov_xy", "cov_yy", "cov_xz", "cov_yz", "cov_zz"),
    *("x_min", "x_max", "y_min", "y_max", "z_min", "z_max"),
    *("zone", "zone_mass", "zone_2"),
)
TEXT_COLUMNS = frozenset({"target", "zone", "zone_2"})
Row = tuple[float | str | None, ...]
_NO_POSE, _NO_BOX, _NO_ZONE = (None,) * 11, (None,) * 6, (None,) * 3


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Any of COLUMNS, all of one length: floats with NaN for no value, or text."""

    columns: Mapping[str, Array]

    @classmethod
    def from_estimates(cls, estimates: Iterable[Estimate]) -> "Trajectory":
        columns = {}
        for name, values in zip(COLUMNS, zip(*map(row_of, estimates), strict=True), strict=False):
            if values.count(None) == len(values):
                continue
            if name in TEXT_COLUMNS:
                columns[name] = np.array([value or "" for value in values], object)
            else:
                columns[name] = np.array(values, float)
        return cls(columns)

    @classmethod
    def from_poses(cls, poses: Iterable[Pose]) -> "Trajectory":
        return cls.from_estimates(Estimate(pose.t, pose.target, pose) for pose in poses)

    @classmethod
    def from_marks(cls, marks: Sequence[Mark]) -> "Trajectory":
        """A truth that has a row only where the walker marked their place."""
        points = np.full((len(marks), 3), np.nan)
        for point, mark in zip(points, marks, strict=True):
            if mark.position is not None:
                point[: len(mark.position)] = mark.position
        numbers = {
            "t": np.array([mark.t for mark in marks]),
            **dict(zip("xyz", points.T, strict=True)),
            "floor": np.array([mark.floor for mark in marks], float),
        }
        columns = {name: column for name, column in numbers.items() if np.isfinite(column).any()}
        if any(mark.zone for mark in marks):
            columns["zone"] = np.array([mark.zone for mark in marks], object)
        return cls(columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def has(self, *names: str) -> bool:
        return all(name in self.columns for name in names)

    def subset(self, rows: Array) -> "Trajectory":
        return Trajectory({name: column[rows] for name, column in self.columns.items()})

    def points(self, axes: str = "xy") -> Array:
        return np.column_stack([self.columns[axis] for axis in axes])


def row_of(estimate: Estimate) -> Row:
    """A value or None for each of COLUMNS."""
    pose, box, zone = estimate.pose, estimate.box, estimate.zone
    place: Row = _NO_POSE
    limits: Row = _NO_BOX
    if pose is not None:
        p, c = pose.position.tolist(), pose.covariance.tolist()
        z, upward = (p[2], (c[0][2], c[1][2], c[2][2])) if len(p) == 3 else (None, (None,) * 3)
        place = (p[0], p[1], z, pose.yaw, pose.floor, c[0][0], c[0][1], c[1][1], *upward)
    if box is not None:
        low, high = box.bounds.low.tolist(), box.bounds.high.tolist()
        heights = (low[2], high[2]) if len(low) == 3 else (None, None)
        limits = (low[0], high[0], low[1], high[1], *heights)
    decision = _NO_ZONE if zone is None else _decision(zone)
    return (estimate.t, estimate.target or None, *place, *limits, *decision)


def _decision(zone: ZoneEstimate) -> tuple[str, float, str | None]:
    """The zone, its mass, and the next best. "Unknown" has the mass that no single zone has."""
    names = zone.candidates
    if zone.zone in names:
        mass = zone.masses[names.index(zone.zone)]
    else:
        mass = max(0.0, 1.0 - sum(zone.masses))
    return zone.zone, mass, next((name for name in names if name != zone.zone), None)

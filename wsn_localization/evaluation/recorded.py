"""A recording's ranges, magnetic field and marks, set beside its truth."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import MagneticField, Mark, Ranges
from wsn_localization.core.names import canonical_anchor
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.pairing import rows_of_targets
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site

# Seconds. The truth is interpolated between two rows only if they are at most this far apart.
_LONGEST_GAP = 15.0


@dataclass
class Recorded:
    """`ranges` holds (t, range) by target and anchor, and `fields` (t, tesla) by target."""

    ranges: dict[tuple[str, str], Array] = field(default_factory=dict)
    fields: dict[str, Array] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
    # The warnings that name an anchor.
    faults: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, inputs: Iterable[object], marks: Iterable[Mark] = ()) -> "Recorded":
        ranges: defaultdict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
        fields: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        for value in inputs:
            if isinstance(value, Ranges):
                for anchor, metres in zip(value.anchors, value.ranges.tolist(), strict=False):
                    ranges[value.target, canonical_anchor(anchor)].append((value.t, metres))
            elif isinstance(value, MagneticField) and not value.fault():
                fields[value.target].append((value.t, float(np.linalg.norm(value.field))))
        return cls(
            {key: np.array(rows) for key, rows in ranges.items()},
            {key: np.array(rows) for key, rows in fields.items()},
            list(marks),
        )

    def range_errors(self, truth: Trajectory, site: Site) -> dict[str, Array]:
        """Each placed anchor's ranges less its true distances, in metres."""
        anchors, places = anchor_places(site), _TruePlaces(truth)
        height = RangeMap.of(site).height if RangeMap.key in site.models else 0.0
        errors: defaultdict[str, list[Array]] = defaultdict(list)
        for (target, anchor), rows in self.ranges.items():
            if anchor in anchors:
                points = places.at(target, rows[:, 0])
                points[:, 2] = np.nan_to_num(points[:, 2], nan=height)
                offsets = points - anchors[anchor]
                offsets[:, 2] = np.nan_to_num(offsets[:, 2])  # an anchor without a height
                errors[anchor].append(rows[:, 1] - np.linalg.norm(offsets, axis=1))
        joined = {anchor: np.concatenate(parts) for anchor, parts in errors.items()}
        return {a: e[np.isfinite(e)] for a, e in sorted(joined.items()) if np.isfinite(e).any()}

    def field_strengths(self, truth: Trajectory) -> Array:
        """Rows of the true x and y, and the field's strength there in tesla."""
        places, rows = _TruePlaces(truth), np.zeros((0, 3))
        for target, samples in self.fields.items():
            points = places.at(target, samples[:, 0])[:, :2]
            rows = np.vstack([rows, np.column_stack([points, samples[:, 1]])])
        return np.asarray(rows[np.isfinite(rows).all(axis=1)])


def anchor_places(site: Site) -> dict[str, Array]:
    """x, y and z (NaN if unknown) of the anchors that were given, or were placed by ranges."""
    places = {name: np.array([*at, np.nan][:3]) for name, at in site.anchor_positions.items()}
    if RangeMap.key in site.models:
        learned = RangeMap.of(site)
        places |= dict(zip(learned.anchors.tolist(), learned.places, strict=True))
    return places


class _TruePlaces:
    def __init__(self, truth: Trajectory) -> None:
        self._truth = truth
        self._rows = rows_of_targets(truth) if truth.has("t", "x", "y") else {}

    def at(self, target: str, times: Array) -> Array:
        """Shape (N, 3), with NaN where the truth does not tell."""
        points = np.full((len(times), 3), np.nan)
        if (rows := self._rows.get(target, self._rows.get(""))) is not None and len(rows):
            truth = self._truth.subset(rows)
            for column, axis in enumerate(axis for axis in "xyz" if axis in truth):
                points[:, column] = np.interp(times, truth["t"], truth[axis], np.nan, np.nan)
            gaps = np.diff(truth["t"], prepend=truth["t"][0], append=np.inf)
            points[gaps[np.searchsorted(truth["t"], times)] > _LONGEST_GAP] = np.nan
        return points

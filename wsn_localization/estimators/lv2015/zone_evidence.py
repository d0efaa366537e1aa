"""The two sources of evidence about the zone: fingerprints (V.3.2) and a box (V.3.3)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Bounds
from wsn_localization.site.site import Site
from wsn_localization.site.zones import Zone

# Edges within a millimetre are one edge, and a box is at least that wide.
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class ZoneGrid:
    """Zones in rows and columns, and perhaps floors, by their whole-number coordinates (V.3.1)."""

    names: Mapping[tuple[int, ...], str]
    # The x of the lines between columns, and the y of those between rows.
    borders: tuple[Array, ...]

    @classmethod
    def detect(cls, zones: Sequence[Zone]) -> "ZoneGrid | None":
        """The grid that the zones fill, if they are rectangles that fill one."""
        if not zones or not all(map(_is_rectangle, zones)):
            return None
        edges = np.array([zone.shape.bounds for zone in zones])
        axes, borders = [], []
        for spans in (edges[:, 0::2], edges[:, 1::2]):
            lines = np.sort(spans, axis=None)
            lines = lines[np.diff(lines, prepend=-np.inf) > _TOLERANCE]
            first, last = np.searchsorted(lines, spans + _TOLERANCE / 2).T
            if (last - first != 1).any():
                return None
            axes.append(first.tolist())
            borders.append(lines[1:-1])
        floors = [zone.floor for zone in zones if zone.floor is not None]
        if len(floors) == len(zones):
            axes.append((np.unique(floors, return_inverse=True)[1] + 1).tolist())
        names = dict(zip(zip(*axes, strict=True), (zone.name for zone in zones), strict=True))
        is_full = len(set(names.values())) == len(zones) == math.prod(map(max, axes))
        return cls(names, tuple(borders)) if is_full else None

    def mean_coordinates(self, centres: Array, sides: Array) -> Array:
        """The mean column and row over squares, which is whole for one that lies in one zone."""
        beyond = [
            np.clip((centres[:, axis, None] - lines) / sides[:, None] + 0.5, 0, 1).sum(axis=1)
            for axis, lines in enumerate(self.borders)
        ]
        return np.asarray(1 + np.column_stack(beyond))

    def masses(self, coordinates: Sequence[float]) -> dict[str, float]:
        """Shares one among the zones around fractional coordinates c.

        The zone at z gets the product over the axes of 1 - |z - c| (V.16).
        """
        sides = []
        for value in coordinates:
            below, share = divmod(round(value, 9), 1)
            sides.append([(int(below), 1 - share), (int(below) + 1, share)][: 2 if share else 1])
        return {
            self.names[tuple(index for index, _ in corner)]: math.prod(share for _, share in corner)
            for corner in product(*sides)
        }


class NeighbourZones:
    """Masses from the zones of the nearest references, whose `labels` are empty for none.

    Zone coordinates can be averaged (V.14) only on a grid. Elsewhere each neighbour gives its
    weight to its own zone, and one that lies in no zone gives it to ignorance.
    """

    def __init__(
        self, zones: Sequence[Zone], labels: Array, positions: Array | None = None
    ) -> None:
        self._labels = labels
        self._grid = grid = ZoneGrid.detect(zones)
        places = {name: place for place, name in grid.names.items()} if grid else {}
        if grid is None or not places.keys() >= set(labels.tolist()):
            self._grid = None
            return
        self._coordinates = np.array([places[label] for label in labels.tolist()], float)
        if positions is not None:
            # The thesis surveys each zone evenly. Otherwise a reference may stand for ground on
            # both sides of a border, and a whole number would move that border.
            means = grid.mean_coordinates(positions[:, :2], spacings(positions[:, :2]))
            agrees = np.abs(means - self._coordinates[:, :2]) <= 0.5
            self._coordinates[:, :2][agrees] = means[agrees]

    def masses(self, indices: Array, weights: Array) -> list[dict[str, float]]:
        """For each row of neighbours."""
        if self._grid is not None:
            means = (weights[..., None] * self._coordinates[indices]).sum(axis=1)
            return [self._grid.masses(mean) for mean in means.tolist()]
        return list(map(_totals, self._labels[indices].tolist(), weights.tolist()))


class BoxZones:
    """Masses in proportion to how much of each zone a box covers.

    A zone that only labels the survey has no outline, so the places surveyed in it stand for one.
    """

    def __init__(self, site: Site) -> None:
        self._zones = site.zones
        self._edges = np.array([zone.shape.bounds for zone in site.zones]).reshape(-1, 4)
        self._is_rectangle = list(map(_is_rectangle, site.zones))
        self._places: Array | None = None
        survey, labels = site.survey, site.survey_zones
        if survey.positions is not None and set(site.zone_names) - {z.name for z in site.zones}:
            floors = np.full(len(survey), np.inf) if survey.floors is None else survey.floors
            places = np.column_stack([survey.positions[:, :2], floors])[labels != ""]
            self._places, first = np.unique(places, axis=0, return_index=True)
            self._labels = labels[labels != ""][first]

    def masses(self, bounds: Bounds, floor: int | None = None) -> dict[str, float]:
        """Empty where the box meets no zone."""
        low, high = bounds.low[:2], bounds.high[:2]
        padding = np.maximum(_TOLERANCE - (high - low), 0.0) / 2
        low, high = low - padding, high + padding
        if self._places is None:
            sizes = self._areas(low, high, floor)
        else:
            points, floors = self._places[:, :2], self._places[:, 2]
            inside = ((points >= low) & (points <= high)).all(axis=1)
            if floor is not None:
                inside &= (floors == floor) | np.isinf(floors)
            names, counts = np.unique(self._labels[inside], return_counts=True)
            sizes = dict(zip(names.tolist(), counts.tolist(), strict=True))
        total = sum(sizes.values())
        return {name: size / total for name, size in sizes.items()}

    def _areas(self, low: Array, high: Array, floor: int | None) -> dict[str, float]:
        sides = np.minimum(high, self._edges[:, 2:]) - np.maximum(low, self._edges[:, :2])
        names, areas = [], []
        for index in np.flatnonzero((sides > 0).all(axis=1)).tolist():
            zone = self._zones[index]
            if None not in (floor, zone.floor) and floor != zone.floor:
                continue
            names.append(zone.name)
            if self._is_rectangle[index]:
                areas.append(float(sides[index, 0] * sides[index, 1]))
            else:
                from shapely.geometry import box

                areas.append(zone.shape.intersection(box(*low, *high)).area)
        return _totals(names, areas)


def spacings(points: Array) -> Array:
    """From each point to the nearest other place."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(np.unique(points, axis=0)).query(points, k=2)[0][:, 1])


def _totals(names: list[str], amounts: list[float]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for name, amount in zip(names, amounts, strict=True):
        if name and amount > 0:
            totals[name] += amount
    return dict(totals)


def _is_rectangle(zone: Zone) -> bool:
    return math.isclose(zone.shape.area, zone.shape.envelope.area, rel_tol=1e-6)

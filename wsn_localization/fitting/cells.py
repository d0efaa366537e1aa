"""Lays cells over the surveyed ground."""

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import cKDTree

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.places import Places
from wsn_localization.models.lattice import Lattice
from wsn_localization.site.cells import Cells
from wsn_localization.site.ground import Ground

_MOST_LATTICE_POINTS = 1_000_000


def lay_cells(places: Places, gap: float, spacing: float, most: int, ground: Ground) -> Cells:
    """At most `most` cells, no finer than `spacing`, reaching about `gap` past the survey."""
    storeys = np.unique(places.floors)
    low, high = places.positions.min(axis=0), places.positions.max(axis=0)
    while True:
        # The outermost points of the lattice stay empty, to mark what lies beyond as unsurveyed.
        lattice = Lattice.covering(
            low - gap / 2, high + gap / 2, spacing, storeys, _MOST_LATTICE_POINTS, border=1.5
        )
        points, spacing = lattice.points(), lattice.spacing
        reach = max(gap, 0.87 * spacing)
        distance = np.stack([_distance(places, floor, points, reach) for floor in storeys])
        inner = (np.abs(points - (low + high) / 2) <= (high - low + gap + spacing) / 2).all(-1)
        covered = (distance <= reach) & inner
        if covered.sum() <= max(most, 8 * len(storeys)):
            break
        spacing *= max(1.05, (covered.sum() / most) ** (1 / len(low)))
    number = np.cumsum(covered).reshape(covered.shape) - 1
    nearest = [
        numbers[tuple(distance_transform_edt(~mask, return_distances=False, return_indices=True))]
        for numbers, mask in zip(number, covered, strict=True)
    ]
    storey, *where = np.nonzero(covered)
    centres = points[tuple(where)]
    prior = np.exp(-0.5 * (distance[covered] / reach) ** 2)
    prior *= _openness(ground, centres, storeys[storey], spacing)
    return Cells(
        centres,
        storeys[storey],
        prior,
        lattice.origin,
        spacing,
        storeys,
        np.array(nearest, np.int32),
        covered,
    )


def _distance(places: Places, floor: int, points: Array, reach: float) -> Array:
    tree = cKDTree(places.positions[places.floors == floor])
    return np.asarray(tree.query(points, distance_upper_bound=1.01 * reach)[0])


def _openness(ground: Ground, centres: Array, floors: Array, spacing: float) -> Array:
    within = (np.moveaxis(np.indices((4, 4)), 0, -1).reshape(-1, 2) - 1.5) * spacing / 4
    return np.asarray(ground.openness(centres[:, None, :2] + within, floors).mean(axis=1))

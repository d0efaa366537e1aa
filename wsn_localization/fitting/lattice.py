"""Lays cells over the surveyed ground."""

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import cKDTree

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.places import Places
from wsn_localization.site.cells import Cells
from wsn_localization.site.ground import Ground

_MOST_LATTICE_POINTS = 1_000_000


def lay_cells(places: Places, gap: float, spacing: float, most: int, ground: Ground) -> Cells:
    """At most `most` cells, no finer than `spacing`, reaching about `gap` past the survey."""
    storeys = np.unique(places.floors)
    low, high = places.positions.min(axis=0), places.positions.max(axis=0)
    while True:
        # The outermost points of the lattice stay empty, to mark what lies beyond as unsurveyed.
        margin = 0.5 * gap + 1.5 * spacing
        shape = np.ceil((high - low + 2 * margin) / spacing).astype(int) + 1
        if shape.prod(dtype=float) * len(storeys) > _MOST_LATTICE_POINTS and shape.max() > 8:
            spacing *= 1.25
            continue
        origin = (low + high - (shape - 1) * spacing) / 2
        lattice = origin + spacing * np.moveaxis(np.indices(shape), 0, -1)
        reach = max(gap, 0.87 * spacing)
        distance = np.stack([_distance(places, floor, lattice, reach) for floor in storeys])
        inner = (np.abs(lattice - (low + high) / 2) <= (high - low + gap + spacing) / 2).all(-1)
        covered = (distance <= reach) & inner
        if covered.sum() <= max(most, 8 * len(storeys)):
            break
        spacing *= max(1.05, (covered.sum() / most) ** (1 / len(shape)))
    number = np.cumsum(covered).reshape(covered.shape) - 1
    nearest = [
        numbers[tuple(distance_transform_edt(~mask, return_distances=False, return_indices=True))]
        for numbers, mask in zip(number, covered, strict=True)
    ]
    storey, *where = np.nonzero(covered)
    centres = lattice[tuple(where)]
    prior = np.exp(-0.5 * (distance[covered] / reach) ** 2)
    prior *= _openness(ground, centres, storeys[storey], spacing)
    return Cells(
        centres,
        storeys[storey],
        prior,
        origin,
        spacing,
        storeys,
        np.array(nearest, np.int32),
        covered,
    )


def _distance(places: Places, floor: int, lattice: Array, reach: float) -> Array:
    tree = cKDTree(places.positions[places.floors == floor])
    return np.asarray(tree.query(lattice, distance_upper_bound=1.01 * reach)[0])


def _openness(ground: Ground, centres: Array, floors: Array, spacing: float) -> Array:
    within = (np.moveaxis(np.indices((4, 4)), 0, -1).reshape(-1, 2) - 1.5) * spacing / 4
    return np.asarray(ground.openness(centres[:, None, :2] + within, floors).mean(axis=1))

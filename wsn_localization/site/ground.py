"""How plausible it is that a target stands at a point."""

import math

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.cells import Cells
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Tuning, error_on_new_ground
from wsn_localization.site.walls import Walls

# Neither is impossible: surveys have holes, and maps show furniture that has since moved.
UNSURVEYED = 0.01
BLOCKED = 0.02
# A map says where a target can be, so with one the survey's footprint matters less.
_UNSURVEYED_ON_A_MAP = 0.5


class Ground:
    """The survey's footprint, times the free space of each floor that has a map."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._cells = Cells.of(site) if Cells.key in site.models else None
        # A way is judged against the ground once in each stretch of this many metres. The survey's
        # footprint is known no better than a fix is.
        self._judged_length = max(Tuning.of(site).error, 1.0)
        has_map = site.free_space is not None or site.floor_maps
        # The less of its ground a held-out walk shared with the others, the more its error grew,
        # and the likelier later walks are to leave the survey too.
        missed = 1 - (Tuning.of(site).error / max(error_on_new_ground(site), 1e-6)) ** 2
        self._unsurveyed = max(missed, _UNSURVEYED_ON_A_MAP if has_map else UNSURVEYED)
        self._walls: dict[int | None, Walls | None] = {}

    def weight(
        self,
        points: Array,
        floor: Array | int | None = None,
        unsurveyed: Array | float = 0.0,
        way: float = math.inf,
    ) -> Array:
        """For points (..., D) that were reached by a way of so many metres.

        Where the readings show that the target has left the surveyed ground, with the probability
        `unsurveyed`, the rest of the site weighs that much.
        """
        weight = self.openness(points, floor, BLOCKED ** min(way, 1.0))
        if self._cells is None:
            return weight
        least = np.maximum(unsurveyed, self._unsurveyed)
        footprint = np.maximum(self._cells.prior_at(points, floor), least)
        return np.asarray(weight * footprint ** min(way / self._judged_length, 1.0))

    def footprint(self, point: Array, floor: int | None) -> float:
        """One where the floor was surveyed, and zero far from there."""
        return 1.0 if self._cells is None else float(self._cells.prior_at(point[None], floor)[0])

    def openness(
        self, points: Array, floor: Array | int | None = None, blocked: float = BLOCKED
    ) -> Array:
        """The map's part of the weight. `floor` may hold one for each row of points (B, N, D)."""
        if isinstance(floor, np.ndarray):
            weight, floors = np.ones(points.shape[:-1]), floor.ravel()
            for each in np.unique(floors).tolist():
                weight[floors == each] = self.openness(points[floors == each], each, blocked)
            return weight
        space = self._site.map_of(floor)
        if space is None:
            return np.ones(points.shape[:-1])
        return np.where(space.contains(points), 1.0, blocked)

    def walls(self, floor: int | None) -> Walls | None:
        if floor not in self._walls:
            space = self._site.map_of(floor)
            self._walls[floor] = None if space is None else Walls(space)
        return self._walls[floor]

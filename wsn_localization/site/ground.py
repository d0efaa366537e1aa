"""How plausible it is that a target stands at a point."""

import math
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.cells import Cells
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Tuning
from wsn_localization.site.walls import Walls

# Neither is impossible: surveys have holes, and maps show furniture that has since moved.
UNSURVEYED = 0.03
BLOCKED = 0.02
_SAMPLES = 50
_MOST_PLACES = 2000


class Ground:
    """The survey's footprint, times the free space of each floor that has a map."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._cells = Cells.of(site) if Cells.key in site.models else None
        # A way is judged against the ground once in each stretch of this many metres. The survey's
        # footprint is known no better than a fix is.
        self._judged_length = max(Tuning.of(site).error, 1.0)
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
        least = np.maximum(unsurveyed, self.unsurveyed_odds)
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

    @cached_property
    def unsurveyed_odds(self) -> float:
        """The odds that a point of the maps' free space is out of the survey's reach. The more
        of a floor the survey missed, the likelier a target is there."""
        survey, missed = self._site.survey, []
        for floor in self._site.floors or (None,):
            if (space := self._site.map_of(floor)) is not None:
                low, high = space.extent()
                shares = np.indices((_SAMPLES, _SAMPLES)).reshape(2, -1).T / _SAMPLES
                points = low + shares * (high - low)
                places = np.asarray(survey.positions)[:, :2]
                places = places if floor is None else places[survey.floors == floor]
                places = np.unique(np.round(2 * places / self._judged_length), axis=0)
                places = places[:: len(places) // _MOST_PLACES + 1] * self._judged_length / 2
                apart = points[space.contains(points)] @ [1, 1j] - (places @ [1, 1j])[:, None]
                missed += (np.abs(apart).min(axis=0) > self._judged_length).tolist()
        return min(max(sum(missed) / (len(missed) - sum(missed) + 1), UNSURVEYED), 1.0)

    def walls(self, floor: int | None) -> Walls | None:
        if floor not in self._walls:
            space = self._site.map_of(floor)
            self._walls[floor] = None if space is None else Walls(space)
        return self._walls[floor]

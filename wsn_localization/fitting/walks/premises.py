"""What the user knows of a place before anything is learned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.fitting.fit import Progress, fit_site
from wsn_localization.fitting.given_ranges import (
    anchor_dimensions,
    given_range_map,
    storeyed_range_map,
)
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone


@dataclass(frozen=True)
class Premises:
    """`height` is that of the antenna that measures ranges, on the anchors' z axis. It and
    `dimensions` come from the data where they are None."""

    anchor_positions: Mapping[str, Array] = field(default_factory=dict)
    zones: Sequence[Zone] = ()
    free_space: FreeSpace | None = None
    floor_maps: Mapping[int, FreeSpace] = field(default_factory=dict)
    dimensions: int | None = None
    height: float | None = None
    anchor_floors: Mapping[str, int] = field(default_factory=dict)

    def bare_site(self, survey: Survey) -> Site:
        given = dict(self.anchor_positions), tuple(self.zones), self.free_space
        return Site(survey, *given, floor_maps=dict(self.floor_maps))

    def fitted_site(self, survey: Survey, progress: Progress | None) -> Site:
        given = self.anchor_positions, self.zones, self.free_space
        return fit_site(survey, *given, progress, self.floor_maps)

    def ranged_site(self) -> Site:
        """A site for ranges, from the anchors' positions and no survey."""
        if not self.anchor_positions:
            raise InputError("give a survey, walks with marks, or --anchors for a site of ranges")
        if len(set(self.anchor_floors.values())) > 1:
            dimensions = 2
            range_map = storeyed_range_map(self.anchor_positions, self.anchor_floors, self.height)
        else:
            dimensions = self.dimensions or anchor_dimensions(self.anchor_positions)
            range_map = given_range_map(self.anchor_positions, dimensions, self.height)
        empty = Survey.from_dense((), np.zeros((0, 0)), np.zeros((0, dimensions)))
        return replace(self.bare_site(empty), models=range_map.stored())

    def maps_by_floor(self, floors: Sequence[int] | None) -> dict[int, FreeSpace]:
        """The maps that bind a survey on these floors. With no floors, the map is floor 0's."""
        labels = None if floors is None else np.array(floors)
        site = self.bare_site(Survey.from_dense((), np.zeros((len(floors or ()), 0)), None, labels))
        return {floor: space for floor in floors or [0] if (space := site.map_of(floor))}

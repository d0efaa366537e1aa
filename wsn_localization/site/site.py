"""Everything that the stages know of a place."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone, zone_indices


@dataclass(frozen=True, eq=False)
class Site:
    """What the user gave, and in `models` what was learned from it, as plain arrays by name.

    `anchor_positions` maps a canonical name to x, y and z (NaN if not given), for those anchors
    whose place is known. `free_space` is a map that names no floor, and `floor_maps` holds a map
    for each floor that has one.
    """

    survey: Survey
    anchor_positions: Mapping[str, Array] = field(default_factory=dict)
    zones: tuple[Zone, ...] = ()
    free_space: FreeSpace | None = None
    models: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    floor_maps: Mapping[int, FreeSpace] = field(default_factory=dict)

    @property
    def dimensions(self) -> int:
        """2 or 3, or 0 for a site with rooms only."""
        return 0 if self.survey.positions is None else int(self.survey.positions.shape[1])

    @cached_property
    def floors(self) -> tuple[int, ...]:
        """The floors of the survey, or else of the ranging anchors, from the lowest up."""
        floors = self.survey.floors
        if not len(self.survey):
            floors = self.models.get("range_map", {}).get("floors", floors)
        return () if floors is None else tuple(np.unique(floors).tolist())

    def map_of(self, floor: int | None) -> FreeSpace | None:
        """The map whose walls bind a target on this floor.

        A map that names no floor binds only a site of one floor, since on any other it could be
        the plan of any of them.
        """
        if not self.floor_maps:
            return self.free_space if len(self.floors) <= 1 else None
        if len(self.floor_maps) == 1 and not self.floors:
            return next(iter(self.floor_maps.values()))
        if floor is None and len(self.floors) == 1:
            floor = self.floors[0]
        return None if floor is None else self.floor_maps.get(floor)

    def plan_of(self, floor: int | None) -> FreeSpace | None:
        """The map to draw a floor with, which may be one that names no floor."""
        return self.map_of(floor) or self.free_space

    @cached_property
    def anchor_columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.survey.anchors)}

    @cached_property
    def survey_zones(self) -> Array:
        """Each survey scan's zone: its own label, else the polygon it lies in, else empty."""
        survey = self.survey
        labels = np.full(len(survey), "") if survey.zones is None else survey.zones
        if not self.zones or survey.positions is None:
            return labels
        names = np.array([zone.name for zone in self.zones] + [""])
        inside = names[zone_indices(self.zones, survey.positions, survey.floors)]
        return np.where(labels == "", inside, labels)

    @cached_property
    def zone_names(self) -> tuple[str, ...]:
        """The polygons' names in their order, then those that only label the survey."""
        labels = [] if self.survey.zones is None else np.unique(self.survey.zones).tolist()
        return tuple(dict.fromkeys(filter(None, [zone.name for zone in self.zones] + labels)))

"""Finds rooms that cover the same ground."""

import numpy as np

from wsn_localization.web.page import Json

# A strip that is narrower than this, in metres, is only a wall that both outlines took in.
_WALL = 0.2
_MOST_TOLD = 10


def overlaps(rooms: list[Json]) -> list[str]:
    """A sentence for each pair, from the rooms as the page holds them."""
    from shapely.geometry import Polygon
    from shapely.ops import unary_union

    def shape_of(room: Json) -> Polygon:
        parts = [[[corner[:2] for corner in ring] for ring in part] for part in room["polygons"]]
        return unary_union([Polygon(part[0], part[1:]).buffer(0) for part in parts])

    shaped = [(room, shape) for room in rooms if not (shape := shape_of(room)).is_empty]
    bounds, found = np.reshape([shape.bounds for _, shape in shaped], (-1, 2, 2)), []
    for index, (room, shape) in enumerate(shaped):
        low, high = bounds[index]
        touches = ((bounds[:index, 0] < high) & (bounds[:index, 1] > low)).all(axis=1)
        for other, its_shape in (shaped[i] for i in np.flatnonzero(touches)):
            floors = {room.get("floor"), other.get("floor")} - {None}
            if len(floors) > 1 or room["name"] == other["name"]:
                continue
            if not (shared := shape.intersection(its_shape)).buffer(-_WALL / 2).is_empty:
                found.append(f"{other['name']} and {room['name']} overlap by {shared.area:.1f} m².")
            if len(found) == _MOST_TOLD:
                return found
    return found

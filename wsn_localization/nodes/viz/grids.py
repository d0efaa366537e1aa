"""Maps for RViz, as nav_msgs/OccupancyGrid."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np
from nav_msgs.msg import OccupancyGrid

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_GRID_CELLS
from wsn_localization.core.names import canonical_anchor
from wsn_localization.io.messages.geometry import set_point, set_yaw
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.magnetic_map import MagneticMap
from wsn_localization.site.site import Site
from wsn_localization.surveying.coverage import CELL, Coverage

# RViz's costmap colours run from blue at 1 to red at 98, and 0 is transparent.
_BLUE, _RED = 1, 98
_WEAK, _STRONG = -95.0, -35.0
_ENOUGH_SCANS = 10
_LONGEST_SIDE = 200  # cells of a learned map
_MARGIN = 1.0
_LINKS_AT_ONCE = 2_000_000


def free_space_grid(free_space: FreeSpace | None, frame: str) -> OccupancyGrid:
    """Without a map it is one tiny cell, which takes another floor's map off the display."""
    if free_space is None:
        return _grid(np.zeros((1, 1)), 0.01, (0.0, 0.0, 0.0), frame)
    values = np.where(free_space.free, 0, 100)
    return _grid(values, free_space.resolution, free_space.origin, frame)


def radio_grid(site: Site, anchor: str, floor: int | None, frame: str) -> OccupancyGrid:
    """One anchor's level, or without a name the strongest's, from -95 dBm (blue) to -35 (red)."""
    from wsn_localization.site.radio_map import RadioMap

    radio, surveyed = RadioMap.of(site), site.survey.positions
    assert surveyed is not None
    columns = [site.anchor_columns[canonical_anchor(anchor)]] if anchor else slice(None)

    def colours(places: Array) -> Array:
        points = np.tile(np.median(surveyed, axis=0), (len(places), 1))
        points[:, :2] = places
        parts = np.array_split(points, len(points) * len(radio.anchors) // _LINKS_AT_ONCE + 1)
        levels = [radio.mean_at(part, floor)[:, columns].max(axis=1) for part in parts]
        return np.asarray(np.interp(np.concatenate(levels), (_WEAK, _STRONG), (_BLUE, _RED)))

    low, high = surveyed[:, :2].min(axis=0) - _MARGIN, surveyed[:, :2].max(axis=0) + _MARGIN
    return _painted(colours, low, high, site.plan_of(floor), frame)


def magnetic_grid(site: Site, floor: int | None, frame: str) -> OccupancyGrid:
    """The field's strength, from the site's weakest (blue) to its strongest (red)."""
    magnetic = MagneticMap.of(site)
    strengths = np.linalg.norm(magnetic.table[:3], axis=0)

    def colours(places: Array) -> Array:
        strength = np.linalg.norm(magnetic.expected(places, floor)[0], axis=1)
        return np.asarray(np.interp(strength, (strengths.min(), strengths.max()), (_BLUE, _RED)))

    high = magnetic.origin + magnetic.spacing * (np.array(strengths.shape[1:]) - 1)
    return _painted(colours, magnetic.origin, high, site.plan_of(floor), frame)


def coverage_grid(coverage: Coverage, frame: str) -> OccupancyGrid:
    """Red for a single scan, blue for ten or more."""
    cells = np.array(list(coverage.cells))
    low, (width, height) = cells.min(axis=0), np.ptp(cells, axis=0) + 1
    if int(width) * int(height) > MAX_GRID_CELLS:
        raise InputError("the survey is too wide to draw")
    values = np.zeros((height, width), np.int8)
    column, row = (cells - low).T
    values[row, column] = np.interp([*coverage.cells.values()], (1, _ENOUGH_SCANS), (_RED, _BLUE))
    return _grid(values, CELL, (*low * CELL, 0.0), frame)


def _painted(
    colours: Callable[[Array], Array], low: Array, high: Array, plan: FreeSpace | None, frame: str
) -> OccupancyGrid:
    """The colours at the cells' centres between two corners. Walls stay transparent."""
    resolution = float((high - low).max()) / _LONGEST_SIDE
    width, height = np.ceil((high - low) / resolution).astype(int)
    places = low + (np.indices((height, width))[::-1].reshape(2, -1).T + 0.5) * resolution
    values = colours(places).round()
    if plan is not None:
        values *= plan.contains(places)
    return _grid(values.reshape(height, width), resolution, (*low, 0.0), frame)


def _grid(values: Array, resolution: float, origin: Sequence[float], frame: str) -> OccupancyGrid:
    message = OccupancyGrid()
    message.header.frame_id = frame
    message.info.resolution = float(resolution)
    message.info.height, message.info.width = values.shape
    set_point(message.info.origin.position, origin[:2])
    set_yaw(message.info.origin.orientation, origin[2])
    message.data = array("b", values.astype(np.int8).tobytes())
    return message

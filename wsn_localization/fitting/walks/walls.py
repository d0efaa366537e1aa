"""How deep inside a wall a point lies."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, map_coordinates

from wsn_localization.core.arrays import Array
from wsn_localization.site.free_space import FreeSpace

_FINEST = 0.2
_BLUR = 0.4
_MOST_PROBES = 32
# A map on which fewer of the marks lie in or beside free space is in some other frame.
_LEAST_FREE_SHARE = 0.7


class Walls:
    """The signed distance to the edge of free space, on those floors whose map fits the marks."""

    def __init__(self, maps: Mapping[int, FreeSpace], marks: Array, mark_floors: Array) -> None:
        self._floors: dict[int, _Floor] = {}
        for number, space in maps.items():
            own = marks[mark_floors == number]
            if len(own) and space.free.any():
                floor = _Floor(space)
                if np.mean(floor.depth(own) < 1.0) >= _LEAST_FREE_SHARE:
                    self._floors[number] = floor

    def __bool__(self) -> bool:
        return bool(self._floors)

    def depth(self, points: Array, floors: Array) -> Array:
        """In metres. It is negative in free space, and far below zero on a floor with no map."""
        depth = np.full(len(points), -1e3)
        for number, floor in self._floors.items():
            there = floors == number
            depth[there] = floor.depth(points[there])
        return depth

    def crossed(self, starts: Array, ends: Array, floors: Array) -> Array:
        """Which straight moves from free space meet a wall, however thin."""
        crossed = np.zeros(len(starts), bool)
        for number, floor in self._floors.items():
            there = floors == number
            crossed[there] = floor.crossed(starts[there], ends[there])
        return crossed

    def slope(self, points: Array, floors: Array) -> Array:
        """The gradient of the depth, as a complex number."""
        along_x, along_y = (
            self.depth(points + step, floors) - self.depth(points - step, floors)
            for step in (_FINEST / 2, 1j * _FINEST / 2)
        )
        return np.asarray((along_x + 1j * along_y) / _FINEST)


class _Floor:
    def __init__(self, space: FreeSpace) -> None:
        self._space = space
        stride = max(int(_FINEST / space.resolution), 1)
        free = np.pad(space.free[stride // 2 :: stride, stride // 2 :: stride], 1)
        self._size = stride * space.resolution
        signed = distance_transform_edt(~free) - distance_transform_edt(free)
        self._table = gaussian_filter(signed * self._size, _BLUR / self._size)
        self._origin, self._turn = complex(*space.origin[:2]), np.exp(-1j * space.origin[2])

    def crossed(self, starts: Array, ends: Array) -> Array:
        longest = np.abs(ends - starts).max(initial=0)
        shares = np.linspace(0, 1, min(int(longest / self._space.resolution) + 2, _MOST_PROBES))
        probes = starts + shares[:, None] * (ends - starts)
        free = self._space.contains(np.stack([probes.real, probes.imag], axis=-1))
        return np.asarray(free[0] & ~free.all(axis=0))

    def depth(self, points: Array) -> Array:
        cells = (points - self._origin) * self._turn / self._size + (0.5 + 0.5j)
        wanted = np.array([cells.imag, cells.real])
        held = np.clip(wanted, 0, np.array(self._table.shape)[:, None] - 1)
        beyond = np.hypot(*(wanted - held)) * self._size
        return np.asarray(map_coordinates(self._table, held, order=1, mode="nearest") + beyond)

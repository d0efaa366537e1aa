"""How plausible it is that a target stands at a point."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.cells import Cells
from wsn_localization.site.site import Site

# Neither is impossible: surveys have holes, and maps show furniture that has since moved.
UNSURVEYED = 0.03
BLOCKED = 0.02
# Each stretch of this many metres is judged once against the ground.
_JUDGED_LENGTH = 1.0


class Ground:
    """The survey's footprint, times the map's free space where there is one map for one floor."""

    def __init__(self, site: Site) -> None:
        self._cells = Cells.of(site)
        self._free_space = site.free_space if len(self._cells.storeys) == 1 else None

    def weight(self, points: Array, floor: Array | int | None = None) -> Array:
        weight = np.maximum(self._cells.prior_at(points, floor), UNSURVEYED)
        if self._free_space is None:
            return np.asarray(weight)
        return np.asarray(weight * np.where(self._free_space.contains(points), 1.0, BLOCKED))

    def judged(self, weights: Array, points: Array, floor: int | None, way: float) -> Array:
        """The weights of particles that have come `way` metres to stand at these points."""
        weights = weights * self.weight(points, floor) ** min(way / _JUDGED_LENGTH, 1.0)
        return np.asarray(weights / weights.sum())

    def slide(self, starts: Array, moves: Array) -> tuple[Array, Array]:
        """Which moves meet a wall, by index, and the axes that each may still go along."""
        stopped = np.flatnonzero(self.crosses_wall(starts, starts + moves))
        open_axes = np.ones((len(stopped), starts.shape[1]), bool)
        if len(stopped):
            here = np.tile(starts[stopped, :2], (2, 1))
            along = (moves[stopped, :2] * np.eye(2)[:, None]).reshape(-1, 2)
            along_x, along_y = ~self.crosses_wall(here, here + along).reshape(2, -1)
            open_axes[:, 0], open_axes[:, 1] = along_x, along_y & ~along_x
        return stopped, open_axes

    def crosses_wall(self, starts: Array, ends: Array) -> Array:
        """Whether a straight move that began in free space passes through anything else."""
        space = self._free_space
        if space is None:
            return np.zeros(len(starts), bool)
        moves = ends - starts
        checks = int(min(np.abs(moves).max() / space.resolution / 2 + 1, 6))
        shares = np.linspace(0, 1, checks + 1)[:, None, None]
        free = space.contains(starts + shares * moves)
        return np.asarray(free[0] & ~free[1:].all(axis=0))

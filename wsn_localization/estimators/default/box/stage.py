"""The box that holds the target: a confidence box for each mode, cut down to the free space.

The motion is in the pose's covariance already, so no box is carried from one pose to the next.
Boxes have two or three coordinates, for which plain floats are the fastest.
See docs/method/beliefs.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import add
from statistics import NormalDist

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Bounds, Box, Fix, Hypotheses, Pose
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.box.floor_plan import FreeSpaceContractor
from wsn_localization.estimators.default.box.parameters import BoxParameters
from wsn_localization.estimators.default.modes import Modes
from wsn_localization.models.student_t import position_scale, quantile
from wsn_localization.site.site import Site

# A track's errors follow Student's t, with lighter tails than those of one fix.
_DEGREES = 10

Corners = tuple[list[float], list[float]]


class BoxMaker:
    """The boxes that need no memory."""

    def __init__(self, site: Site, parameters: BoxParameters) -> None:
        self.coverage, self._site = parameters.coverage, site
        self._miss = 1 - parameters.coverage
        self._reach = self._deviations(self._miss)
        spaces = {floor: site.map_of(floor) for floor in (None, *site.floors)}
        made = {space: FreeSpaceContractor(space) for space in set(spaces.values()) if space}
        self._contractors = {floor: made[space] for floor, space in spaces.items() if space}

    def bounds(self, positions: Array, covariances: Array) -> list[Bounds]:
        """For many Gaussians, with no regard to the map."""
        half = self._reach * np.sqrt(np.abs(covariances.diagonal(axis1=1, axis2=2)))
        return list(map(Bounds, positions - half, positions + half))

    def single(self, position: Array, covariance: Array, floor: int | None = None) -> Bounds:
        """For one Gaussian, contracted to the free space."""
        centre = position.tolist()
        low, high = self.around(centre, covariance)
        self.contract(low, high, centre, floor)
        return Bounds(np.array(low), np.array(high))

    def around(self, centre: list[float], covariance: Array) -> Corners:
        low, high = [], []
        for axis, middle in enumerate(centre):
            half = self._reach * math.sqrt(abs(covariance.item(axis, axis)))
            low.append(middle - half)
            high.append(middle + half)
        return low, high

    def around_modes(self, modes: Modes) -> Corners:
        """The hull of a box for each mode, about their common mean.

        The modes share the misses that the coverage allows, so a light one gets a small box, and
        one that is lighter than its share gets none.
        """
        allowed = self._miss / len(modes.weights)
        kept = modes.weights > allowed
        reach = np.array([[self._deviations(allowed / w)] for w in modes.weights[kept].tolist()])
        half = reach * np.sqrt(np.abs(np.diagonal(modes.covariances[kept], axis1=1, axis2=2)))
        low = (modes.offsets[kept] - half).min(axis=0, initial=0.0)
        high = (modes.offsets[kept] + half).max(axis=0, initial=0.0)
        return low.tolist(), high.tolist()

    def contract(
        self, low: list[float], high: list[float], centre: list[float], floor: int | None
    ) -> None:
        contractor = self._contractors.get(floor)
        if contractor is not None and math.isfinite(high[0] - low[0] + high[1] - low[1]):
            contractor.contract(low, high, centre)

    def _deviations(self, miss: float) -> float:
        """By Šidák's inequality the axes hold jointly, however they are correlated."""
        each_axis = (1 - miss) ** (1 / max(self._site.dimensions, 2))
        below = (1 + each_axis) / 2
        return max(
            position_scale(_DEGREES) * quantile(below, _DEGREES), NormalDist().inv_cdf(below)
        )


@dataclass(slots=True)
class _Memory:
    """The newest fix's own box, and the newest modes with the hull of their boxes."""

    fingerprint: Bounds | None = None
    fixed_at: float = -math.inf
    modes: Modes | None = None
    hull: Corners = ([], [])


class BoxStage:
    """A box for each pose. Beside it goes the newest fix's own."""

    def __init__(self, site: Site, parameters: BoxParameters, targets: TargetParameters) -> None:
        self._maker, self._dimensions = BoxMaker(site, parameters), site.dimensions
        self._memories = TargetTable(_Memory, targets)

    def process(self, values: Sequence[Fix | Hypotheses | Pose]) -> list[Box]:
        fixes = [value for value in values if type(value) is Fix and self._fits(value)]
        positions, covariances = [f.position for f in fixes], [f.covariance for f in fixes]
        own = iter(self._maker.bounds(np.array(positions), np.array(covariances)) if fixes else ())
        boxes = []
        for value in values:
            if type(value) is Pose and len(value.position) == self._dimensions:
                boxes.append(self._box(value, self._memories.get(value.target, value.t)))
            elif type(value) is Fix and self._fits(value):
                memory = self._memories.get(value.target, value.t)
                memory.fingerprint = next(own)
                memory.fixed_at = memory.fixed_at if value.stale else value.t
            elif type(value) is Hypotheses:
                memory = self._memories.get(value.target, value.t)
                memory.modes = Modes.of(value, self._dimensions)
                if memory.modes is not None:
                    memory.hull = self._maker.around_modes(memory.modes)
        return boxes

    def status(self) -> Status:
        return Status()

    def _fits(self, fix: Fix) -> bool:
        return fix.position is not None and len(fix.position) == self._dimensions

    def _box(self, pose: Pose, memory: _Memory) -> Box:
        maker, centre, modes = self._maker, pose.position.tolist(), memory.modes
        is_on_floor = True
        if modes is not None and modes.describe(pose, memory.fixed_at):
            low, high = (list(map(add, centre, corner)) for corner in memory.hull)
            if pose.lost:
                wide = maker.around(centre, pose.covariance)
                low, high = list(map(min, low, wide[0])), list(map(max, high, wide[1]))
            is_on_floor = modes.floors is None or bool((modes.floors == pose.floor).all())
        else:
            low, high = maker.around(centre, pose.covariance)
        if is_on_floor:
            maker.contract(low, high, centre, pose.floor)
        bounds = Bounds(np.array(low), np.array(high))
        return Box(
            pose.t, bounds, pose.target, memory.fingerprint, None, maker.coverage, pose.floor
        )

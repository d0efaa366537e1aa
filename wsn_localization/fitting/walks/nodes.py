"""The points along the legs whose places are solved for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.walks.walk import Guide, Leg


@dataclass(frozen=True)
class Noise:
    """Standard deviations of a guide's errors, in metres and radians."""

    # The distance between nodes, and the error of a mark.
    spacing: float
    mark: float
    # Random walks, per square root of a metre walked.
    position: float
    heading: float
    # Of the heading, per square root of a radian turned.
    turning: float
    # A steady turn, per metre.
    drift: float
    # Of the logarithm of a leg's scale about the common one.
    scale: float
    # How far the walker likes to keep from walls.
    clearance: float


NOISE: dict[Guide, Noise] = {
    "compass": Noise(1.5, 0.4, 0.25, 0.055, 0.0, 1e-4, 0.08, 0.8),
    "gyroscope": Noise(1.5, 0.4, 0.25, 0.03, 0.0, 0.004, 0.08, 0.8),
    "odometry": Noise(0.5, 0.15, 0.04, 0.025, 0.04, 0.02, 0.02, 0.2),
    "line": Noise(1.5, 0.01, 0.001, 1e-4, 0.0, 1e-6, 1e-4, 0.0),
    "wander": Noise(3.0, 0.01, 1.0, 1e-4, 0.0, 1e-6, 1e-4, 0.2),
}
_FAR = 1e6
# A mark that is kilometres off must not fill the memory with nodes.
_MOST_NODES = 20_000


class Nodes:
    """All legs' nodes in a row: at each mark, at both ends, and evenly along the way between.

    For each node, `leg` is its leg's index, `track` its dead-reckoned point, and `way` and `turned`
    are the distance and the sum of turns since its leg began. For each mark, `marked` is its node
    and `marks` its point.
    """

    def __init__(self, legs: Sequence[Leg]) -> None:
        self.legs = legs
        self.guides = np.array([leg.guide for leg in legs])
        self.on_foot = np.isin(self.guides, ("compass", "gyroscope"))
        self._tracks = [leg.track() for leg in legs]
        chains = [_chain(leg, *track) for leg, track in zip(legs, self._tracks, strict=True)]
        self.times, self.track, self.way, self.turned = map(
            np.concatenate, zip(*chains, strict=True)
        )
        counts = [len(times) for times, *_ in chains]
        self.starts = np.concatenate([[0], np.cumsum(counts)])
        self.leg = np.repeat(np.arange(len(legs)), counts)
        # The way with the legs laid end to end, far apart.
        self.along = self.leg * (self.way.max() + _FAR) + self.way
        self.floors = np.array([leg.floor or 0 for leg in legs])[self.leg]
        self.marks = np.concatenate([leg.marked()[1] for leg in legs])
        self.marked = np.concatenate([self.near(i, leg.marked()[0]) for i, leg in enumerate(legs)])
        given = [leg.mark_errors.get(mark.t, 0.0) for leg in legs for mark in leg.marks]
        self.mark_errors = np.where(given, given, self.noise("mark")[self.leg[self.marked]])
        fences = np.concatenate([[-np.inf], self.along[self.marked], [np.inf]])
        after = np.searchsorted(fences, self.along)
        # The way to the nearest mark.
        self.unmarked = np.minimum(fences[after] - self.along, self.along - fences[after - 1])
        # The nodes that have a successor.
        self.links = np.flatnonzero(np.diff(self.leg) == 0)

    def __len__(self) -> int:
        return len(self.leg)

    def of(self, leg: int) -> slice:
        return slice(self.starts[leg], self.starts[leg + 1])

    def noise(self, name: str) -> Array:
        """One field of `Noise`, for each leg."""
        return np.array([getattr(NOISE[guide], name) for guide in self.guides])

    def near(self, leg: int, times: Array) -> Array:
        """The leg's node that is nearest to each time."""
        own = self.times[self.of(leg)]
        steps = np.rint(np.interp(times, own, np.arange(len(own))))
        return np.asarray(self.starts[leg] + steps.astype(np.intp))

    def between(self, leg: int, times: Array, values: Array) -> Array:
        """A quantity that is known at the nodes, at other times of a leg."""
        return np.asarray(np.interp(times, self.times[self.of(leg)], values[self.of(leg)]))

    def detour(self, leg: int, times: Array) -> Array:
        """What the dead reckoning adds at these times to the straight line between nodes."""
        track = np.interp(times, *self._tracks[leg])
        return np.asarray(track - self.between(leg, times, self.track))

    def shares(self, nodes: Array, length: float) -> Array:
        """Weights for evidence at these nodes, which sum to 1 over each stretch of that length."""
        stretch = self.along[nodes] // length
        _, which, counts = np.unique(stretch, return_inverse=True, return_counts=True)
        return np.asarray(1 / counts[which])


def _chain(leg: Leg, times: Array, track: Array) -> tuple[Array, ...]:
    way = np.append(0, np.cumsum(np.abs(np.diff(track)) + leg.diffusion * np.diff(times)))
    spacing = max(NOISE[leg.guide].spacing, way[-1] / _MOST_NODES)
    even = np.interp(np.arange(0, way[-1], spacing), way, times)
    chosen = np.unique(np.concatenate([even, leg.marked()[0], times[[0, -1]]]))
    turns = [abs(motion.yaw_change) for motion in leg.walk.motions] or np.zeros(len(times) - 1)
    turned = np.append(0, np.cumsum(turns))
    return chosen, *(np.interp(chosen, times, values) for values in (track, way, turned))

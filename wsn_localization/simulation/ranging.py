"""UWB or WiFi RTT ranges, with each anchor's bias and the long ranges of blocked lines of sight."""

from dataclasses import dataclass
from itertools import compress
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Ranges
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.simulation.floor_plan import FloorPlan


@dataclass(frozen=True)
class Ranging(Parameters):
    prefix: ClassVar[str] = "ranges"
    rate: float = parameter(5.0, "Ranging rounds a second.", minimum=0.001, maximum=1000.0)
    noise: float = parameter(0.05, "White noise, in metres.", minimum=0.0)
    offset: float = parameter(0.0, "Metres by which every range reads too long.")
    bias: float = parameter(0.0, "Spread of the anchors' own offsets, in metres.", minimum=0.0)
    wall_excess: float = parameter(
        0.0, "Metres that each wall in the line of sight adds on average.", minimum=0.0
    )
    loss: float = parameter(0.0, "Share of ranges lost.", minimum=0.0, maximum=1.0)
    reach: float = parameter(100.0, "Metres beyond which an anchor is not heard.", minimum=0.0)
    height: float = parameter(0.0, "Metres by which the antenna stands above the path.")
    single: bool = parameter(False, "Ask the anchors in turn, and send each range by itself.")
    deviation: bool = parameter(False, "Report the white noise as each range's deviation.")


class RangingModel:
    """r = |x - a| + offset + b + e + n, for an antenna at x and an anchor at a.

    b is the anchor's bias, which belongs to the place, and n is white noise. Each wall in between
    adds an exponential excess, so e follows a gamma distribution and is never negative.
    """

    def __init__(
        self,
        ranging: Ranging,
        names: tuple[str, ...],
        anchors: Array,
        plan: FloorPlan,
        rng: np.random.Generator,
    ) -> None:
        self.settings, self._names, self._anchors, self._plan = ranging, names, anchors, plan
        self.biases = ranging.offset + ranging.bias * rng.normal(size=len(anchors))

    def measure(self, points: Array, rng: np.random.Generator) -> Array:
        """Metres with shape (points, anchors), and NaN where an anchor did not answer."""
        ranging = self.settings
        antennas = points + np.array([0.0, 0.0, ranging.height])
        distance = np.linalg.norm(antennas[:, None] - self._anchors, axis=2)
        excess = rng.gamma(self._plan.walls_between(points, self._anchors), ranging.wall_excess)
        metres = distance + self.biases + excess + rng.normal(0, ranging.noise, distance.shape)
        lost = (rng.random(distance.shape) < ranging.loss) | (distance > ranging.reach)
        return np.where(lost, np.nan, metres.round(3))

    def values(self, stamps: Array, targets: list[str], metres: Array) -> list[Ranges]:
        """One value for each row in which any anchor answered."""
        values = []
        for t, target, row in zip(stamps.tolist(), targets, metres, strict=True):
            heard = np.isfinite(row)
            if names := tuple(compress(self._names, heard)):
                deviation = np.full(len(names), self.settings.noise)
                reported = deviation if self.settings.deviation else None
                values.append(Ranges(t, names, row[heard], reported, target))
        return values

"""Plays a scenario: what a user would know of the place, and a lazy, seeded run with its truth."""

import math
import zlib
from collections.abc import Iterator
from itertools import count
from operator import attrgetter
from typing import Any

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Start
from wsn_localization.core.limits import MAX_SURVEY_READINGS, MAX_SURVEY_SCANS
from wsn_localization.simulation.floor_plan import cell_centres
from wsn_localization.simulation.paths import in_3d
from wsn_localization.simulation.radio import Propagation
from wsn_localization.simulation.scenario import Scenario
from wsn_localization.simulation.sensors import Sensors, Source
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import zone_indices

_SURVEY_CLEARANCE = 0.25
# The run is made in batches of this many seconds, shorter where there are many tags.
_BATCH_SECONDS = 10.0


class Simulation:
    """Every call gives the same result, and each sensor's noise is its own.

    So removing a sensor, or making the run longer, leaves all other values as they were.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.dimensions = len(scenario.plan.size)
        self.zones, self.free_space = scenario.plan.zones, scenario.plan.free_space
        anchors = in_3d(np.array(scenario.anchors, float))
        self.radio = Propagation(scenario.radio, anchors, scenario.plan, self._rng("place"))
        stated = np.where(np.arange(3) < self.dimensions, anchors, np.nan)
        self.anchor_positions = dict(zip(self.radio.names, stated, strict=True))

    def survey(self) -> Survey:
        """Scans on a grid that keeps clear of the walls."""
        plan, layout = self.scenario.survey, self.scenario.plan
        if plan is None:
            raise InputError("this scenario has no survey")
        counts = [max(round(length / plan.spacing), 1) for length in layout.size]
        scans = math.prod(counts) * plan.repeats
        if scans > MAX_SURVEY_SCANS or scans * len(self.radio.names) > MAX_SURVEY_READINGS:
            raise InputError(f"a survey of {scans:,} scans is too large; raise survey.spacing")
        points = cell_centres(layout.size, counts)
        points = points[layout.clearance(points) > _SURVEY_CLEARANCE].repeat(plan.repeats, axis=0)
        levels = self.radio.measure(in_3d(points), self._rng("survey"))
        heard = np.isfinite(levels).any(axis=1)
        return Survey.from_dense(self.radio.names, levels[heard], points[heard])

    def start(self) -> Start:
        """Where the robot is, at rest, when the run begins."""
        first = self._sensors(0.0).poses(np.zeros(1))[0]
        return Start(0.0, first.position, first.yaw)

    def stream(self, epoch: float = 0.0) -> Iterator[Any]:
        """Inputs, and the truth as Pose values, in time order with stamps from `epoch` on."""
        sensors = self._sensors(epoch)
        return self._merged([sensors.truth(), *sensors.inputs()], epoch)

    def inputs(self, epoch: float = 0.0) -> Iterator[Any]:
        """The stream without the truth."""
        return self._merged(self._sensors(epoch).inputs(), epoch)

    def truth(self, epoch: float = 0.0) -> Iterator[Pose]:
        return self._merged([self._sensors(epoch).truth()], epoch)

    def poses_at(self, times: Array) -> list[Pose]:
        """The exact truth at any seconds into the run, for every target at each."""
        return self._sensors(0.0).poses(np.asarray(times, float))

    def zones_at(self, positions: Array) -> list[str]:
        """The room of each position, or an empty name."""
        names = [zone.name for zone in self.zones] + [""]
        return [names[index] for index in zone_indices(self.zones, positions)]

    def _sensors(self, epoch: float) -> Sensors:
        number = self.scenario.run.number
        return Sensors(self.scenario, self.radio, lambda use: self._rng(f"{use} {number}"), epoch)

    def _rng(self, use: str) -> np.random.Generator:
        return np.random.default_rng([self.scenario.seed, zlib.crc32(use.encode())])

    def _merged(self, sources: list[Source], epoch: float) -> Iterator[Any]:
        run = self.scenario.run
        span = _BATCH_SECONDS if run.tags <= 20 else 1.0
        for batch in count():
            if batch * span > run.duration:
                return
            values = []
            for rate, sample in sources:
                first, last = (math.ceil(edge * span * rate) for edge in (batch, batch + 1))
                if last > first:
                    values += sample(np.arange(first, last) / rate)
            values.sort(key=attrgetter("t"))
            yield from (value for value in values if value.t <= epoch + run.duration)

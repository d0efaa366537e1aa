"""Plays a scenario: what a user would know of the place, and a lazy, seeded run with its truth."""

import heapq
import math
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import cast

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Mark, Start
from wsn_localization.core.limits import MAX_SURVEY_READINGS, MAX_SURVEY_SCANS
from wsn_localization.core.stage import Stamped
from wsn_localization.simulation.driving import Trace
from wsn_localization.simulation.floor_plan import cell_centres
from wsn_localization.simulation.magnetometer import MagneticModel
from wsn_localization.simulation.paths import in_3d
from wsn_localization.simulation.radio import Propagation
from wsn_localization.simulation.ranging import RangingModel
from wsn_localization.simulation.scenario import Run, Scenario
from wsn_localization.simulation.sensors import Place, Sensors, Source
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import zone_indices

_SURVEY_CLEARANCE = 0.25
# The run is made in batches of this many seconds, shorter where there are many tags.
_BATCH_SECONDS = 10.0
_ROUNDING = 1e-6


class Simulation:
    """Every call gives the same result, and each sensor's noise is its own.

    So removing a sensor, or making the run longer, leaves all other values as they were.
    `walk` is the index of a surveying walk; `walks` makes those.
    """

    def __init__(self, scenario: Scenario, walk: int | None = None) -> None:
        self.scenario, self._walk = scenario, walk
        self.dimensions = len(scenario.plan.size)
        self.zones, self.free_space = scenario.plan.zones, scenario.plan.free_space
        anchors = in_3d(np.array(scenario.anchors, float))
        self.radio = Propagation(scenario.radio, anchors, scenario.plan, self._rng("place"))
        stated = np.where(np.arange(3) < len(scenario.anchors[0]), anchors, np.nan)
        self.anchor_positions = dict(zip(self.radio.names, stated, strict=True))
        self.ranging = self.magnetic = None
        if scenario.ranges:
            names, rng = self.radio.names, self._rng("range biases")
            self.ranging = RangingModel(scenario.ranges, names, anchors, scenario.plan, rng)
        if scenario.mag:
            self.magnetic = MagneticModel(scenario.mag, self._rng("magnetic field"))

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

    def walks(self) -> list["Simulation"]:
        """The surveying walks, made with a device that has no level offset and no hard iron."""
        scenario, plan = self.scenario, self.scenario.walks
        if plan is None:
            raise InputError("this scenario has no walks")
        surveying = replace(
            scenario,
            path=scenario.walk_route or scenario.path,
            run=Run(duration=plan.duration, truth_rate=scenario.run.truth_rate),
            radio=replace(scenario.radio, offset=0.0),
            mag=scenario.mag and replace(scenario.mag, hard_iron=(0.0, 0.0, 0.0)),
        )
        return [Simulation(surveying, index) for index in range(plan.count)]

    def marks(self, epoch: float = 0.0) -> list[Mark]:
        """Where the surveyor says that they were. Only a walk has marks."""
        plan = self.scenario.walks
        if plan is None or self._walk is None:
            return []
        times, rng = np.linspace(0, plan.duration, plan.marks), self._rng(f"marks {self._walk}")
        return [
            Mark(epoch + pose.t, pose.position + rng.normal(0, plan.mark_noise, self.dimensions))
            for pose in self.poses_at(times)
        ]

    def marked_inputs(self, epoch: float = 0.0) -> Iterator[Stamped | Mark]:
        """A walk as it is recorded: the inputs and the marks, in time order."""
        return heapq.merge(self.inputs(epoch), self.marks(epoch), key=attrgetter("t"))

    def start(self) -> Start:
        """Where the robot is, at rest, when the run begins."""
        first = self._sensors(0.0).poses(np.zeros(1))[0]
        return Start(0.0, first.position, first.yaw)

    def stream(self, epoch: float = 0.0) -> Iterator[Stamped]:
        """Inputs, and the truth as Pose values, in time order with stamps from `epoch` on."""
        sensors = self._sensors(epoch)
        return self._merged([sensors.truth(), *sensors.inputs()], epoch)

    def inputs(self, epoch: float = 0.0) -> Iterator[Stamped]:
        """The stream without the truth."""
        return self._merged(self._sensors(epoch).inputs(), epoch)

    def truth(self, epoch: float = 0.0) -> Iterator[Pose]:
        return cast("Iterator[Pose]", self._merged([self._sensors(epoch).truth()], epoch))

    def guided(self, epoch: float, position: Array, yaw: float) -> "GuidedRun":
        """A run from that pose, in place of the scenario's path."""
        self.check_guidable()
        trace = Trace(position, yaw)
        return GuidedRun(self._sensors(epoch, trace), trace, epoch)

    def check_guidable(self) -> None:
        if self.scenario.run.tags or self.scenario.run.jump_ahead:
            raise InputError("only the scenario's own path can have run.tags or run.jump_ahead")

    def poses_at(self, times: Array) -> list[Pose]:
        """The exact truth at any seconds into the run, for every target at each."""
        return self._sensors(0.0).poses(np.asarray(times, float))

    def zones_at(self, positions: Array) -> list[str]:
        """The room of each position, or an empty name."""
        names = [zone.name for zone in self.zones] + [""]
        return [names[index] for index in zone_indices(self.zones, positions)]

    def _sensors(self, epoch: float, path: Trace | None = None) -> Sensors:
        scenario, name, head_start = self.scenario, str(self.scenario.run.number), 0.0
        if scenario.walks and self._walk is not None:
            name, head_start = f"walk {self._walk}", self._walk / scenario.walks.count
        place = Place(self.radio, self.ranging, self.magnetic)
        return Sensors(
            scenario, place, lambda use: self._rng(f"{use} {name}"), epoch, head_start, path
        )

    def _rng(self, use: str) -> np.random.Generator:
        return np.random.default_rng([self.scenario.seed, zlib.crc32(use.encode())])

    def _merged(self, sources: list[Source], epoch: float) -> Iterator[Stamped]:
        run = self.scenario.run
        span = _BATCH_SECONDS if run.tags <= 20 else 1.0
        for batch in count():
            if batch * span > run.duration:
                return
            values = _sampled(sources, batch * span, (batch + 1) * span)
            yield from (value for value in values if value.t <= epoch + run.duration)


class GuidedRun:
    """A run whose path is told as it goes. `epoch` is the stamp at which it begins."""

    def __init__(self, sensors: Sensors, trace: Trace, epoch: float) -> None:
        self._sources, self._trace = [sensors.truth(), *sensors.inputs()], trace
        self._sampled_until, self.epoch = 0.0, epoch

    @property
    def seconds(self) -> float:
        return self._trace.end

    def advance(self, seconds: float, position: Array, yaw: float) -> list[Stamped]:
        """The truth and the inputs up to and including this pose, which is so far into the run."""
        self._trace.extend(seconds, position, yaw)
        start, self._sampled_until = self._sampled_until, seconds + _ROUNDING
        return _sampled(self._sources, start, self._sampled_until)


def _sampled(sources: list[Source], start: float, end: float) -> list[Stamped]:
    """In time order, from `start` and until just before `end`."""
    values: list[Stamped] = []
    for rate, sample in sources:
        first, last = math.ceil(start * rate), math.ceil(end * rate)
        if last > first:
            values += sample(np.arange(first, last) / rate)
    return sorted(values, key=attrgetter("t"))

"""Where a session's readings come from when that is not ROS: a broker, or a simulation."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import cast

import numpy as np

from wsn_localization.core.inputs import Mark
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters
from wsn_localization.drivers.mqtt.bridge import Bridge
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.readings import Reading
from wsn_localization.setup.session import Session
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario import Scenario, WalkPlan
from wsn_localization.surveying.walk import Walk

_TURN = 0.1  # seconds
_WALK_RATE = 20.0  # times real time
_SECONDS_A_MARK = 3.0
_PAUSE = 60.0  # between a walk and the one that continues it
_ENDLESS = 1e7


class BrokerSource:
    """It hears every tag and publishes nothing, until the site is live. It then follows the chosen
    tags alone, so that no passer-by gets a sensor in Home Assistant."""

    def __init__(self, session: Session, settings: Settings) -> None:
        self._session, self._settings = session, settings
        self._parameters = self._wanted()
        self._bridge = Bridge(self._parameters, TargetParameters())

    def poll(self) -> list[Reading]:
        if (wanted := self._wanted()) != self._parameters:
            self._bridge.close()
            self._parameters, self._bridge = wanted, Bridge(wanted, TargetParameters())
        return self._bridge.poll()

    def send(self, outputs: Iterable[object]) -> None:
        self._bridge.send(outputs)

    def status(self) -> Status:
        return self._bridge.status()

    def close(self) -> None:
        self._bridge.close()

    def _wanted(self) -> MqttParameters:
        choices = self._session.choices
        live = {"mqtt.allow": choices.allow_list()}
        own = live if choices.step == "live" else {"mqtt.publish": False}
        return MqttParameters.from_settings({**own, **self._settings})


class SimulatedSource:
    """The scenario's run, in real time and without end. During the step Walk, a simulated person
    takes one quick walk, and makes the marks: of places if there is a plan, and else of rooms."""

    def __init__(self, session: Session, scenario: Scenario) -> None:
        self._session, self._scenario = session, scenario
        self._walk: Walk | None = None
        self._batches = self._run()
        self._is_over = False

    def poll(self) -> list[Reading]:
        time.sleep(_TURN)
        walk = step.walk if (step := self._session.walk_step) else None
        if walk is not self._walk:
            self._walk, self._batches = walk, self._walked(walk) if walk else self._run()
        batch = next(self._batches, None)
        self._is_over = batch is None
        return batch or []

    def send(self, outputs: Iterable[object]) -> None:
        """Nobody listens."""

    def status(self) -> Status:
        return Status(warnings=["The simulated walk is over. Press Finish."] * self._is_over)

    def close(self) -> None:
        """It holds nothing open."""

    def _run(self) -> Iterator[list[Reading]]:
        endless = replace(self._scenario, run=replace(self._scenario.run, duration=_ENDLESS))
        now = time.time()
        return _paced(cast("Iterator[Reading]", Simulation(endless).inputs(now)), now, 1.0)

    def _walked(self, walk: Walk) -> Iterator[list[Reading]]:
        scenario, target = self._scenario, self._session.choices.carried or ""
        seconds = scenario.run.duration
        if plan := scenario.walks:  # its walks together cover the place
            seconds = plan.count * plan.duration
        plan = WalkPlan(1, seconds, round(seconds / _SECONDS_A_MARK) + 1)
        first = Simulation(replace(scenario, walks=plan)).walks()[0]
        simulation = Simulation(first.scenario, len(walk.marks))  # other noise for each walk
        began = max(time.time(), walk.earlier_end + _PAUSE)
        values = cast("Iterator[Reading]", simulation.marked_inputs(began))
        for batch in _paced(values, began, _WALK_RATE):
            yield [self._as_walked(value, simulation, target) for value in batch]

    def _as_walked(self, value: Reading, simulation: Simulation, target: str) -> Reading:
        if not isinstance(value, Mark):
            return replace(value, target=target) if target else value
        if self._session.folder.map_file:
            return value
        return Mark(value.t, None, zone=simulation.zones_at(np.array([value.position]))[0])


def _paced(values: Iterable[Reading], began: float, rate: float) -> Iterator[list[Reading]]:
    """Each batch has the values that have fallen due since the one before."""
    start = time.monotonic()
    batch: list[Reading] = []
    for t, due in groupby(values, lambda value: value.t):
        while t - began > rate * (time.monotonic() - start):
            yield batch
            batch = []
        batch += due
    yield batch

"""One run's targets and sensors. Each sensor turns a batch of sampling times into values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Pose
from wsn_localization.simulation.imu import Imu, ImuModel
from wsn_localization.simulation.odometry import Odometry, OdometryModel
from wsn_localization.simulation.paths import States
from wsn_localization.simulation.radio import BinarySensors, Propagation
from wsn_localization.simulation.scenario import Scenario

Source = tuple[float, Callable[[Array], list[Any]]]  # a rate in Hz, and the sensor


class Sensors:
    """Tags share the robot's path, each from a point and at a pace of its own."""

    def __init__(
        self,
        scenario: Scenario,
        radio: Propagation,
        rng_for: Callable[[str], np.random.Generator],
        epoch: float,
    ) -> None:
        self._scenario, self._radio, self._rng_for, self._epoch = scenario, radio, rng_for, epoch
        self._path = scenario.path.build(rng_for("path"))
        tags = scenario.run.tags
        self._targets = [f"tag{index}" for index in range(tags)] or [""]
        draws = rng_for("tags").random((tags, 2))
        self._leads = draws[:, 0] * self._path.period if tags else np.zeros(1)
        self._paces = 0.8 + 0.4 * draws[:, 1] if tags else np.ones(1)

    def truth(self) -> Source:
        return self._scenario.run.truth_rate, self.poses

    def inputs(self) -> list[Source]:
        """At one stamp, motion comes before the scan that it leads to."""
        scenario, sources = self._scenario, []
        if scenario.imu and not scenario.run.tags:
            sources.append(self._imu(scenario.imu))
        if scenario.odometry and not scenario.run.tags:
            sources.append(self._odometry(scenario.odometry))
        if scenario.radio.anchor_rate:
            sources.append(self._anchor_scans())
        sources.append(self._scans())
        if scenario.binary:
            sources.append(self._trends(scenario.binary))
        return sources

    def poses(self, times: Array) -> list[Pose]:
        size = len(self._scenario.plan.size)
        states, exact = self._states(times), np.zeros((size, size))
        columns = (states.position[:, :size], states.yaw.tolist(), states.velocity[:, :size])
        stamps, targets = self._labels(times)
        return [
            Pose(t, position, exact, target, yaw, 0.0, velocity)
            for t, target, position, yaw, velocity in zip(
                stamps.tolist(), targets, *columns, strict=True
            )
        ]

    def _labels(self, times: Array) -> tuple[Array, list[str]]:
        """The stamp and the target of each row of `_states`."""
        return (self._epoch + times).repeat(len(self._targets)), self._targets * len(times)

    def _states(self, times: Array, earlier_by: Array | float = 0.0) -> States:
        """Looking `earlier_by` back skips a jump, which no motion sensor feels."""
        run = self._scenario.run
        clock = times + run.jump_ahead * (times >= run.jump_at) - earlier_by
        states = self._path.at((clock[:, None] * self._paces + self._leads).ravel())
        states.velocity[:] *= np.tile(self._paces, len(times))[:, None]
        return states

    def _imu(self, imu: Imu) -> Source:
        model = ImuModel(imu, self._rng_for("imu"))
        return imu.rate, lambda times: model.samples(self._epoch + times, self._states(times))

    def _odometry(self, odometry: Odometry) -> Source:
        model = OdometryModel(odometry, self._rng_for("odometry"))

        def sample(times: Array) -> list[Any]:
            before = self._states(times, np.minimum(times, 1 / odometry.rate))
            return model.samples(self._epoch + times, before, self._states(times))

        return odometry.rate, sample

    def _scans(self) -> Source:
        settings, radio, rng = self._scenario.radio, self._radio, self._rng_for("scans")
        turns = len(radio.names) if settings.single_packets else 1

        def sample(times: Array) -> list[Any]:
            levels = radio.measure(self._states(times).position, rng, settings.offset)
            if settings.single_packets:
                senders = np.rint(times * settings.rate * turns).astype(int) % turns
                silent = np.arange(turns) != senders.repeat(len(self._targets))[:, None]
                levels[silent] = np.nan
            return radio.scans(*self._labels(times), levels)

        return settings.rate * turns, sample

    def _anchor_scans(self) -> Source:
        radio, rng = self._radio, self._rng_for("anchor scans")
        count = len(radio.names)

        def sample(times: Array) -> list[Any]:
            levels = radio.measure(np.tile(radio.anchors, (len(times), 1)), rng)
            levels[np.tile(np.eye(count, dtype=bool), (len(times), 1))] = np.nan
            stamps = (self._epoch + times).repeat(count)
            return radio.scans(stamps, list(radio.names) * len(times), levels)

        return self._scenario.radio.anchor_rate, sample

    def _trends(self, binary: BinarySensors) -> Source:
        radio, rng = self._radio, self._rng_for("trends")

        def sample(times: Array) -> list[Any]:
            stamps, targets = self._labels(times)
            wrong = rng.random((len(stamps), len(radio.names))) < binary.wrong
            return radio.trends(stamps, targets, self._states(times), wrong)

        return binary.rate, sample

"""One run's targets and sensors. Each sensor turns a batch of sampling times into values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import MagneticField, OdometrySample, Ranges, Scan, Trends
from wsn_localization.core.stage import Stamped
from wsn_localization.simulation.imu import Imu, ImuModel
from wsn_localization.simulation.magnetometer import MagneticModel
from wsn_localization.simulation.odometry import Odometry, OdometryModel
from wsn_localization.simulation.paths import Path, States
from wsn_localization.simulation.radio import BinarySensors, Propagation
from wsn_localization.simulation.ranging import RangingModel
from wsn_localization.simulation.scenario import Scenario

Source = tuple[float, Callable[[Array], Sequence[Stamped]]]  # a rate in Hz, and the sensor


@dataclass(frozen=True)
class Place:
    """What stays the same in every run of a scenario."""

    radio: Propagation
    ranging: RangingModel | None
    magnetic: MagneticModel | None


class Sensors:
    """Tags share the robot's path, each from a point and at a pace of its own.

    The robot begins `head_start` of the way round its path, as a share of one lap.
    """

    def __init__(
        self,
        scenario: Scenario,
        place: Place,
        rng_for: Callable[[str], np.random.Generator],
        epoch: float,
        head_start: float = 0.0,
        path: Path | None = None,
    ) -> None:
        self._scenario, self._place, self._rng_for, self._epoch = scenario, place, rng_for, epoch
        self._path = path or scenario.path.build(rng_for("path"))
        tags = scenario.run.tags
        self._targets = [f"tag{index}" for index in range(tags)] or [""]
        draws = rng_for("tags").random((tags, 2))
        self._leads = (draws[:, 0] if tags else np.full(1, head_start)) * self._path.period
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
        if self._place.magnetic and not scenario.run.tags:
            sources.append(self._magnetometer(self._place.magnetic))
        if scenario.radio.enabled and scenario.radio.anchor_rate:
            sources.append(self._anchor_scans())
        if scenario.radio.enabled:
            sources.append(self._scans())
        if self._place.ranging:
            sources.append(self._ranges(self._place.ranging))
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

    def _antennas(self, times: Array) -> Array:
        states = self._states(times)
        arm = complex(*self._scenario.robot.antenna) * np.exp(1j * states.yaw)
        return np.asarray(states.position + np.column_stack([arm.real, arm.imag, 0 * arm.real]))

    def _imu(self, imu: Imu) -> Source:
        model = ImuModel(imu, self._rng_for("imu"))
        return imu.rate, lambda times: model.samples(self._epoch + times, self._states(times))

    def _odometry(self, odometry: Odometry) -> Source:
        model = OdometryModel(odometry, self._rng_for("odometry"))

        def sample(times: Array) -> list[OdometrySample]:
            before = self._states(times, np.minimum(times, 1 / odometry.rate))
            return model.samples(self._epoch + times, before, self._states(times))

        return odometry.rate, sample

    def _scans(self) -> Source:
        settings, radio, rng = self._scenario.radio, self._place.radio, self._rng_for("scans")
        turns = len(radio.names) if settings.single_packets else 1

        def sample(times: Array) -> list[Scan]:
            levels = radio.measure(self._antennas(times), rng, settings.offset)
            if settings.single_packets:
                levels[self._out_of_turn(times * settings.rate)] = np.nan
            return radio.scans(*self._labels(times), levels)

        return settings.rate * turns, sample

    def _ranges(self, model: RangingModel) -> Source:
        settings, rng = model.settings, self._rng_for("ranges")

        def sample(times: Array) -> list[Ranges]:
            metres = model.measure(self._antennas(times), rng)
            if settings.single:
                metres[self._out_of_turn(times * settings.rate)] = np.nan
            return model.values(*self._labels(times), metres)

        return settings.rate * (len(self._scenario.anchors) if settings.single else 1), sample

    def _out_of_turn(self, rounds: Array) -> Array:
        """Which anchors are silent in each row of `_states`, when they share each round."""
        turns = len(self._scenario.anchors)
        senders = np.rint(rounds * turns).astype(int) % turns
        return np.asarray(np.arange(turns) != senders.repeat(len(self._targets))[:, None])

    def _magnetometer(self, model: MagneticModel) -> Source:
        mounting, rng = (self._scenario.imu or Imu()).mounting(), self._rng_for("mag")

        def sample(times: Array) -> list[MagneticField]:
            return model.samples(self._epoch + times, self._states(times), mounting, rng)

        return model.settings.rate, sample

    def _anchor_scans(self) -> Source:
        radio, rng = self._place.radio, self._rng_for("anchor scans")
        count = len(radio.names)

        def sample(times: Array) -> list[Scan]:
            levels = radio.measure(np.tile(radio.anchors, (len(times), 1)), rng)
            levels[np.tile(np.eye(count, dtype=bool), (len(times), 1))] = np.nan
            stamps = (self._epoch + times).repeat(count)
            return radio.scans(stamps, list(radio.names) * len(times), levels)

        return self._scenario.radio.anchor_rate, sample

    def _trends(self, binary: BinarySensors) -> Source:
        radio, rng = self._place.radio, self._rng_for("trends")

        def sample(times: Array) -> list[Trends]:
            stamps, targets = self._labels(times)
            wrong = rng.random((len(stamps), len(radio.names))) < binary.wrong
            return radio.trends(stamps, targets, self._states(times), wrong)

        return binary.rate, sample

"""The thesis's simulated square (Lv 2015, III.4.1, IV.6), and its methods run on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Bounds, Box, Fix, Motion, Pose
from wsn_localization.core.inputs import Start
from wsn_localization.estimators.lv2015.clusters import ClusterParameters, head_weights, submap
from wsn_localization.estimators.lv2015.interval_fusion import ThesisInterval
from wsn_localization.estimators.lv2015.kalman_fusion import ThesisKalman
from wsn_localization.estimators.lv2015.tracker import ThesisParameters, ThesisTracker
from wsn_localization.estimators.lv2015.wknn import Wknn, WknnParameters
from wsn_localization.estimators.lv2015.wknn_stage import WknnStage
from wsn_localization.estimators.lv2015.wknn_survey import FixErrors
from wsn_localization.inertial.mobility import Preintegrator
from wsn_localization.simulation.floor_plan import FloorPlan, cell_centres
from wsn_localization.simulation.paths import Waves, in_3d
from wsn_localization.simulation.radio import Propagation, Radio
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey

_Out = TypeVar("_Out")
SIDE, STEPS = 100.0, 100
RADIO = Radio(power=-20.0, exponent=4.0)
# The thesis's target has no top speed, and its accelerometer no bias.
IDEAL = ThesisParameters(speed=1e3, acceleration_bias=0.0)
_TEST_POSITIONS = 50
_CYCLES = (1.25, 4.0, 1.75, 4.5)  # two waves along x, then two along y
_HEADS = ClusterParameters(heads="h0,h1,h2,h3")


def grid(count: int) -> Array:
    return cell_centres((SIDE, SIDE), (math.isqrt(count),) * 2)


@dataclass(frozen=True)
class Setup:
    """With `relative_noise`, the RSSI noise is a share of the signal's standard deviation."""

    anchors: int = 16
    references: int = 100
    rssi_noise: float = 1.0
    relative_noise: bool = False
    anchor_shift: float = 0.0
    zones: int = 1


class Square:
    """One trial: a survey, test positions, and a path of 100 s with a scan each second."""

    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self.rng = rng
        # The thesis only draws its paths. This one has their speed, and like theirs it starts with
        # no acceleration, which the models of order 1 and 2 rely on.
        x, y = rng.uniform(0.85, 1.0, 2) * (38, 33)
        sizes = (x, -x * (_CYCLES[0] / _CYCLES[1]) ** 2, y, -y * (_CYCLES[2] / _CYCLES[3]) ** 2)
        waves = Waves(tuple(rng.uniform((12, 16), (20, 24))), float(STEPS), sizes, _CYCLES)
        states = waves.build(rng).at(np.arange(STEPS + 1.0))
        self.path, self.accelerations = states.position[:, :2], states.acceleration[:, :2]
        self.anchors = grid(setup.anchors) + setup.anchor_shift
        self._plan = FloorPlan((SIDE, SIDE), _rooms(setup.zones))
        self._radio = Propagation(RADIO, in_3d(self.anchors), self._plan, rng)
        references, self.noise = grid(setup.references), setup.rssi_noise
        if setup.relative_noise:
            self.noise *= float(self._radio.mean(in_3d(references)).std())
        heads = dict(zip(_HEADS.head_anchors, grid(4), strict=True))
        self.site = Site(self._measure(references), heads, self._plan.zones)
        self.tests = self._measure(rng.uniform(0, SIDE, (_TEST_POSITIONS, 2)))
        self.scans = self._measure(self.path[1:], np.arange(1.0, STEPS + 1))

    @cached_property
    def fixes(self) -> list[Fix]:
        """Centralized (chapter III)."""
        errors = FixErrors.of(Wknn(self.site.survey).locate(self.tests) - self.tests.positions)
        stage = WknnStage(self.site, WknnParameters(), errors)
        return stage.fixes(self.scans, stage.wknn.neighbours(self.scans))

    @cached_property
    def cluster_fixes(self) -> list[Fix]:
        """From four heads, each of which also hears the target (IV.3.1)."""
        heads = [Wknn(submap(self.site, head, _HEADS).survey) for head in range(4)]
        radio = Propagation(RADIO, in_3d(grid(4)), self._plan, self.rng)

        def locate(scans: Survey) -> Array:
            levels = self._noisy(radio.mean(in_3d(np.asarray(scans.positions))))
            local = np.stack([head.locate(scans) for head in heads], axis=1)
            return np.asarray((head_weights(levels)[..., None] * local).sum(axis=1))

        errors = FixErrors.of(locate(self.tests) - self.tests.positions)
        return [
            Fix(
                float(t), at, errors.covariance, bounds=Bounds(at - errors.bound, at + errors.bound)
            )
            for t, at in enumerate(locate(self.scans), 1)
        ]

    def felt(self, noise: float) -> Array:
        """The accelerations with white noise."""
        return np.asarray(self.accelerations + self.rng.normal(0, noise, self.accelerations.shape))

    def run(
        self, tracker: ThesisTracker[_Out], motions: list[Motion], fixes: list[Fix]
    ) -> list[_Out]:
        """The tracker's first output after each second. `fixes` may be empty."""
        tracker.update(Start(0.0, self.path[0], 0.0))
        outputs = []
        for step, motion in enumerate(motions):
            output = tracker.update(motion)
            outputs.append((tracker.update(fixes[step]) if fixes else output)[0])
        return outputs

    def intervals(
        self, motions: list[Motion], fixes: list[Fix], bounds: str = "displacement"
    ) -> Array:
        """The boxes' centres; with no fixes, those are plain dead reckoning."""
        tracker = ThesisInterval(2, replace(IDEAL, motion_bounds=bounds), gives_poses=True)
        return positions(self.run(tracker, motions, fixes))

    def kalman(self, motions: list[Motion], fixes: list[Fix]) -> Array:
        return positions(self.run(ThesisKalman(2, IDEAL), motions, fixes))

    def error(self, estimates: Array) -> float:
        return float(np.linalg.norm(estimates - self.path[1:], axis=1).mean())

    def _noisy(self, levels: Array) -> Array:
        return np.asarray(levels + self.rng.normal(0, self.noise, levels.shape))

    def _measure(self, points: Array, times: Array | None = None) -> Survey:
        levels = self._noisy(self._radio.mean(in_3d(points)))
        return Survey.from_dense(self._radio.names, levels, points, times=times)


def positions(estimates: Sequence[Fix | Pose | Box]) -> Array:
    return np.array([value.position for value in estimates if not isinstance(value, Box)])


def integrate(accelerations: Array, assumed_noise: float, order: int = 3) -> list[Motion]:
    """One Motion for each second between samples."""
    integrator, motions = Preintegrator(order, assumed_noise), []
    samples = in_3d(accelerations).tolist()
    for step in range(1, len(samples)):
        integrator.add(1.0, samples[step - 1], samples[step])
        motions.append(integrator.take(float(step), 0.0, 0.0))
    return motions


def _rooms(count: int) -> dict[str, tuple[tuple[float, float], ...]]:
    half = SIDE / math.isqrt(count) / 2
    corners = ((-half, -half), (half, -half), (half, half), (-half, half))
    return {
        f"zone{index}": tuple((x + dx, y + dy) for dx, dy in corners)
        for index, (x, y) in enumerate(grid(count).tolist())
    }

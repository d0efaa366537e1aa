"""Simulated sites, which need no recording. Each seed gives other shadows and other noise."""

from collections.abc import Callable

import numpy as np

import wsn_localization as wsn
from benchmarks.accuracy.scores import read_columns
from benchmarks.accuracy.trial import Case, Run, Trial
from benchmarks.accuracy.workshop import Workshop


def simulated(
    name: str,
    title: str,
    scenario: str,
    profile: str,
    *settings: str,
    change: Callable[[Run], Run] = lambda run: run,
    known_start: bool = False,
) -> Case:
    """`settings` change the scenario, as `wsn-loc simulate --set` does."""

    def prepare(workshop: Workshop, seed: int) -> Trial:
        folder = workshop.simulated(scenario, seed, *settings)
        run = change(Run.read(folder / "run"))
        if known_start:
            t, x, y = (read_columns(folder / "run" / "truth.csv")[column][0] for column in "txy")
            run = Run([wsn.Start(t, np.array([x, y]), 0.0), *run.inputs], run.truth)
        return Trial(workshop.surveyed(folder), [run], profile)

    return Case(f"sim-{name}", title, "Simulated sites", None, prepare, varies=True)


def _radio_alone(run: Run) -> Run:
    return run.without(wsn.OdometrySample, wsn.ImuSample)


def _no_odometry(run: Run) -> Run:
    return run.without(wsn.OdometrySample)


_ROBOT, _SQUARE = ("building", "robot"), ("thesis", "thesis")
CASES = [
    simulated("robot", "Building, a robot with odometry", *_ROBOT),
    simulated("imu", "Building, a robot with an IMU", *_ROBOT, change=_no_odometry),
    simulated("rssi", "Building, RSSI alone", *_ROBOT, change=_radio_alone),
    simulated("tag", "Building, a named tag", "building", "tag", change=Run.as_tag),
    simulated("sparse", "Building, surveyed every 3 m", *_ROBOT, "survey.spacing=3"),
    simulated("walker", "Building, a walker", "walker", "pedestrian"),
    simulated("uwb", "Building, UWB and odometry", "uwb", "robot"),
    simulated("thesis", "The thesis's square, 1 dB", *_SQUARE, known_start=True),
    simulated("noisy", "The thesis's square, 5 dB", *_SQUARE, "radio.noise=5", known_start=True),
]

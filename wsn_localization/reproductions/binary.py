"""Ickowicz and Le Cadre's experiment: 81 binary sensors on a 200 m square, for 30 s."""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Trends
from wsn_localization.estimators.binary.parameters import BinaryParameters
from wsn_localization.estimators.binary.tracker import BinaryTracker
from wsn_localization.reproductions.frame import Experiment, Figure, Plot, Result, Trials
from wsn_localization.site.plane import Plane

SIDE, PER_SIDE, SECONDS = 200.0, 9, 30
SPEED, SPEED_CHANGE = 4.0, 0.1
LAYOUTS = ("grid", "staggered", "random")
_CHI2_95 = 5.991


@dataclass(frozen=True)
class Case:
    """`swing` is how far the heading swings each way, in radians; `wrong` a share of the bits."""

    layout: str = "grid"
    swing: float = 0.9
    wrong: float = 0.0
    corrections: int = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """Errors in metres at each second: as tracked, and with the later corrections of (11)."""

    errors: Array
    revised_errors: Array
    inside_ellipse: Array


def follow_once(case: Case, rng: np.random.Generator) -> Outcome:
    positions, velocities = _path(case.swing, rng)
    sensors = _layout(case.layout, rng)
    names = tuple(map(str, range(len(sensors))))
    rows = {name: row for row, name in enumerate(names)}
    parameters = BinaryParameters(corrections=case.corrections, speed_change=SPEED_CHANGE)
    tracker = BinaryTracker(rows, sensors, Plane(), parameters)
    poses, sideways = [], []
    for t, (position, velocity) in enumerate(zip(positions, velocities, strict=True)):
        bits = ((sensors - position) @ velocity > 0) ^ (rng.random(len(sensors)) < case.wrong)
        poses += tracker.update(Trends(float(t), names, bits))
        sideways.append(tracker.track.sideways)
    misses = np.array([pose.position for pose in poses]) - positions
    inverses = np.linalg.inv([pose.covariance for pose in poses])
    return Outcome(
        np.linalg.norm(misses, axis=1),
        np.linalg.norm(misses + sideways[-1] - sideways, axis=1),
        np.einsum("ni,nij,nj->n", misses, inverses, misses) <= _CHI2_95,
    )


def _path(swing: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """A weaving path at a slowly changing speed, somewhere inside the network."""
    t = np.arange(SECONDS + 1)
    wave = np.sin(2 * np.pi * (t / rng.uniform(20, 40) + rng.random()))
    heading = rng.uniform(0, 2 * np.pi) + swing * wave
    speed = SPEED + np.cumsum(rng.normal(0, SPEED_CHANGE, len(t)))
    velocities = speed[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])
    positions = np.cumsum(velocities, axis=0) - velocities / 2
    corner = rng.uniform(20 - positions.min(axis=0), SIDE - 20 - positions.max(axis=0))
    return positions + corner, velocities


def _layout(name: str, rng: np.random.Generator) -> Array:
    if name == "random":
        return rng.uniform(0, SIDE, (PER_SIDE**2, 2))
    cells = np.mgrid[:PER_SIDE, :PER_SIDE].reshape(2, -1).T + 0.5
    if name == "staggered":
        cells[:, 0] += np.where(cells[:, 1] % 2 < 1, -0.25, 0.25)
    return np.asarray(cells * SIDE / PER_SIDE)


def _run(trials: Trials) -> Result:
    cases = {layout: Case(layout) for layout in LAYOUTS} | {
        "grid, 5% wrong bits": Case(wrong=0.05),
        "grid, 20% wrong bits": Case(wrong=0.2),
        "grid, straight path": Case(swing=0.0),
        "grid, longitudinal only": Case(corrections=1),
        "grid, no retroactive": Case(corrections=2),
    }
    outcomes: dict[str, list[Outcome]] = {name: [] for name in cases}
    for rng in trials:
        seed = rng.integers(1 << 32)
        for name, case in cases.items():
            outcomes[name].append(follow_once(case, np.random.default_rng(seed)))
    figures, curves = [], {}
    for name, runs in outcomes.items():
        rms = np.sqrt(np.mean([run.errors**2 for run in runs], axis=0))
        revised = np.sqrt(np.mean([run.revised_errors[0] ** 2 for run in runs]))
        figures += [Figure(name, f"{t} s", float(rms[t])) for t in (0, 10, SECONDS)]
        figures.append(Figure(name, "0 s, revised", float(revised)))
        inside = np.mean([run.inside_ellipse for run in runs])
        figures.append(Figure(name, "in 95% ellipse", float(inside)))
        curves[name] = (np.arange(SECONDS + 1), rms)
    plot = Plot("Binary sensors", "time (s)", "RMS error (m)", curves)
    note = "The publication gives curves only: the error falls, and no layout is clearly best."
    return Result("RMS error (m), and share of steps", figures, [plot], [note])


EXPERIMENTS = (Experiment("binary", "Ickowicz and Le Cadre: binary sensors", 30, _run),)

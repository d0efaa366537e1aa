"""Dumont's experiment, simulated: a map is learned from a bad start by block online EM."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.dumont.grid import Grid
from wsn_localization.estimators.dumont.hidden_markov import HiddenMarkovModel
from wsn_localization.estimators.dumont.online_em import OnlineEm, Walk
from wsn_localization.estimators.dumont.parameters import GridParameters, LearnParameters
from wsn_localization.estimators.dumont.propagation import MapPrior, path_loss_terms
from wsn_localization.reproductions.frame import Experiment, Figure, Plot, Result, Trials

# The publication gives none of these but the number of measurements, 20,000.
SIDE, ANCHORS = 50.0, 17
BLOCKS = 110 + 20 * np.arange(40)
NOISE, LEVEL, SLOPE = 8.0, -40.0, -25.0
START_NOISE, START_LEVEL, START_SLOPE = 8.0, -35.0, -25.0
WALK = GridParameters(
    cell_size=2.0,
    diffusion=3.0,
    jump_rate=1e-12,
    error_memory=0.0,
    degrees_of_freedom=1e4,
    independent_readings=ANCHORS,
)
LEARN = LearnParameters(memory=0.0, field_deviation=3.0, field_length=5.0, fading=0.0)
_TRUE_CELL = 0.5  # the target moves, and the true map varies, more finely than the filter's grid
_TESTED_EVERY = 8  # blocks
STABILISED = "averaged, stabilised every 5"
UNSTABILISED = "averaged, no stabilisation"
BLOCK_ONLY = "last block, no stabilisation"
TRUE_MAP = "true map"


class _World:
    """Random anchors, and their true maps: path loss plus a Gaussian field."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, grid = rng, Grid(np.zeros(2), np.full(2, SIDE), _TRUE_CELL)
        self.anchors = np.column_stack([rng.uniform(0, SIDE, (ANCHORS, 2)), np.ones(ANCHORS)])
        # White noise blurred over length / sqrt(2) is a field that is correlated over that length.
        field = grid.correlate(rng.normal(size=(ANCHORS, len(grid))), LEARN.field_length / 2**0.5)
        self._means = LEVEL + SLOPE * path_loss_terms(grid, self.anchors)[1]
        self._means += LEARN.field_deviation * field / field.std()
        self._cells = cKDTree(grid.points)

    def means_at(self, points: Array) -> Array:
        return np.asarray(self._means[:, self._cells.query(points)[1]], np.float32)

    def walk(self, count: int) -> tuple[Array, Array]:
        """A random walk that bounces off the sides, and what is heard along it."""
        steps = self._rng.normal(0, np.sqrt(WALK.diffusion), (count, 2))
        unbounded = self._rng.uniform(0, SIDE, 2) + np.cumsum(steps, axis=0)
        positions = np.abs(unbounded % (2 * SIDE) - SIDE)
        return positions, self._rng.normal(self.means_at(positions).T, NOISE)


def learning_curves(
    rng: np.random.Generator, blocks: Array = BLOCKS, tested_on: int = 1500
) -> dict[str, list[float]]:
    """The 80th percentile of the MAP filter's error on a separate walk, every 8 blocks from 0."""
    world, grid = _World(rng), Grid(np.zeros(2), np.full(2, SIDE), WALK.cell_size)
    names, terms = tuple(map(str, range(ANCHORS))), path_loss_terms(grid, world.anchors)
    truth = HiddenMarkovModel(
        grid, names, world.means_at(grid.points), np.full(ANCHORS, NOISE), WALK
    )
    guess = (START_LEVEL + START_SLOPE * terms[1]).astype(np.float32)
    start = replace(truth, means=guess, noise=np.full(ANCHORS, START_NOISE))
    test, (_, training) = world.walk(tested_on), world.walk(blocks.sum())

    prior = MapPrior(grid, guess, terms, LEARN, guessed=True)
    stable, free = (OnlineEm(start, prior, replace(LEARN, stabilise_every=k)) for k in (5, 0))
    first = _error(start, *test)
    curves = {STABILISED: [first], UNSTABILISED: [first], BLOCK_ONLY: [first]}
    for number, rssi in enumerate(np.split(training, np.cumsum(blocks)[:-1]), 1):
        for learner in (stable, free):
            learner.update([Walk(np.ones(len(rssi)), rssi)])
        if number % _TESTED_EVERY == 0:
            models = (stable.averaged, free.averaged, free.current)
            for curve, model in zip(curves.values(), models, strict=True):
                curve.append(_error(model, *test))
    return {**curves, TRUE_MAP: [_error(truth, *test)] * len(curves[STABILISED])}


def _error(model: HiddenMarkovModel, positions: Array, rssi: Array) -> float:
    belief, rows, cells = model.uniform(), np.arange(ANCHORS), []
    for levels in rssi:
        belief = model.predict(belief, 1.0) * model.likelihood(rows, levels, 1.0)
        belief /= belief.sum()
        cells.append(belief.argmax())
    return float(np.quantile(np.linalg.norm(model.grid.points[cells] - positions, axis=1), 0.8))


def _run(trials: Trials) -> Result:
    runs = [learning_curves(rng) for rng in trials]
    curves = {name: np.mean([run[name] for run in runs], axis=0) for name in runs[0]}
    seen = np.append(0, np.cumsum(BLOCKS))[::_TESTED_EVERY]
    last = f"after {seen[-1]:,}"
    figures = [Figure(STABILISED, "at the start", float(curves[STABILISED][0]), 15.0)]
    figures += [
        Figure(name, last, float(curve[-1]), 4.0 if name == STABILISED else None)
        for name, curve in curves.items()
    ]
    plot = Plot(
        "Learning with no survey",
        "measurements",
        "80th percentile of the error (m)",
        {name: (seen, curve) for name, curve in curves.items()},
    )
    note = "The published figures are from a real building; its simulation is given as curves only."
    return Result("80th percentile of the error (m)", figures, [plot], [note])


EXPERIMENTS = (Experiment("dumont", "Dumont: block online EM from a bad start", 6, _run),)

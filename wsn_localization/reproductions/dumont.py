"""Dumont's experiment, simulated: a map is learned from a bad start by block online EM.

The publication's figures are from a real building, so they say nothing of this simulation. Each
result is judged against the same filter with the true map.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.dumont.grid import Grid
from wsn_localization.estimators.dumont.hidden_markov import HiddenMarkovModel
from wsn_localization.estimators.dumont.online_em import OnlineEm, Walk
from wsn_localization.estimators.dumont.parameters import GridParameters, LearnParameters
from wsn_localization.estimators.dumont.propagation import MapPrior, expected_sums, path_loss_terms
from wsn_localization.reproductions.frame import Experiment, Figure, Plot, Result, Trials

# The publication gives none of these but the number of measurements, 20,000.
SIDE, ANCHORS = 50.0, 17
BLOCKS = 110 + 20 * np.arange(40)
LEVEL, SLOPE = -40.0, -25.0
START_NOISE, START_LEVEL, START_SLOPE = 8.0, -35.0, -25.0
# The standard deviations in dB of the noise, and of the field that is added to the path loss.
CASES = ((8.0, 3.0), (5.0, 3.0), (5.0, 5.0))
WALK = GridParameters(
    cell_size=2.0,
    diffusion=3.0,
    jump_rate=1e-12,
    error_memory=0.0,
    degrees_of_freedom=1e4,
    independent_readings=ANCHORS,
)
LEARN = LearnParameters(memory=0.0, field_length=5.0, fading=0.0)
_TRUE_CELL = 0.5  # the target moves, and the true map varies, more finely than the filter's grid
_TESTED_EVERY = 8  # blocks
_WARP_LENGTH = 4.0  # metres over which errors are averaged to find the map's warp
_UNIT = "80th percentile of the error (m)"
START = "the start"
STABILISED = "averaged, stabilised every 5"
UNSTABILISED = "averaged, no stabilisation"
BLOCK_ONLY = "last block, no stabilisation"
UNWARPED = "stabilised, less its warp"
KNOWN_POSITIONS = "fitted to the true positions"
TRUE_MAP = "true map"


class _World:
    """Random anchors, and their true maps: path loss plus a Gaussian field."""

    def __init__(self, rng: np.random.Generator, noise: float, field_deviation: float) -> None:
        self._rng, self._noise = rng, noise
        grid = Grid(np.zeros(2), np.full(2, SIDE), _TRUE_CELL)
        self.anchors = np.column_stack([rng.uniform(0, SIDE, (ANCHORS, 2)), np.ones(ANCHORS)])
        # White noise blurred over length / sqrt(2) is a field that is correlated over that length.
        field = grid.correlate(rng.normal(size=(ANCHORS, len(grid))), LEARN.field_length / 2**0.5)
        self._means = LEVEL + SLOPE * path_loss_terms(grid, self.anchors)[1]
        self._means += field_deviation * field / field.std()
        self._cells = cKDTree(grid.points)

    def means_at(self, points: Array) -> Array:
        return np.asarray(self._means[:, self._cells.query(points)[1]], np.float32)

    def walk(self, count: int) -> tuple[Array, Array]:
        """A random walk that bounces off the sides, and what is heard along it."""
        steps = self._rng.normal(0, np.sqrt(WALK.diffusion), (count, 2))
        unbounded = self._rng.uniform(0, SIDE, 2) + np.cumsum(steps, axis=0)
        positions = np.abs(unbounded % (2 * SIDE) - SIDE)
        return positions, self._rng.normal(self.means_at(positions).T, self._noise)


def learning_curves(
    rng: np.random.Generator,
    noise: float,
    field_deviation: float,
    blocks: Array = BLOCKS,
    tested_on: int = 1500,
) -> dict[str, list[float]]:
    """The 80th percentile of the MAP filter's error on a separate walk, every 8 blocks from 0.

    The maps that learning is judged against have one figure each.
    """
    world = _World(rng, noise, field_deviation)
    grid = Grid(np.zeros(2), np.full(2, SIDE), WALK.cell_size)
    names, terms = tuple(map(str, range(ANCHORS))), path_loss_terms(grid, world.anchors)
    true_means = world.means_at(grid.points)
    truth = HiddenMarkovModel(grid, names, true_means, np.full(ANCHORS, noise), WALK)
    guess = (START_LEVEL + START_SLOPE * terms[1]).astype(np.float32)
    start = replace(truth, means=guess, noise=np.full(ANCHORS, START_NOISE))
    test, training = world.walk(tested_on), world.walk(blocks.sum())

    learn = replace(LEARN, field_deviation=field_deviation)
    prior = MapPrior(grid, guess, terms, learn, guessed=True)
    stable, free = (OnlineEm(start, prior, replace(learn, stabilise_every=k)) for k in (5, 0))
    first = _percentile(_errors(start, *test))
    curves = {STABILISED: [first], UNSTABILISED: [first], BLOCK_ONLY: [first]}
    for number, rssi in enumerate(np.split(training[1], np.cumsum(blocks)[:-1]), 1):
        for learner in (stable, free):
            learner.update([Walk(np.ones(len(rssi)), rssi)])
        if number % _TESTED_EVERY == 0:
            models = (stable.averaged, free.averaged, free.current)
            for curve, model in zip(curves.values(), models, strict=True):
                curve.append(_percentile(_errors(model, *test)))
    errors = {
        UNWARPED: _less_warp(_errors(stable.averaged, *test), test[0]),
        KNOWN_POSITIONS: _errors(_surveyed(start, prior, *training), *test),
        TRUE_MAP: _errors(truth, *test),
    }
    return {START: [first], **curves} | {name: [_percentile(e)] for name, e in errors.items()}


def _errors(model: HiddenMarkovModel, positions: Array, rssi: Array) -> Array:
    belief, rows, cells = model.uniform(), np.arange(ANCHORS), []
    for levels in rssi:
        belief = model.predict(belief, 1.0) * model.likelihood(rows, levels, 1.0)
        belief /= belief.sum()
        cells.append(belief.argmax())
    return np.asarray(model.grid.points[cells] - positions)


def _percentile(errors: Array) -> float:
    return float(np.quantile(np.linalg.norm(errors, axis=1), 0.8))


def _less_warp(errors: Array, positions: Array) -> Array:
    """Without the part of each error that all visits to that area share."""
    weights = np.exp(-0.5 * cdist(positions, positions, "sqeuclidean") / _WARP_LENGTH**2)
    return np.asarray(errors - weights @ errors / weights.sum(axis=1, keepdims=True))


def _surveyed(
    start: HiddenMarkovModel, prior: MapPrior, positions: Array, rssi: Array
) -> HiddenMarkovModel:
    """The M step alone, told the cell of every measurement."""
    beliefs = np.eye(len(start.grid), dtype=bool)[cKDTree(start.grid.points).query(positions)[1]]
    means, noise = prior.most_likely(expected_sums(beliefs, rssi, np.ones(len(rssi))), start.noise)
    return replace(start, means=means.astype(np.float32), noise=noise)


def _run(trials: Trials) -> Result:
    # The cases share their random numbers, so that they differ by their settings alone.
    seeds = (rng.integers(2**63) for rng in trials)
    runs = [[learning_curves(np.random.default_rng(s), *case) for case in CASES] for s in seeds]
    seen = np.append(0, np.cumsum(BLOCKS))[::_TESTED_EVERY]
    figures, plots, notes = [], [], []
    for (noise, field), results in zip(CASES, zip(*runs, strict=True), strict=True):
        case = f"noise {noise:g} dB, field {field:g} dB"
        curves = {name: np.mean([run[name] for run in results], axis=0) for name in results[0]}
        figures += [Figure(name, case, float(curve[-1])) for name, curve in curves.items()]
        drawn = (STABILISED, UNSTABILISED, BLOCK_ONLY, TRUE_MAP)
        lines = {name: (seen, np.broadcast_to(curves[name], seen.shape)) for name in drawn}
        plots.append(Plot(case, "measurements", _UNIT, lines))
        excess = curves[STABILISED][-1] / curves[TRUE_MAP][-1] - 1
        notes.append(f"With {case}, learning ends {excess:.0%} above the true map.")
    return Result(_UNIT, figures, plots, notes)


EXPERIMENTS = (Experiment("dumont", "Dumont: block online EM from a bad start", 6, _run),)

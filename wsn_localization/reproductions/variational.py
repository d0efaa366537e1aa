"""The DD-VF chapter's experiment: 500 sensors, 10 active, 200 steps and a jump at the 100th."""

import numpy as np
from scipy.spatial.distance import cdist

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.ddvf.known_model import observe_known
from wsn_localization.estimators.ddvf.matrix_regression import MatrixRegression
from wsn_localization.estimators.ddvf.parameters import VariationalParameters
from wsn_localization.estimators.ddvf.variational import (
    Gaussian,
    predict,
    select_and_observe,
    update,
)
from wsn_localization.reproductions.frame import Experiment, Figure, Plot, Result, Trials

SIDE, SENSORS, RANGE, WIDTH, STEPS = 120.0, 500, 20.0, 10.0, 200
PUBLISHED = VariationalParameters(diffusion=100.0, wishart_degrees=1.0, wishart_scale=10.0)
# The chapter does not give its noise. Its figures are put beside the first of these.
NOISES = (0.01, 0.001, 0.03)
DATA_DRIVEN, KNOWN_MODEL = "DD-VF", "known model"
_CHI2_95 = 5.991


def trajectory() -> Array:
    """Two sinusoids, with a jump of 40 m from the end of one to the start of the other."""
    step = np.arange(STEPS)
    middle = np.where(step < STEPS // 2, 40.0, 80.0)
    return np.column_stack([10 + step / 2, middle + 20 * np.sin(2 * np.pi * step / 100)])


def track(rng: np.random.Generator, noise: float, method: str) -> list[Gaussian]:
    """The estimate at each step of `trajectory`, in a new random network."""
    sensors = rng.uniform(0, SIDE, (SENSORS, 2))
    errors = np.triu(rng.normal(0, noise, (SENSORS, SENSORS)), 1)
    between = _similarity(sensors, sensors) + errors + errors.T
    regression = MatrixRegression(sensors, [(between, between)], PUBLISHED.active_sensors)
    heard = np.empty(SENSORS)

    def observe(active: Array) -> Gaussian:
        if method == DATA_DRIVEN:
            return regression.observe(active, heard[active])
        places = sensors[active]
        spread = np.full(len(active), noise)
        return observe_known(lambda at: _similarity(at, places), heard[active], spread, places)

    mean, estimates = Gaussian(np.full(2, SIDE / 2), SIDE**2 * np.eye(2)), []
    for position in trajectory():
        heard[:] = rng.normal(_similarity(position[None], sensors)[0], noise)
        heard[np.linalg.norm(sensors - position, axis=1) > RANGE] = np.nan
        prediction = predict(mean, 1.0, PUBLISHED)
        observed = select_and_observe(sensors, heard, prediction, PUBLISHED.active_sensors, observe)
        estimate, mean = update(prediction, observed, PUBLISHED)
        estimates.append(estimate)
    return estimates


def _similarity(first: Array, second: Array) -> Array:
    """Equation (14), with the square that the text has lost."""
    return np.asarray(np.exp(-cdist(first, second, "sqeuclidean") / (2 * WIDTH**2)))


def _run(trials: Trials) -> Result:
    cases = [(noise, method) for noise in NOISES for method in (DATA_DRIVEN, KNOWN_MODEL)]
    tracks: dict[tuple[float, str], list[Gaussian]] = {case: [] for case in cases}
    for rng in trials:
        seed = rng.integers(1 << 32)
        for case in cases:
            tracks[case] += track(np.random.default_rng(seed), *case)
    truth, figures = np.tile(trajectory(), (trials.count, 1)), []
    for (noise, method), estimates in sorted(tracks.items()):
        misses = np.array([estimate.mean for estimate in estimates]) - truth
        inverses = np.linalg.inv([estimate.covariance for estimate in estimates])
        inside = np.einsum("ni,nij,nj->n", misses, inverses, misses) <= _CHI2_95
        published = {DATA_DRIVEN: 0.29, KNOWN_MODEL: 1.3}[method] if noise == NOISES[0] else None
        row = f"{method}, noise {noise:g}"
        figures.append(Figure(row, "MSE", float((misses**2).sum(axis=1).mean()), published))
        figures.append(Figure(row, "in 95% ellipse", float(inside.mean())))
    first = np.array([estimate.mean for estimate in tracks[cases[0]][:STEPS]])
    curves = {"truth": tuple(trajectory().T), DATA_DRIVEN: tuple(first.T)}
    plot = Plot("DD-VF through a jump", "x (m)", "y (m)", curves, plan=True)
    note = "Noise is the standard deviation added to each similarity; the chapter does not give it."
    return Result("mean squared error (m²), and share of steps", figures, [plot], [note])


EXPERIMENTS = (
    Experiment("variational", "Variational tracking with no observation model", 5, _run),
)

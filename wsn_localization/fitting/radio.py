"""The steps that fit a site with positions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.fitting.calibration import calibrate_misfit, calibrate_spread, persistence_of
from wsn_localization.fitting.cells import lay_cells
from wsn_localization.fitting.cross_validation import (
    POWERS,
    Trial,
    choose,
    least_cost,
    residuals_of,
    with_noise,
)
from wsn_localization.fitting.folds import FOLDS, split
from wsn_localization.fitting.gaussian_process import Kernel, fit_kernel
from wsn_localization.fitting.map_builder import MapBuilder, Recipe, residual_of
from wsn_localization.fitting.places import Places, bins_of, floors_of, positions_of
from wsn_localization.fitting.promise import promise
from wsn_localization.fitting.residuals import Residuals
from wsn_localization.fitting.trend import fit_path_loss
from wsn_localization.site.cells import Cells
from wsn_localization.site.ground import Ground
from wsn_localization.site.matching.locator import Locator
from wsn_localization.site.matching.neighbours import deciding_age
from wsn_localization.site.matching.readings import chunks
from wsn_localization.site.radio_map import RadioTables
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Tuning, Validation

_MOST_PLACES = 2500
_MOST_TABLE_ENTRIES = 20_000_000
_MOST_SOLVE_WORK = 2e10
_MOST_SEARCH_WORK = 2e9
# Factors on the fitted kernel's length and nugget.
_STRETCHES = ((1.0, 1.0), (2.0, 1.0), (2.0, 2.0))
# The noise is averaged over this share of the kernel's length.
_ROUGHNESS_WIDTH = 0.3
_HELD_OUT_READINGS = 60_000
_HELD_OUT_SCANS = 500
_MOST_DIRECT_READINGS = 48
_STEPS = 2 * FOLDS + 4


class RadioFit:
    def __init__(self, site: Site, progress: Callable[[str, int, int], None]) -> None:
        self._site, self._survey, self._progress = site, site.survey, progress
        self._done = 0
        self._step("fitting path loss")
        self._folds = split(site.survey)
        if not self._folds.of_scan.any():
            raise InputError("the survey needs scans from at least two places")
        self._place_size, self._places = self._binned()
        trend = fit_path_loss(self._places, site.anchor_positions)
        self._kernel = fit_kernel(self._places, residual_of(self._places, trend), self._folds.gap)

    def models(self) -> dict[str, Mapping[str, Array]]:
        self._step("sizing the cells")
        cells = self._sized_cells()
        kernel, trials = self._best_kernel(cells)
        costs = []
        for trial in trials:
            self._step("comparing metrics")
            costs.append(np.array([trial.costs(power) for power in POWERS]))
        may_be_direct = self._may_be_direct(cells)
        power, tuning = choose(np.concatenate(costs, axis=2).mean(axis=2), may_be_direct)
        self._step("building the map")
        tuning, validation = self._calibrated(trials, power, tuning)
        builder = MapBuilder(self._places, cells, kernel, self._site.anchor_positions)
        residuals, held_out = residuals_of(trials), trials[0].radio_map.tables
        radio_map, fingerprints = builder.radio_map(held_out.noise), builder.fingerprints(power)
        tables = replace(radio_map.tables, skew=held_out.skew)
        if may_be_direct:
            width = _ROUGHNESS_WIDTH * kernel.length
            roughness = residuals.roughness(tables.noise, self._places, cells, width)
            tables = replace(tables, roughness=roughness)
        tuning = self._timed(tuning, residuals, tables.noise)
        fingerprints = replace(fingerprints, table=fingerprints.table.astype(np.float16))
        recipe = Recipe(**vars(kernel), place_size=self._place_size)
        parts = (cells, radio_map.path_loss, tables, fingerprints, tuning, validation, recipe)
        models = {key: arrays for part in parts for key, arrays in part.stored().items()}
        self._step("holding out blocks")
        locator_of = partial(self._locator_of, cells, kernel, held_out, power, tuning)
        is_large = _solve_work(self._places) > _MOST_SEARCH_WORK
        return models | promise(self._places, locator_of, tuning.error, is_large)

    def _locator_of(
        self,
        cells: Cells,
        kernel: Kernel,
        noise: RadioTables,
        power: float,
        tuning: Tuning,
        survey: Survey,
        own_ground: bool,
    ) -> Locator:
        """The tuned models, learned from a part of the survey, and perhaps on its ground alone."""
        places = Places.of(survey, self._place_size)
        if own_ground:
            layout = self._folds.gap, cells.spacing, len(cells.centres), Ground(self._site)
            cells = lay_cells(places, *layout)
        builder = MapBuilder(places, cells, kernel, self._site.anchor_positions)
        radio_map = builder.radio_map(noise.noise)
        radio_map = replace(radio_map, tables=replace(radio_map.tables, skew=noise.skew))
        return Locator(radio_map, builder.fingerprints(power), tuning)

    def _step(self, name: str) -> None:
        self._progress(name, self._done, _STEPS)
        self._done += 1

    def _binned(self) -> tuple[float, Places]:
        size = max(self._folds.gap / 4, 0.25)
        most = min(_MOST_PLACES, _MOST_TABLE_ENTRIES // len(self._survey.anchors))
        most = max(most, 8 * len(np.unique(floors_of(self._survey))))
        while True:
            if bins_of(self._survey, size).max() < most:
                places = Places.of(self._survey, size)
                if _solve_work(places) <= _MOST_SOLVE_WORK:
                    return size, places
            size *= 1.25

    def _sized_cells(self) -> Cells:
        """A third of a fix's error is fine enough, and lets a short list cover the posterior."""
        most = max(2000, 2 * len(self._places))
        most = min(most, _MOST_TABLE_ENTRIES // len(self._survey.anchors))
        layout = (self._places, self._folds.gap)
        finest = lay_cells(*layout, self._folds.gap / 8, most, Ground(self._site))
        (trial,) = with_noise([self._trial(self._folds.of_scan[0], finest, self._kernel)])
        error = min(trial.costs(power).mean(axis=1).min() for power in (0.0, 2.0))
        spacing = min(error / 3, self._kernel.length / 3)
        if spacing <= finest.spacing:
            return finest
        return lay_cells(*layout, spacing, most, Ground(self._site))

    def _best_kernel(self, cells: Cells) -> tuple[Kernel, list[Trial]]:
        """The marginal likelihood takes errors that last along one walk for part of the field, so
        smoother kernels are tried too, where the survey is small enough."""
        fitted = self._kernel
        stretches = _STRETCHES if _solve_work(self._places) <= _MOST_SEARCH_WORK else _STRETCHES[:1]
        kernels = [
            replace(fitted, length=length * fitted.length, nugget=nugget * fitted.nugget)
            for length, nugget in stretches
        ]
        by_fold = []
        for fold in np.unique(self._folds.of_scan):
            self._step("holding out")
            by_fold.append([self._trial(fold, cells, kernel) for kernel in kernels])
        candidates = [with_noise(trials) for trials in zip(*by_fold, strict=True)]
        costs = np.array(list(map(least_cost, candidates)) if len(kernels) > 1 else [0.0])
        # The smoothest of those that are too close to call.
        best = np.flatnonzero(costs <= 1.005 * costs.min())[-1]
        return kernels[best], candidates[best]

    def _trial(self, fold: int, cells: Cells, kernel: Kernel) -> Trial:
        survey, held = self._survey, self._folds.of_scan == fold
        places = Places.of(survey.subset(~held), self._place_size)
        builder = MapBuilder(places, cells, kernel, self._site.anchor_positions)
        radio_map = builder.radio_map(np.ones(len(survey.anchors), np.float32))
        most = max(20, _HELD_OUT_READINGS * len(survey) // len(survey.rssi))
        compared, located = (
            _spread_over_places(np.flatnonzero(held), self._places, count)
            for count in (most, min(most, _HELD_OUT_SCANS))
        )
        residuals = Residuals.of(radio_map, survey, compared)
        return Trial(builder, radio_map, located, survey.subset(located), residuals)

    def _timed(self, tuning: Tuning, residuals: Residuals, noise: Array) -> Tuning:
        """Adds how errors last and how old readings are."""
        survey = self._survey
        measured = residuals.persistence(noise, survey) if tuning.direct else None
        share, length = measured or (
            persistence_of(self._places, self._kernel, noise),
            min(self._kernel.length / 4, tuning.error),
        )
        age = 0.0 if survey.ages is None else deciding_age(survey.rssi, np.nan_to_num(survey.ages))
        return replace(tuning, persistence=share, persistence_length=length, usual_age=age)

    def _may_be_direct(self, cells: Cells) -> bool:
        readings = len(self._survey.rssi) / len(self._survey)
        mostly_heard = readings >= 0.4 * len(self._survey.anchors)
        return len(cells.storeys) == 1 and readings <= _MOST_DIRECT_READINGS and mostly_heard

    def _calibrated(
        self, trials: list[Trial], power: float, tuning: Tuning
    ) -> tuple[Tuning, Validation]:
        found = []
        for trial in trials:
            locator = trial.locator(power, tuning)
            found += [locator.locate(readings) for readings in chunks(trial.held_out)]
        scans = np.concatenate([trial.scans for trial in trials])
        errors = np.concatenate([f.positions for f in found]) - positions_of(self._survey)[scans]
        hits = np.concatenate([f.floors for f in found]) == floors_of(self._survey)[scans]
        scale, floor = calibrate_spread(errors, np.concatenate([f.covariances for f in found]))
        distances = np.linalg.norm(errors, axis=1)
        error = max(float(distances.mean()), 0.01)
        tuning = replace(tuning, spread_scale=scale, spread_floor=floor, error=error)
        counts = np.diff(self._survey.offsets)[scans]
        validation = Validation(self._folds.unit, scans, distances, hits)
        return calibrate_misfit(tuning, found, counts), validation


def _solve_work(places: Places) -> float:
    """The sum over anchors of places³, which the Gaussian processes' time follows."""
    return float(np.sum((places.heard > 0).sum(axis=0) ** 3.0))


def _spread_over_places(scans: Array, places: Places, count: int) -> Array:
    """A sample in which a place that was surveyed for long weighs no more than another."""
    keys = np.random.default_rng(0).random(len(scans)) * places.scans[places.place_of_scan[scans]]
    return np.sort(scans[np.argsort(keys)[:count]])

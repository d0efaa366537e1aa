"""Turns a learned map into a survey, from which any method can be fitted."""

from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.spatial import cKDTree

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.dumont.grid import Grid
from wsn_localization.estimators.dumont.learner import LearnedMap
from wsn_localization.site.survey import Survey

_PLACES = 400
_REPEATS = 4
_STRONGEST, _WEAKEST = -1.0, -126.0  # the intake takes levels beyond these for "not heard"
# Share of the noise's deviation that is drawn once a place. The fit reads it as error that
# waiting does not remove, as a real site has, and a learned map more so.
_LASTING = 0.62


def drawn_survey(learned: LearnedMap) -> Survey:
    """Scans at evenly spread cells, with the map's noise about its mean."""
    model, rng = learned.model, np.random.default_rng(0)
    cells = _spread(model.grid)
    shape = (len(cells), _REPEATS, len(model.anchors))
    passing = rng.normal(size=shape)
    # Noise that sums to zero at each place shows its size without blurring the map.
    passing = (passing - passing.mean(axis=1, keepdims=True)) / passing.std(
        1, ddof=1, keepdims=True
    )
    lasting = rng.normal(size=(len(cells), 1, len(model.anchors)))
    noise = model.noise * (np.sqrt(1 - _LASTING**2) * passing + _LASTING * lasting)
    rssi = _as_heard(model.means.T[cells, None] + noise, learned).reshape(-1, len(model.anchors))
    positions = np.repeat(model.grid.points[cells], _REPEATS, axis=0)
    audible = np.isfinite(rssi).sum(axis=0) > 0
    return Survey.from_dense(list(compress(model.anchors, audible)), rssi[:, audible], positions)


def refreshed_survey(survey: Survey, learned: LearnedMap) -> Survey:
    """The same scans and labels, each reading moved by as much as the map has moved there.

    Anchors that the survey never heard get readings drawn from the map.
    """
    model, cells = learned.model, _cells_of(survey, learned.model.grid)
    rows, known = survey.rows(), len(survey.anchors)
    change = (model.means - learned.start.means)[survey.columns, cells[rows]]
    moved = np.clip(survey.rssi + change, _WEAKEST, _STRONGEST)

    draws = np.random.default_rng(0).normal(model.means[known:, cells].T, model.noise[known:])
    added = _as_heard(draws, learned)
    added[:, ~learned.heard[known:]] = np.nan
    added_rows, added_columns = np.nonzero(np.isfinite(added))
    rows = np.concatenate([rows, added_rows])
    order = np.argsort(rows, kind="stable")
    ages = None if survey.ages is None else np.append(survey.ages, np.zeros(len(added_rows)))[order]
    kept = np.append(np.ones(known, bool), np.isfinite(added).any(axis=0))
    columns = (np.cumsum(kept) - 1)[np.concatenate([survey.columns, added_columns + known])]
    return replace(
        survey,
        anchors=tuple(compress(model.anchors, kept)),
        offsets=np.searchsorted(rows[order], np.arange(len(survey) + 1)),
        columns=columns[order].astype(np.int32),
        rssi=np.concatenate([moved, added[added_rows, added_columns]])[order].astype(np.float32),
        ages=ages,
    )


def _as_heard(rssi: Array, learned: LearnedMap) -> Array:
    audible = rssi >= max(learned.sensitivity, _WEAKEST)
    return np.where(audible, np.minimum(rssi, _STRONGEST), np.nan)


def _spread(grid: Grid) -> Array:
    """The cell nearest the middle of each square, for squares that give about `_PLACES`."""
    side = grid.size * max(np.sqrt(len(grid) / _PLACES), 1.0)
    squares = (grid.points - grid.points.min(axis=0)) / side
    central_first = np.argsort(((squares - np.round(squares)) ** 2).sum(axis=1))
    return np.asarray(
        central_first[np.unique(np.round(squares[central_first]), axis=0, return_index=True)[1]]
    )


def _cells_of(survey: Survey, grid: Grid) -> Array:
    assert survey.positions is not None  # the grid was laid from them
    apart = 2 * np.ptp(survey.positions, axis=0).sum() + 1e3
    levels: Array = np.zeros(len(survey))
    if survey.floors is not None:
        levels = np.unique(survey.floors, return_inverse=True)[1]
    tree = cKDTree(np.column_stack([grid.points, apart * grid.levels]))
    return np.asarray(tree.query(np.column_stack([survey.positions[:, :2], apart * levels]))[1])

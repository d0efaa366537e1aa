"""Splits a survey for cross-validation without leaks: by walk, else by place."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.places import bins_of, floors_of, positions_of
from wsn_localization.site.survey import Survey

FOLDS = 5
_WALK_BREAK = 20.0
# A long walk is cut into stretches, lest holding it out leave a wing of the building unsurveyed.
_STRETCHES = 40
_SAME_SPOT = 0.1
_SAME_POINT = 0.01


@dataclass(frozen=True)
class Folds:
    """Each scan's fold, and how far a held-out scan usually is from the nearest one that is not."""

    of_scan: Array
    unit: str
    gap: float


def split(survey: Survey) -> Folds:
    spots = bins_of(survey, _SAME_SPOT)
    groups, unit = spots, "place"
    if survey.times is not None:
        groups, unit = _stretches(survey.times), "walk"
        # A spot where the surveyor paused, or came back to, goes whole into one fold.
        points = bins_of(survey, _SAME_POINT)
        first = np.unique(points, return_index=True)[1]
        groups = np.unique(groups[first][points], return_inverse=True)[1]
        if not groups.any():
            groups, unit = spots, "place"
    fold = (np.random.default_rng(0).permutation(groups.max() + 1) % FOLDS)[groups]
    return Folds(fold, unit, _gap(survey, fold, spots))


def _stretches(times: Array) -> Array:
    order = np.argsort(times, kind="stable")
    walk = np.cumsum(np.diff(times[order], prepend=times[order[0]]) > _WALK_BREAK)
    step = np.arange(len(times)) - np.searchsorted(walk, walk)
    starts = step % max(len(times) // _STRETCHES, 1) == 0
    stretch = np.empty(len(times), int)
    stretch[order] = np.cumsum(starts) - 1
    return stretch


def _gap(survey: Survey, fold: Array, spots: Array) -> float:
    first = np.unique(spots, return_index=True)[1]
    points = np.column_stack([positions_of(survey), 1e4 * floors_of(survey)])[first]
    fold = fold[first]
    gaps = [
        cKDTree(points[fold != k]).query(points[fold == k])[0]
        for k in np.unique(fold)
        if (fold != k).any()
    ]
    same_floor = np.concatenate([*gaps, []])
    same_floor = same_floor[same_floor < 5e3]
    return max(float(np.quantile(same_floor, 0.7)), _SAME_SPOT) if len(same_floor) else 1.0

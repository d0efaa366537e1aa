"""Folds for cross-validation. Readings that share an error form a group, which is never split."""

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


def folds_of(groups: Array) -> Array:
    """Deals the groups out to the folds at random, and gives each member's fold."""
    names, group = np.unique(groups, return_inverse=True)
    return np.asarray((np.random.default_rng(0).permutation(len(names)) % FOLDS)[group])


def stretches(walks: Array, count: int) -> Array:
    """Groups: each walk, cut wherever it has had 1 / `count` of all the rows.

    `walks` labels rows that are in the order of time within each walk.
    """
    order = np.argsort(walks, kind="stable")
    step = np.arange(len(walks)) - np.searchsorted(walks[order], walks[order])
    return np.asarray(np.cumsum(step % max(len(walks) // count, 1) == 0)[order.argsort()] - 1)


def walks_of(survey: Survey) -> Array:
    """The number of each scan's walk, from zero. A survey without times is all one walk."""
    if survey.times is None:
        return np.zeros(len(survey), int)
    times = np.sort(survey.times)
    starts = times[1:][np.diff(times) > _WALK_BREAK]
    return np.asarray(starts.searchsorted(survey.times, "right"))


def split(survey: Survey) -> Folds:
    """By walk where the survey has times, and else by place."""
    spots = bins_of(survey, _SAME_SPOT)
    groups, unit = spots, "place"
    if survey.times is not None:
        order = np.argsort(survey.times, kind="stable")
        groups, unit = stretches(walks_of(survey)[order], _STRETCHES)[order.argsort()], "walk"
        # A spot where the surveyor paused, or came back to, goes whole into one fold.
        points = bins_of(survey, _SAME_POINT)
        first = np.unique(points, return_index=True)[1]
        groups = groups[first][points]
        if not np.ptp(groups):
            groups, unit = spots, "place"
    fold = folds_of(groups)
    return Folds(fold, unit, _gap(survey, fold, spots))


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

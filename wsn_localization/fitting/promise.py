"""What one scan will give in later use, by holding out whole walks or whole blocks of ground.

Neighbouring scans of a survey share more than their place: the minute, the device, the way the
surveyor faced, and often the very readings, from a cache. A held-out scan whose neighbours stay in
is found by those too, which no later scan is. So the blocks are several times wider than the error.

A survey of many separate walks can do better, since a later walk is just one more. It may go where
none of the others did, so the cells that only the held-out walks laid are taken away with them.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.folds import FOLDS, folds_of, walks_of
from wsn_localization.fitting.places import Places, bins_of, floors_of, positions_of
from wsn_localization.site.matching.locator import Locator
from wsn_localization.site.matching.readings import chunks
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Promise

# The standard deviation, in dB, by which each anchor's level is moved to stand for another day.
DRIFT = 3.0
_ERRORS_IN_A_BLOCK = 3.0
# In metres: a few seconds of walking, for which a cache and the surveyor's bearing last.
_LEAST_SIDE = 4.0
# Nothing shows which scans of a survey without times are neighbours, so those that are tested
# keep this many metres from the rest, if at least half of them can.
_BUFFER = 1.5
# With fewer blocks or walks, the test would be one of reaching out beyond the survey.
_FEWEST_GROUPS = 16
_FEWEST_PLACES_IN_A_WALK = 4
_SCANS = 500
# An error that grows by this factor shows a leak, so wider blocks are tried once.
_LEAK = 1.4
_MOST_WIDENING = 16.0

# Learns the tuned models from a part of the survey, on that part's own ground if told to.
LocatorOf = Callable[[Survey, bool], Locator]


def promise(
    places: Places, locator_of: LocatorOf, error: float, is_large: bool
) -> dict[str, Mapping[str, Array]]:
    """The entry for `Site.models`, which is empty if the survey is too small to cut up.

    `error` is the mean that the tuning's own folds gave. A large site holds out only two folds.
    """
    survey, folds = places.survey, 2 if is_large else FOLDS
    walks = walks_of(survey)
    # Someone who stands at one point after another also leaves gaps in time, but makes no walks.
    if _FEWEST_GROUPS <= walks.max() + 1 <= len(places) / _FEWEST_PLACES_IN_A_WALK:
        return _held_out(places, locator_of, walks, 0.0, folds).stored()
    found = None
    for _ in range(2):
        side = _side(survey, error)
        if side is None or (found is not None and side < 1.2 * found.side):
            break
        found = _held_out(places, locator_of, bins_of(survey, side), side, folds)
        if found.errors.mean() < _LEAK * error:
            break
        error = float(found.errors.mean())
    return {} if found is None else found.stored()


def _side(survey: Survey, error: float) -> float | None:
    for side in max(_ERRORS_IN_A_BLOCK * error, _LEAST_SIDE) * 0.85 ** np.arange(20):
        if bins_of(survey, side).max() + 1 >= _FEWEST_GROUPS:
            return float(side)
    return None


def _held_out(
    places: Places, locator_of: LocatorOf, groups: Array, side: float, folds: int
) -> Promise:
    survey, random = places.survey, np.random.default_rng(0)
    fold = folds_of(groups)
    # A place that was surveyed for long weighs no more than another.
    order = np.argsort(random.random(len(survey)) * places.scans[places.place_of_scan])
    points = np.column_stack([positions_of(survey), _BUFFER * floors_of(survey)])
    parts = []
    for number in range(folds):
        locator = locator_of(survey.subset(fold != number), not side)
        held = order[fold[order] == number]
        if survey.times is None:
            from scipy.spatial import cKDTree  # slow to import, and `locate` reads this file too

            gaps = cKDTree(points[fold != number]).query(points[held])[0]
            held = held[gaps >= min(_BUFFER, np.median(gaps))]
        held = held[: _SCANS // folds]
        scans = survey.subset(held)
        drift = random.normal(0, DRIFT, len(survey.anchors))
        drifted = replace(scans, rssi=scans.rssi + drift[scans.columns])
        parts.append((*_located(locator, scans), _located(locator, drifted)[0], groups[held]))
    errors, hits, squares, drifted_errors, group = map(np.concatenate, zip(*parts, strict=True))
    widening = np.quantile(squares, 0.95) / chdtri(positions_of(survey).shape[1], 0.05)
    widening = min(max(widening, 1.0), _MOST_WIDENING)
    walk_errors = np.array([errors[group == walk].mean() for walk in np.unique(group) if not side])
    return Promise(side, errors, hits, drifted_errors.mean(), widening, walk_errors)


def _located(locator: Locator, scans: Survey) -> tuple[Array, Array, Array]:
    """Each scan's error, whether its floor is right, and its squared Mahalanobis distance."""
    found = [locator.locate(readings) for readings in chunks(scans)]
    misses = np.concatenate([each.positions for each in found]) - positions_of(scans)
    covariances = np.concatenate([each.covariances for each in found])
    squares = (misses * np.linalg.solve(covariances, misses[..., None])[..., 0]).sum(axis=1)
    hits = np.concatenate([each.floors for each in found]) == floors_of(scans)
    return np.linalg.norm(misses, axis=1), hits, squares

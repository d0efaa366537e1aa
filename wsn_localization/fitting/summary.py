"""Tells the user what a fitted site is worth."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.promise import DRIFT
from wsn_localization.fitting.rooms import late_receivers, room_lines
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Fingerprints, Promise, Tuning, Validation

_MOST_SPOTS = 5
_WEAK_FACTOR = 1.5


def describe(site: Site) -> str:
    """The accuracy to expect of one scan, and where more surveying would help most."""
    survey = site.survey
    lines = [f"{len(survey)} scans, {len(survey.anchors)} anchors, {len(site.zone_names)} zones"]
    lines += _position_lines(site) if site.dimensions else room_lines(site)
    return "\n".join(lines + late_receivers(site))


def _position_lines(site: Site) -> list[str]:
    lines = _expected_lines(site)
    lines += [
        f"Thin near ({x:.1f}, {y:.1f}){'' if floor is None else f' on floor {floor}'}: "
        f"error {error:.1f} m"
        for x, y, floor, error in thin_spots(site)
    ] or ["No part of the survey stands out as thin."]
    unsurveyed = sorted(set(site.zone_names) - set(site.survey_zones.tolist()))
    if unsurveyed:
        lines.append(f"Zones with no survey: {', '.join(map(repr, unsurveyed[:20]))}")
    unheard = sorted(set(site.anchor_positions) - set(site.survey.anchors))
    if unheard:
        lines.append(f"Listed anchors that were never heard: {', '.join(map(repr, unheard[:20]))}")
    return lines


def expected_errors(site: Site) -> tuple[Array, Array, str]:
    """Held-out scans' errors, whether their floors were right, and by what they were held out.

    It is the worse of the two ways to hold out, since each closes a leak that the other leaves.
    """
    validation = Validation.of(site)
    promise = Promise.of(site) if Promise.key in site.models else None
    errors, hits, unit = validation.errors, validation.hits, validation.held_out
    if promise is not None and promise.errors.mean() > errors.mean():
        errors, hits = promise.errors, promise.hits
        unit = f"{promise.side:.1f} m block" if promise.side else "walk"
    # The survey's own positions may be off, which no held-out scan can show.
    return np.hypot(errors, np.sqrt(2) * Tuning.of(site).warp), hits, unit


def _expected_lines(site: Site) -> list[str]:
    promise = Promise.of(site) if Promise.key in site.models else None
    (errors, hits, unit), warp = expected_errors(site), np.sqrt(2) * Tuning.of(site).warp
    median, high = np.quantile(errors, [0.5, 0.95])
    lines = [
        f"Expected of one scan ({len(errors)} held out by {unit}):",
        f"  error: mean {errors.mean():.2f} m, median {median:.2f} m, 95% within {high:.2f} m",
    ]
    if promise is not None and len(promise.walk_errors):
        low, high = np.hypot(np.quantile(promise.walk_errors, [0.1, 0.9]), warp)
        lines.append(f"  mean of one walk: {low:.2f} to {high:.2f} m, for eight walks in ten")
    if len(site.floors) > 1:
        lines.append(f"  right floor: {hits.mean():.1%}")
    if promise is not None:
        growth = max(promise.drifted / max(promise.errors.mean(), 1e-9), 1.0)
        lines.append(f"  if each anchor drifts by {DRIFT:g} dB: {growth * errors.mean():.2f} m")
    return [
        *lines,
        f"  model: {_model_name(site)}",
        "That holds on the surveyed ground, for a device that is carried as the survey's was.",
        "Otherwise the error can double. To check, use `wsn-loc evaluate` on a later recording.",
    ]


def _model_name(site: Site) -> str:
    tuning, power = Tuning.of(site), Fingerprints.of(site).power
    metric = f"cosine neighbours (power {power:g})" if power else "Euclidean neighbours"
    parts = [metric] * bool(tuning.neighbour_weight) + ["radio map"] * bool(tuning.radio_weight)
    return " blended with the ".join(parts)


def thin_spots(site: Site) -> list[tuple[float, float, int | None, float]]:
    """x, y, floor and error of the squares of a coarse grid that are well above the site's."""
    validation = Validation.of(site)
    survey, errors = site.survey, validation.errors
    points: Array = np.asarray(survey.positions)[validation.scans, :2]
    floors = np.zeros(len(points)) if survey.floors is None else survey.floors[validation.scans]
    side = max(float(np.ptp(points, axis=0).max()) / 8, 1.0)
    keys = np.column_stack([np.floor(points / side), floors])
    square = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    # Two borrowed scans keep a square with a single bad one from leading the list.
    error = (np.bincount(square, errors) + 2 * errors.mean()) / (np.bincount(square) + 2)
    spots = []
    for worst in np.argsort(-error)[:_MOST_SPOTS]:
        if error[worst] > _WEAK_FACTOR * errors.mean():
            there = square == worst
            x, y = points[there].mean(axis=0)
            floor = None if survey.floors is None else int(floors[there][0])
            spots.append((float(x), float(y), floor, float(errors[there].mean())))
    return spots

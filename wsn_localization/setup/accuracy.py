"""What a fitted site is worth, in the form that the page draws."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.evaluation.recorded import anchor_places
from wsn_localization.fitting.summary import describe, expected_errors, thin_spots
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Validation
from wsn_localization.site.zones import zone_indices
from wsn_localization.surveying.coverage import CELL, Coverage
from wsn_localization.web.page import Json
from wsn_localization.web.plans import anchors_json, rooms_json

# One scan's error is mostly chance, so a square takes the mean of so many nearby.
_POOLED = 20


def accuracy_of(site: Site, space: FreeSpace | None) -> Json:
    """`squares` hold the error to expect. `summary` and `advice` are sentences."""
    shown: Json = {
        "rooms": rooms_json(site.zones),
        "anchors": anchors_json(anchor_places(site), {}),
        **{key: [] for key in ("summary", "advice", "squares", "free", "spots")},
    }
    if not len(site.survey):
        return shown | {"summary": ["The site locates by ranges. The details list its anchors."]}
    if site.survey.positions is None:
        return shown | {"summary": describe(site).splitlines()}
    errors, coverage = expected_errors(site)[0], Coverage(space)
    for position in site.survey.positions:
        coverage.place(position)
    centres = (np.array(list(coverage.cells)) + 0.5) * CELL
    local = _pooled_errors(site, centres, float(errors.mean())).tolist()
    spots = [(x, y) for x, y, _, _ in thin_spots(site)]
    return shown | {
        "summary": [
            f"Expect one scan to be off by {errors.mean():.1f} m on average, and by less than "
            f"{np.quantile(errors, 0.95):.1f} m in 95 cases of 100. That holds where you walked."
        ],
        "advice": _advice(site, spots),
        "mean": float(errors.mean()),
        "squares": [
            [*cell, round(error, 2), *coverage.reached(cell)]
            for cell, error in zip(coverage.cells, local, strict=True)
        ],
        "free": sorted(coverage.free),
        "cell": CELL,
        "spots": spots,
    }


def _pooled_errors(site: Site, points: Array, mean: float) -> Array:
    """The held-out scans that have a place give the pattern, and `mean` gives its level."""
    from scipy.spatial import cKDTree

    validation = Validation.of(site)
    places = np.asarray(site.survey.positions)[validation.scans, :2]
    nearest = cKDTree(places).query(points, list(range(1, min(_POOLED, len(places)) + 1)))[1]
    pattern = validation.errors[nearest].mean(axis=1) / max(validation.errors.mean(), 1e-9)
    return np.asarray(mean * pattern)


def _advice(site: Site, spots: list[tuple[float, float]]) -> list[str]:
    walked = set(site.survey_zones.tolist())
    advice = [f"Walk in {name}: it has no scan." for name in site.zone_names if name not in walked]
    rooms = [*(f" in {zone.name}," for zone in site.zones), ""]
    rings: dict[str, list[str]] = {}
    for number, index in enumerate(zone_indices(site.zones, np.reshape(spots, (-1, 2))), 1):
        rings.setdefault(rooms[index], []).append(str(number))
    advice += [f"Walk more{room} near {', '.join(numbers)}." for room, numbers in rings.items()]
    if not site.zone_names:
        advice.append("No room is drawn, so the site tells positions only.")
    return advice

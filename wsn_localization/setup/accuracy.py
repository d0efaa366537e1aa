"""What a fitted site is worth, in the form that the page draws."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.evaluation.recorded import anchor_places
from wsn_localization.fitting.summary import describe, expected_errors, thin_spots
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Validation
from wsn_localization.site.zones import zone_indices
from wsn_localization.surveying.coverage import CELL, Coverage
from wsn_localization.web.page import Json
from wsn_localization.web.plans import anchors_json, rooms_json

# One scan's error is mostly chance, so a square takes the mean of so many nearby.
_POOLED = 20
_WORSE = 1.25  # times the usual error, from where the page's darkest shade begins


def accuracy_of(site: Site, space: FreeSpace | None) -> Json:
    """`squares` hold the error to expect. `summary` and `advice` are sentences."""
    shown: Json = {
        "rooms": rooms_json(site.zones),
        "anchors": anchors_json(anchor_places(site), {}),
        **{key: [] for key in ("summary", "advice", "squares", "free", "spots")},
    }
    if not len(site.survey):
        return shown | _by_ranges(site, space)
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


def _by_ranges(site: Site, space: FreeSpace | None) -> Json:
    cells = sorted(Coverage(space).free)
    if not cells or RangeMap.key not in site.models:
        return {"summary": ["The site locates by ranges. The details list its anchors."]}
    model = RangeMap.of(site)
    errors = _geometric_errors(model, (np.array(cells) + 0.5) * CELL, site.dimensions)
    usual = float(np.median(errors))
    noise = "measured" if model.learned.all() else "assumed"
    return {
        "summary": [
            f"By the anchors' layout and their {noise} noise, expect one set of ranges to be off "
            f"by {usual:.2f} m in most places, if every anchor is heard."
        ],
        "advice": ["Add an anchor where the plan is purple."] * bool(errors.max() > _WORSE * usual),
        "mean": usual,
        "squares": [[*cell, round(e, 3)] for cell, e in zip(cells, errors.tolist(), strict=True)],
        "cell": CELL,
    }


def _geometric_errors(model: RangeMap, points: Array, dimensions: int) -> Array:
    """The mean error in the plane, from the Cramér-Rao bound P = (Σ u uᵀ / σ²)⁻¹, where u points
    from an anchor to the target. The warp of the anchors' own places adds to it."""
    ways = np.insert(points, 2, model.height, axis=1)[:, None] - model.places
    lengths = np.maximum(np.linalg.norm(ways, axis=2), 1e-6)
    rows = (ways / (lengths * model.noise)[..., None])[..., :dimensions]
    bound = np.linalg.inv(rows.transpose(0, 2, 1) @ rows + 1e-6 * np.eye(dimensions))
    return np.asarray(np.sqrt(np.pi / 4 * (bound[:, 0, 0] + bound[:, 1, 1] + 2 * model.warp**2)))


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

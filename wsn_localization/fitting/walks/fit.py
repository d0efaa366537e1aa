"""From walks with marks to a site."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.fitting.fit import Progress
from wsn_localization.fitting.magnetic import fit_magnetic_map
from wsn_localization.fitting.ranges import FEWEST_RANGES, RangeSurvey, Solved, fit_range_map
from wsn_localization.fitting.walks import surveys
from wsn_localization.fitting.walks.graph import Layout
from wsn_localization.fitting.walks.placement import Placement, place
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.fitting.walks.sketches import UNMARKED, home_floors, with_stand_ins
from wsn_localization.fitting.walks.walk import Leg, Walk, legs_of
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site
from wsn_localization.site.stored import Stored
from wsn_localization.site.tuning import Tuning

# Marks whose heights on one floor differ by less, in metres, give a 2D site.
_LEAST_HEIGHT_SPAN = 0.5


@dataclass(frozen=True)
class Fitted:
    """A site, and the walks that it came from. `placement` is None unless marks gave positions."""

    site: Site
    walks: Sequence[Walk] = ()
    placement: Placement | None = None


def fit_walks(
    walks: Sequence[Walk],
    premises: Premises,
    step_ratio: float = 1.0,
    progress: Progress | None = None,
) -> Fitted:
    """`step_ratio` is the step length that the motions were made with, over the default one."""
    for walk in walks:
        if not (walk.marks or (walk.ranges and walk.motions)):
            raise no_mark(walk.name)
        if not walk.readings():
            raise InputError(f"{walk.name}: the walk has neither RSSI nor ranges")
    if all(walk.marks and all(mark.position is None for mark in walk.marks) for walk in walks):
        survey = surveys.room_survey(walks)
        if not len(survey):
            raise InputError(f"{walks[0].name}: no RSSI follows a mark that names a room")
        return Fitted(premises.fitted_site(survey, progress), walks)
    legs = _legs(walks)
    dimensions, height = _heights(legs, premises)
    marked = np.unique(np.concatenate([leg.marked()[1] for leg in legs]))
    if len(marked) == 1 and all(leg.guide == "line" for leg in legs):
        raise InputError(
            f"{legs[0].walk.name}: with no steps or odometry, a walk needs marks in two places"
        )
    floors = sorted({leg.floor for leg in legs if leg.floor is not None})
    if progress:
        progress("placing the walks", 0, 1)
    maps = premises.maps_by_floor(floors or None)
    placement = place(legs, premises.anchor_positions, maps, height, free=dimensions == 2)
    layout = placement.layout
    survey = surveys.radio_survey(layout, dimensions)
    if len(survey):
        site = premises.fitted_site(survey, progress)
        # Held-out scans already show how the walks disagree, which is about half that variance.
        site = _with_models(site, replace(Tuning.of(site), warp=layout.warp / math.sqrt(2)))
    else:
        site = premises.bare_site(survey)
    unplaced = unplaced_anchors(layout) if dimensions == 2 else []
    placed = {*premises.anchor_positions, *layout.anchors.ranges.names}
    if unplaced and len(placed) <= dimensions and not len(survey):
        raise InputError(f"{walks[0].name}: {mirror_advice(unplaced)}")
    site = _with_maps(site, layout, height, unplaced)
    if not (len(survey) or RangeMap.key in site.models):
        raise InputError(
            f"{walks[0].name}: no RSSI, and too few ranges to learn from, lie near the marks"
        )
    return Fitted(_with_models(site, surveys.gait_of(layout, step_ratio)), walks, placement)


def with_maps_of(site: Site, walk: Walk, premises: Premises) -> Site:
    """Adds the maps of a walk's ranges and of its field to a site that was surveyed on it."""
    if not (legs := legs_of(0, walk)):
        return site
    height = _heights(legs, premises)[1]
    return _with_maps(site, place(legs, {}, {}, height).layout, height)


def no_mark(name: str) -> InputError:
    return InputError(
        f"{name}: the walk has no mark, so nothing says where it went. Add marks.csv with the "
        "columns t, x and y, and a row for a moment at which you know where you were; one is "
        "enough. Only a walk with ranges, and with odometry or steps, needs none"
    )


def unplaced_anchors(layout: Layout) -> list[str]:
    """Those that were heard often enough, but only where the ways can't tell their side."""
    legs = layout.nodes.legs
    if any(leg.guide == "line" for leg in legs):
        return []
    counts = Counter(name for leg in legs for ranges in leg.walk.ranges for name in ranges.anchors)
    placed = layout.anchors.ranges.names
    return sorted(n for n, count in counts.items() if count >= FEWEST_RANGES and n not in placed)


def mirror_advice(unplaced: Sequence[str]) -> str:
    return (
        f"the ranges can't tell {', '.join(map(repr, unplaced[:10]))} from a mirror image on the "
        "other side of the way; drive or walk a loop or an L among the anchors, a few metres wide"
    )


def _with_maps(site: Site, layout: Layout, height: float, unplaced: Sequence[str] = ()) -> Site:
    ranges = surveys.range_survey(layout, site.dimensions)
    anchors, is_kept = layout.anchors, ~np.isin(ranges.names, unplaced)
    ranges = RangeSurvey(
        ranges.names[is_kept], ranges.ranges[is_kept], ranges.sites.subset(is_kept)
    )
    solved = {
        anchors.ranges.names[k]: Solved(
            anchors.places[k] + (0, 0, height), anchors.biases[k], anchors.errors[k]
        )
        for k in np.flatnonzero(anchors.ranges.is_free)
    }
    range_map = fit_range_map(ranges, site.anchor_positions, height, solved, anchors.scale)
    floors = home_floors(layout.nodes.legs)
    if range_map and not len(site.survey) and len(set(floors.values())) > 1:
        own = [floors.get(name) or 0 for name in range_map.anchors.tolist()]
        range_map = replace(range_map, floors=np.array(own))
    field_map = fit_magnetic_map(surveys.field_survey(layout))
    return _with_models(
        site,
        # An anchor is placed from many nodes, so most of their errors average out.
        range_map and replace(range_map, warp=layout.warp / 2),
        field_map,
    )


def _with_models(site: Site, *models: Stored | None) -> Site:
    added = {key: arrays for model in models if model for key, arrays in model.stored().items()}
    return replace(site, models={**site.models, **added})


def _legs(walks: Sequence[Walk]) -> list[Leg]:
    legs = []
    for number, walk in enumerate(walks):
        own = legs_of(number, walk if walk.marks else with_stand_ins(walk))
        if not walk.marks:
            own = [replace(leg, mark_errors={leg.marks[0].t: UNMARKED}) for leg in own]
        if not own and any(mark.position is not None for mark in walk.marks):
            times = [value.t for values in (walk.scans, walk.ranges) for value in values]
            raise InputError(
                f"{walk.name}: no mark falls within the recording. The marks run from "
                f"{walk.marks[0].t:.1f} to {walk.marks[-1].t:.1f} s and the readings from "
                f"{min(times):.1f} to {max(times):.1f} s; they need one clock"
            )
        legs += own
    unnamed = [leg for leg in legs if leg.floor is None]
    named = {leg.floor for leg in legs} - {None}
    if unnamed and len(named) > 1:
        raise InputError(
            f"{unnamed[0].walk.name}: its marks name no floor, and other walks are on several"
        )
    return [
        replace(leg, floor=next(iter(named))) if named and leg.floor is None else leg
        for leg in legs
    ]


def _heights(legs: Sequence[Leg], premises: Premises) -> tuple[int, float]:
    """The site's dimensions, and the walker's usual height."""
    heights = np.concatenate([leg.heights() for leg in legs])
    floors = np.concatenate([[leg.floor or 0] * len(leg.marks) for leg in legs])
    if premises.dimensions == 3 and np.isnan(heights).any():
        raise InputError("a 3D site needs a z in every mark")
    span = np.max([np.ptp(heights[floors == floor]) for floor in np.unique(floors)])
    dimensions = premises.dimensions or (3 if span >= _LEAST_HEIGHT_SPAN else 2)
    if premises.height is not None:
        return dimensions, premises.height
    return dimensions, 0.0 if np.isnan(heights).all() else float(np.nanmedian(heights))

"""What the walks measured, labelled with where they were."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.fitting.kernel_regression import Sites
from wsn_localization.fitting.magnetic import FieldSurvey
from wsn_localization.fitting.ranges import RangeSurvey
from wsn_localization.fitting.walks.graph import Layout
from wsn_localization.fitting.walks.scans import gather, one_after_another
from wsn_localization.fitting.walks.walk import Walk, times_of
from wsn_localization.site.gait import Gait
from wsn_localization.site.magnetic_map import MICROTESLA
from wsn_localization.site.survey import Survey

# Fewer walks say too little of how walks differ.
_FEWEST_WALKS = 3
_LEAST_SCALE_DEVIATION, _LEAST_COMPASS_DEVIATION = 0.05, 0.05


def room_survey(walks: Sequence[Walk]) -> Survey:
    """The scans that were taken in a named room, with no positions."""
    stretches = [stretch for walk in walks for stretch in walk.unbroken()]
    survey, owners = gather(stretches)
    zones = np.concatenate([_rooms(stretch, times_of(stretch.scans)) for stretch in stretches])
    times = one_after_another(np.asarray(survey.times), owners)
    return replace(survey, zones=zones, times=times).subset(zones != "")


def radio_survey(layout: Layout, dimensions: int) -> Survey:
    legs = layout.nodes.legs
    survey, owners = gather([leg.walk for leg in legs])
    times = [times_of(leg.walk.scans) for leg in legs]
    sites = _sites(layout, times, dimensions)
    zones = np.concatenate([_rooms(leg.walk, own) for leg, own in zip(legs, times, strict=True)])
    return replace(
        survey,
        positions=sites.positions,
        floors=None if legs[0].floor is None else sites.floors,
        zones=zones if (zones != "").any() else None,
        times=one_after_another(np.asarray(survey.times), owners),
    )


def range_survey(layout: Layout, dimensions: int) -> RangeSurvey:
    each = [leg.walk.ranges for leg in layout.nodes.legs]
    times = [np.repeat(times_of(own), [len(one.anchors) for one in own]) for own in each]
    return RangeSurvey(
        np.array([name for own in each for one in own for name in one.anchors], str),
        np.concatenate([[], *(one.ranges for own in each for one in own)]),
        _sites(layout, times, dimensions),
    )


def field_survey(layout: Layout) -> FieldSurvey:
    """A leg with no motion input has no heading, so its field is of no use."""
    each = [leg.walk.fields if leg.walk.motions else () for leg in layout.nodes.legs]
    times = [np.array([one.t - one.duration / 2 for one in own]) for own in each]
    turns = np.concatenate(
        [layout.nodes.between(leg, own, layout.headings) for leg, own in enumerate(times)]
    )
    fields = np.reshape([one.field for own in each for one in own], (-1, 3)) * MICROTESLA
    level = (fields[:, 0] + 1j * fields[:, 1]) * np.exp(1j * turns)
    return FieldSurvey(
        np.column_stack([level.real, level.imag, fields[:, 2]]),
        turns + [one.yaw for own in each for one in own],
        _sites(layout, times, 2),
    )


def gait_of(layout: Layout, step_ratio: float) -> Gait | None:
    """None if nobody walked. `step_ratio` is the step length that was set over the default one."""
    nodes, usual = layout.nodes, Gait()
    if not nodes.on_foot.any():
        return None
    measured = nodes.on_foot & layout.spanned
    scale, deviation = _pooled(*layout.scales[measured if measured.any() else nodes.on_foot].T)
    if measured.sum() < _FEWEST_WALKS:
        deviation = max(deviation, usual.scale_deviation)
    gait = Gait(step_ratio * float(np.exp(scale)), max(deviation, _LEAST_SCALE_DEVIATION))
    offsets, errors = layout.offsets[nodes.guides == "compass"].T
    if layout.compass is None or len(offsets) < _FEWEST_WALKS:
        return gait
    deviation = _pooled(wrap_angle(offsets - layout.compass), errors)[1]
    deviation = max(deviation, _LEAST_COMPASS_DEVIATION)
    return replace(gait, compass_offset=layout.compass, compass_deviation=deviation)


def _pooled(values: Array, errors: Array) -> tuple[float, float]:
    """The mean and the spread of quantities that are each known only to within an error."""
    return float(values.mean()), float(np.sqrt(values.var() + np.mean(errors**2)))


def _sites(layout: Layout, times: Sequence[Array], dimensions: int) -> Sites:
    """The places at these times of each leg. Heights run evenly from mark to mark."""
    legs = layout.nodes.legs
    points = np.concatenate([layout.at(leg, own) for leg, own in enumerate(times)])
    columns = [points.real, points.imag]
    if dimensions == 3:
        heights = [
            np.interp(own, leg.marked()[0], leg.heights())
            for leg, own in zip(legs, times, strict=True)
        ]
        columns.append(np.concatenate(heights))
    owners = np.repeat(np.arange(len(legs)), [len(own) for own in times])
    floors = np.array([leg.floor or 0 for leg in legs])
    return Sites(np.column_stack(columns), floors[owners], owners)


def _rooms(walk: Walk, times: Array) -> Array:
    """A mark's room holds until the next mark."""
    names = np.array(["", *(mark.zone for mark in walk.marks)])
    return np.asarray(names[np.searchsorted(times_of(walk.marks), times, "right")])

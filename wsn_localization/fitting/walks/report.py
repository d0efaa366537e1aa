"""Tells the user how well each walk is placed, and what the walks showed."""

import math

import numpy as np

from wsn_localization.fitting.summary import describe
from wsn_localization.fitting.walks.fit import Fitted, mirror_advice, unplaced_anchors
from wsn_localization.fitting.walks.graph import Layout
from wsn_localization.fitting.walks.placement import Placement
from wsn_localization.site.gait import Gait
from wsn_localization.site.magnetic_map import MagneticMap
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site

_GUIDES = {
    "compass": "steps and compass",
    "gyroscope": "steps and gyroscope",
    "odometry": "odometry",
    "line": "straight lines",
}
# A walk that is placed worse than this, in metres, gets advice.
_POOR = 5.0
# So does an anchor that is placed worse than this many times the noise of a range.
_LOOSE = 3.0
_NOTABLE_SHARE = 0.1
_MOST_ANCHORS = 40


def describe_fit(fitted: Fitted, step_length: float) -> str:
    """`step_length` is the inertial stage's default."""
    site, lines = fitted.site, []
    if fitted.placement:
        lines += _walk_lines(fitted, fitted.placement)
    if Gait.key in site.models:
        lines += _gait_lines(Gait.of(site), step_length)
    if len(site.survey):
        lines.append(describe(site))
    if RangeMap.key in site.models:
        lines += _range_lines(site, RangeMap.of(site))
    if MagneticMap.key in site.models:
        field = MagneticMap.of(site)
        lines.append(
            f"Magnetic field: varies by {field.spread:.1f} µT, "
            f"and is mapped to within {field.noise:.1f} µT"
        )
    return "\n".join(lines)


def warnings_of(fitted: Fitted) -> list[str]:
    """The marks that were set aside, the readings that have no place, and the doubtful walks."""
    placement = fitted.placement
    if placement is None:
        return []
    layout, found = placement.layout, []
    for wrong in placement.wrong_marks:
        x, y = np.asarray(wrong.mark.position)[:2]
        found.append(
            f"{fitted.walks[wrong.number].name}: the mark at t = {wrong.mark.t:.3f} s "
            f"({x:.2f}, {y:.2f}) disagrees with {wrong.witness} by "
            f"{abs(complex(x, y) - wrong.instead):.1f} m, and was set aside; "
            f"it should be near ({wrong.instead.real:.1f}, {wrong.instead.imag:.1f})"
        )
    used = np.zeros(len(fitted.walks), int)
    for index, leg in enumerate(layout.nodes.legs):
        used[leg.number] += leg.walk.readings()
        if index == layout.pinned:
            found.append(
                f"{leg.walk.name}: nothing tells how the walk is turned, so its own axes became "
                "the site's; a second mark, some way from the first, would settle that"
            )
        elif (worst := layout.errors[layout.nodes.of(index)].max()) > _POOR:
            found.append(
                f"{leg.walk.name}: part of it is placed only to within {worst:.0f} m; "
                "another mark, far from the others, would help"
            )
    for walk, count in zip(fitted.walks, used, strict=True):
        if (lost := walk.readings() - count) > _NOTABLE_SHARE * walk.readings():
            found.append(
                f"{walk.name}: {lost} of {walk.readings()} readings are left out. A stretch "
                "after a pause needs a mark with x and y, stairs need one at each end, and "
                "with no steps or odometry only what lies between such marks can be placed"
            )
    if fitted.site.dimensions == 2 and (unplaced := unplaced_anchors(layout)):
        found.append(f"left out, since {mirror_advice(unplaced)}")
    return found + _where_to_drive(layout)[:_MOST_ANCHORS]


def _where_to_drive(layout: Layout) -> list[str]:
    """Seen from one side only, an anchor that is further away looks like one with a delay."""
    anchors, advice = layout.anchors, []
    ranges, errors = anchors.ranges, np.linalg.norm(anchors.errors[:, :2], axis=1)
    for k in np.flatnonzero(ranges.is_free & (errors > _LOOSE * anchors.range_error)).tolist():
        place, nodes = complex(*anchors.places[k, :2]), ranges.nodes[ranges.anchors == k]
        arms = layout.points[nodes] - place
        # More driving can't mend what the marks leave open.
        if not len(arms) or errors[k] < 2 * layout.errors[nodes].min():
            continue
        bearings = np.sort(np.angle(arms))
        gaps = np.diff(bearings, append=bearings[0] + math.tau)
        reach, first = max(np.abs(arms).min() / 2, 1.0), bearings[gaps.argmax()]
        spots = place + reach * np.exp(1j * (first + gaps.max() * np.array([1, 5]) / 6))
        advice.append(
            f"the anchor {ranges.names[k]!r} is placed only to within {errors[k]:.2f} m; drive or "
            f"walk past it, by {' or '.join(f'({at.real:.1f}, {at.imag:.1f})' for at in spots)}"
        )
    return advice


def _walk_lines(fitted: Fitted, placement: Placement) -> list[str]:
    layout = placement.layout
    nodes = layout.nodes
    numbers = np.array([leg.number for leg in nodes.legs])
    closures = np.bincount(
        numbers[nodes.leg[placement.closures.first]], minlength=numbers.max() + 1
    )
    steps = np.abs(np.diff(layout.points))[nodes.links]
    lengths = np.bincount(numbers[nodes.leg[nodes.links]], steps, numbers.max() + 1)
    width = max(len("walk"), *(len(walk.name) for walk in fitted.walks))
    lines = [f"{'walk':{width}}  length  marks  closures  placed to   at worst  by"]
    for number in np.unique(numbers):
        legs = [leg for leg in nodes.legs if leg.number == number]
        errors = layout.errors[numbers[nodes.leg] == number]
        guides = dict.fromkeys(_GUIDES[leg.guide] for leg in legs)
        lines.append(
            f"{fitted.walks[number].name:{width}}  {lengths[number]:4.0f} m"
            f"  {sum(len(leg.marks) for leg in legs):5}  {closures[number]:8}"
            f"  {np.sqrt(np.mean(errors**2)):7.2f} m  {errors.max():7.2f} m  {', '.join(guides)}"
        )
    return lines


def _gait_lines(gait: Gait, step_length: float) -> list[str]:
    lines = [
        f"A usual step is {gait.scale * step_length:.2f} m long, "
        f"give or take {gait.scale_deviation:.0%} between walks"
    ]
    if math.isfinite(gait.compass_deviation):
        lines.append(
            f"The compass is turned by {math.degrees(gait.compass_offset):.0f}° on the map, "
            f"give or take {math.degrees(gait.compass_deviation):.0f}° between walks"
        )
    return lines


def _range_lines(site: Site, ranges: RangeMap) -> list[str]:
    lines = [f"Ranges to {len(ranges.anchors)} anchors, in {site.dimensions}D"]
    if site.dimensions == 2 and np.any(np.abs(ranges.places[:, 2] - ranges.height) > 0.5):
        lines[0] += f", with the target at z = {ranges.height:g} m (see --height)"
    if not ranges.learned.any():
        return lines
    if abs(ranges.scale) >= 0.005:
        lines[0] += (
            f"; they are {abs(ranges.scale):.1%} too {'long' if ranges.scale > 0 else 'short'}"
        )
    errors = np.linalg.norm(ranges.place_errors[:, :2], axis=1)
    for column, name in enumerate(ranges.anchors[:_MOST_ANCHORS].tolist()):
        x, y, _ = ranges.places[column]
        learned = f"bias {ranges.bias[column]:+.2f} m, noise {ranges.noise[column]:.2f} m"
        state = learned if ranges.learned[column] else "too few ranges to learn from"
        error = f" ± {errors[column]:.2f} m" if len(errors) and ranges.learned[column] else ""
        lines.append(f"  {name!r} at ({x:.2f}, {y:.2f}){error}: {state}")
    if len(ranges.anchors) <= site.dimensions and not len(site.survey):
        lines.append(
            f"Too few anchors for a fix from ranges alone, which needs {site.dimensions + 1}"
        )
    return lines

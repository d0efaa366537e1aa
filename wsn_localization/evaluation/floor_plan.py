"""Draws a track, with its boxes and the truth, on the site's map and rooms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Mark
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.canvas import TRUTH_COLOUR, colour_of, new_axes, plain, png_of
from wsn_localization.evaluation.metrics import Comparison
from wsn_localization.evaluation.pairing import rows_of_targets
from wsn_localization.evaluation.recorded import anchor_places
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.zones import Zone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More of each would hide the track.
_BOXES, _TARGETS, _ZONE_LABELS, _MAP_PIXELS = 16, 10, 60, 2000
_MARKS_AVOIDED = 1000
_WALL_RGBA = (90, 90, 90, 255)
_TINTS = ("#f6c5c0", "#bcd4e8", "#cdeac6", "#decbe4", "#fcdcae", "#f7f4b8", "#e5d8bd")


def visited_floors(comparison: Comparison) -> list[int]:
    """Those of the truth or, if it names none, of the estimate. The most visited comes first."""
    floors = _floors_of_truth(comparison)
    floors, counts = np.unique(floors[np.isfinite(floors)], return_counts=True)
    return [int(floor) for floor in floors[np.argsort(-counts, kind="stable")]]


def track_picture(
    comparison: Comparison,
    site: Site | None = None,
    colour: int = 0,
    floor: int | None = None,
    marks: Sequence[Mark] = (),
) -> bytes:
    """A PNG image of one floor, by default the most visited, with what happened on it."""
    axes = new_axes(7.0, 5.6)
    if floor is None:
        floor = next(iter(visited_floors(comparison)), None)
    if floor is not None:
        comparison = _on_floor(comparison, floor)
    truth = comparison.truth
    if site is not None:
        _draw_site(axes, site, floor, truth.points())
    if truth.has("t") and comparison.track.has("t"):
        _draw_tracks(axes, comparison, colour_of(colour))
    else:
        _draw_fixes(axes, comparison, colour_of(colour))
    here = [mark for mark in marks if floor is None or mark.floor in (None, floor)]
    if points := [mark.position[:2] for mark in here if mark.position is not None]:
        axes.plot(*np.transpose(points), "x", color=TRUTH_COLOUR, label="marks", zorder=6)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.autoscale_view()
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1.01), ncol=6, frameon=False, fontsize=9)
    return png_of(axes)


def _floors_of_truth(comparison: Comparison) -> Array:
    for side in (comparison.truth, comparison.estimate):
        if "floor" in side and np.isfinite(side["floor"]).any():
            return side["floor"]
    return np.full(len(comparison.truth), np.nan)


def _on_floor(comparison: Comparison, floor: int) -> Comparison:
    """Rows of other floors lose their place, so that no line crosses the time spent there."""

    def blanked(side: Trajectory, floors: Array) -> Trajectory:
        away = np.isfinite(floors) & (floors != floor)
        places = {n: np.where(away, np.nan, side[n]) for n in side.columns if n[0] in "xy"}
        return Trajectory({**side.columns, **places})

    floors, estimate, track = _floors_of_truth(comparison), comparison.estimate, comparison.track
    return replace(
        comparison,
        truth=blanked(comparison.truth, floors),
        estimate=blanked(estimate, estimate.columns.get("floor", floors)),
        track=blanked(track, track["floor"]) if "floor" in track else track,
    )


def _draw_site(axes: "Axes", site: Site, floor: int | None, visited: Array) -> None:
    plan, survey = site.plan_of(floor), site.survey
    if plan is not None:
        draw_map(axes, plan)
    elif survey.positions is not None and len(survey) and not site.zones:
        here = slice(None) if floor is None or survey.floors is None else survey.floors == floor
        places = np.unique(survey.positions[here, :2], axis=0)
        axes.plot(*places.T, ".", color="0.8", markersize=3, label="survey")
    anchors = np.reshape([point[:2] for point in anchor_places(site).values()], (-1, 2))
    if len(anchors):
        axes.plot(*anchors.T, "^", color="#8c510a", markersize=6, label="anchors", zorder=5)
    zones = [zone for zone in site.zones if floor is None or zone.floor in (None, floor)]
    # An outline would close the doors of a map.
    _draw_zones(axes, zones, "0.6" if plan is None else "none")
    if len(zones) <= _ZONE_LABELS:
        marks = np.vstack([anchors, visited[:: 1 + len(visited) // _MARKS_AVOIDED]])
        for zone in zones:
            x, y = _clearest_place(zone, marks)
            axes.text(x, y, plain(zone.name), ha="center", va="center", c="0.3", size=9, zorder=6)


def draw_map(axes: "Axes", space: FreeSpace) -> None:
    from matplotlib.transforms import Affine2D

    height, width = space.free.shape
    step = 1 + max(height, width) // _MAP_PIXELS
    placed = Affine2D().scale(space.resolution).rotate(space.origin[2]).translate(*space.origin[:2])
    limits = np.array(space.extent())
    axes.imshow(
        ~space.free[::step, ::step, None] * np.array(_WALL_RGBA, np.uint8),
        zorder=2,
        origin="lower",
        extent=(0, width, 0, height),
        transform=placed + axes.transData,
    )
    # The image set the limits in cells, not in metres.
    axes.use_sticky_edges = False
    axes.dataLim.update_from_data_xy(limits, ignore=True)
    axes.set_autoscale_on(True)


def _draw_zones(axes: "Axes", zones: Sequence[Zone], edge: str) -> None:
    for index, zone in enumerate(zones):
        tint = _TINTS[index % len(_TINTS)]
        for polygon in getattr(zone.shape, "geoms", [zone.shape]):
            outline = np.array(polygon.exterior.coords)[:, :2].T
            axes.fill(*outline, facecolor=tint, edgecolor=edge, alpha=0.35)


def _clearest_place(zone: Zone, marks: Array) -> Array:
    """Where in the zone a label is furthest from the marks and from the outline."""
    from shapely.geometry import Point

    inner = zone.shape.representative_point()
    low, high = np.reshape(zone.shape.bounds, (2, 2))
    lattice = np.stack(np.meshgrid(*np.linspace(low, high, 13)[1:-1].T), axis=-1).reshape(-1, 2)
    places = np.array([(inner.x, inner.y), *(p for p in lattice if zone.shape.contains(Point(p)))])
    outline, marks = zone.shape.boundary, marks[np.isfinite(marks).all(axis=1)]
    to_outline = np.array([outline.distance(Point(place)) for place in places])
    to_marks = np.linalg.norm(places[:, None] - marks, axis=2).min(axis=1, initial=np.inf)
    return np.asarray(places[np.minimum(to_outline, to_marks).argmax()])


def _draw_tracks(axes: "Axes", comparison: Comparison, colour: str) -> None:
    from matplotlib.lines import Line2D

    truth, track = comparison.truth, comparison.track
    paired = comparison.estimate.columns.get("target", [""])
    targets = sorted(set(paired))[:_TARGETS]
    true_rows, our_rows = rows_of_targets(truth), rows_of_targets(track)
    for index, target in enumerate(targets):
        ours = track.subset(our_rows[target])
        theirs = truth.subset(true_rows.get(target, np.arange(len(truth))))
        true_label, label = ("truth", "estimate") if index == 0 else (None, None)
        axes.plot(
            *theirs.points().T, color=TRUTH_COLOUR, lw=1.4, ls="--", label=true_label, zorder=5
        )
        axes.plot(*ours.points().T, color=colour, lw=1.2, label=label, zorder=4)
        start = theirs.points()[np.isfinite(theirs["x"])][:1]
        axes.plot(*start.T, "o", color=TRUTH_COLOUR, label=label and "start", zorder=5)
        if ours.has("x_min", "x_max", "y_min", "y_max"):
            outlines = _box_outlines(ours, max(2, _BOXES // len(targets)))
            # Added so that it sets no limits: a box may be far larger than the building.
            boxes = Line2D(*outlines, label=label and "boxes", color=colour, lw=0.7, alpha=0.45)
            axes.add_artist(boxes)


def _box_outlines(track: Trajectory, count: int) -> tuple[Array, Array]:
    """Boxes at even distances along the track, as one line with NaN between them."""
    steps = np.linalg.norm(np.diff(track.points(), axis=0), axis=1)
    travelled = np.append(0.0, np.cumsum(np.nan_to_num(steps)))
    marks = (np.arange(count) + 0.5) * travelled[-1] / count
    boxes = track.subset(np.unique(np.searchsorted(travelled, marks)))
    gap = np.full(len(boxes), np.nan)
    x = [boxes[name] for name in ("x_min", "x_max", "x_max", "x_min", "x_min")]
    y = [boxes[name] for name in ("y_min", "y_min", "y_max", "y_max", "y_min")]
    return np.column_stack([*x, gap]).ravel(), np.column_stack([*y, gap]).ravel()


def _draw_fixes(axes: "Axes", comparison: Comparison, colour: str) -> None:
    ours, theirs = comparison.estimate.points(), comparison.truth.points()
    links = np.stack([theirs, ours, np.full_like(ours, np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*links.T, color=colour, lw=0.5, alpha=0.4)
    axes.plot(*theirs.T, ".", color=TRUTH_COLOUR, markersize=3, label="truth")
    axes.plot(*ours.T, ".", color=colour, markersize=3, label="estimate")

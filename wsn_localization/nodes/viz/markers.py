"""Markers for the site, the boxes and the targets."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Bounds, Box, Pose
from wsn_localization.evaluation.recorded import anchor_places
from wsn_localization.io.messages.geometry import set_point
from wsn_localization.site.magnetic_map import MICROTESLA, MagneticMap
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site

Colour = tuple[float, float, float, float]
Points = Iterable[Sequence[float] | Array]
_ANCHOR, _SURVEY = (0.95, 0.45, 0.1, 1.0), (0.45, 0.45, 0.45, 0.8)
_FUSED, _FINGERPRINT, _MOTION = (0.1, 0.45, 0.9, 1.0), (0.9, 0.6, 0.0, 1.0), (0.6, 0.3, 0.75, 1.0)
_ELSEWHERE, _RING = (0.1, 0.45, 0.9, 0.25), (0.95, 0.45, 0.1, 0.6)
_FIELD = (0.1, 0.5, 0.3, 1.0)
_MOST_POINTS, _MOST_LABELS = 20_000, 100
_FARTHEST = 1e4  # an interval may be unbounded, and RViz refuses infinity
_SIGMAS_FOR_95 = math.sqrt(-2 * math.log(0.05))


class Painter:
    """Makes markers in one frame, at a size that suits the site."""

    def __init__(self, site: Site, frame: str) -> None:
        self._site, self._frame = site, frame
        self._anchors = anchor_places(site)
        self._range_map = RangeMap.of(site) if RangeMap.key in site.models else None
        self._magnetic_map = MagneticMap.of(site) if MagneticMap.key in site.models else None
        places = site.survey.positions
        if places is not None and not len(places):
            places = np.array([at[:2] for at in self._anchors.values()] or [np.zeros(2)])
        self.unit = 0.1 if places is None else max(float(np.ptp(places, axis=0).max()), 5.0) / 200

    def marker(
        self,
        name: str,
        kind: int,
        size: float,
        colour: Colour,
        points: Points = (),
    ) -> Marker:
        return _marker(self._frame, name, kind, size, colour, points)

    def label(
        self, name: str, number: int, text: str, at: Sequence[float], colour: Colour
    ) -> Marker:
        marker = self.marker(name, Marker.TEXT_VIEW_FACING, 4 * self.unit, colour)
        marker.id, marker.text = number, text
        set_point(marker.pose.position, (at[0], at[1] + 4 * self.unit, sum(at[2:]) + self.unit))
        return marker

    def clear(self) -> Marker:
        """Has no namespace, since newer RViz would clear only that one."""
        marker = Marker(action=Marker.DELETEALL)
        marker.header.frame_id = self._frame
        return marker

    def site(self, floor: int | None) -> list[Marker]:
        anchors = {name: np.nan_to_num(at).tolist() for name, at in self._anchors.items()}
        named = list(anchors.items())[:_MOST_LABELS]
        return [
            self.marker("anchors", Marker.SPHERE_LIST, 4 * self.unit, _ANCHOR, anchors.values()),
            self.marker("survey", Marker.POINTS, self.unit, _SURVEY, self.survey_points(floor)),
            *(self.label("anchor names", i, *item, _ANCHOR) for i, item in enumerate(named)),
        ]

    def survey_points(self, floor: int | None, chosen: Array | bool = True) -> Array:
        survey = self._site.survey
        if survey.positions is None:
            return np.empty((0, 2))
        on_floor = np.full(len(survey), True) if survey.floors is None else survey.floors == floor
        points = np.unique(survey.positions[on_floor & chosen], axis=0)
        return points[:: len(points) // _MOST_POINTS + 1]

    def boxes(self, box: Box) -> list[Marker]:
        return [
            self.marker(name, Marker.LINE_LIST, width * self.unit, colour, _edges(bounds))
            for name, width, colour, bounds in (
                ("fused", 0.8, _FUSED, box.bounds),
                ("fingerprint", 0.4, _FINGERPRINT, box.fingerprint),
                ("motion", 0.4, _MOTION, box.motion),
            )
        ]

    def rings(self, ranges: Mapping[str, float], height: float | None = None) -> list[Marker]:
        """For each anchor, the circle of places at the target's height that have its range.

        radius² = (range - bias)² - (anchor's height - target's height)²
        """
        learned, ends = self._range_map, []
        level = height if height is not None else learned.height if learned else 0.0
        for name in [name for name in ranges if name in self._anchors][:_MOST_LABELS]:
            x, y, z = self._anchors[name]
            bias = learned.bias[learned.columns[name]] if learned and name in learned.columns else 0
            square = max(ranges[name] - bias, 0.0) ** 2 - np.nan_to_num(z - level) ** 2
            ring = _circle(48) * math.sqrt(max(square, self.unit**2)) + (x, y)
            ends += np.column_stack([ring, np.full(len(ring), height or 0.0)]).tolist()
        return [self.marker("ranges", Marker.LINE_LIST, 0.3 * self.unit, _RING, ends)]

    def field(self, tesla: Array, pose: Pose) -> Marker:
        """The measured strength below the target, beside the one that the site has there."""
        text = f"{np.linalg.norm(tesla) * MICROTESLA:.1f} uT"
        if self._magnetic_map:
            expected, _ = self._magnetic_map.expected(pose.position[None], pose.floor)
            text += f", map {np.linalg.norm(expected):.1f}"
        x, y, *z = pose.position.tolist()
        return self.label("field", 0, text, (x, y - 8 * self.unit, *z), _FIELD)

    def targets(self, poses: Sequence[Pose], floor: int | None = None) -> list[Marker]:
        """A dot for each; for the first hundred also the name and the 95% ellipse.

        A target on another floor is only a faint dot.
        """
        shown = {pose.floor for pose in poses} if floor is None else {None, floor}
        away = [pose.position for pose in poses if pose.floor not in shown]
        poses = [pose for pose in poses if pose.floor in shown]
        few, dots = poses[:_MOST_LABELS], [pose.position for pose in poses]
        rims = [point for pose in few for point in _ellipse(pose)]
        return [
            self.clear(),
            self.marker("targets", Marker.SPHERE_LIST, 3 * self.unit, _FUSED, dots),
            self.marker("other floors", Marker.SPHERE_LIST, 2 * self.unit, _ELSEWHERE, away),
            self.marker("ellipses", Marker.LINE_LIST, 0.4 * self.unit, _FUSED, rims),
            *(
                self.label("target names", index, pose.target, pose.position.tolist(), _FUSED)
                for index, pose in enumerate(few)
                if pose.target.strip()
            ),
        ]


def mark_dots(places: Points, frame: str) -> Marker:
    """A surveyor's marks, which are drawn before there is a site."""
    return _marker(frame, "marks", Marker.SPHERE_LIST, 0.3, _ANCHOR, places)


def _marker(
    frame: str, name: str, kind: int, size: float, colour: Colour, points: Points
) -> Marker:
    """With a stamp of zero, which RViz reads as "now"."""
    marker = Marker(ns=name, type=kind)
    marker.header.frame_id = frame
    set_point(marker.scale, (size, size, size))
    paint(marker, colour)
    marker.points = [Point(x=float(x), y=float(y), z=float(sum(z))) for x, y, *z in points]
    if kind != Marker.TEXT_VIEW_FACING and not marker.points:
        marker.action = Marker.DELETE
    return marker


def paint(marker: Marker, colour: Colour) -> None:
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = map(float, colour)


def _edges(bounds: Bounds | None) -> list[Array]:
    if bounds is None:
        return []
    ends = np.clip([bounds.low, bounds.high], -_FARTHEST, _FARTHEST)
    axes = np.arange(ends.shape[1])
    corners = np.array(list(product((0, 1), repeat=len(axes))))
    edges = [(a, b) for a, b in product(corners, corners) if (b >= a).all() and (b - a).sum() == 1]
    return [ends[corner, axes] for edge in edges for corner in edge]


def _circle(segments: int) -> Array:
    """Of radius one, as the ends of line segments."""
    angles = np.linspace(0, math.tau, segments + 1).repeat(2)[1:-1]
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _ellipse(pose: Pose) -> Array:
    variances, axes = np.linalg.eigh(pose.covariance[:2, :2])
    circle = _circle(24)
    points = np.tile(pose.position, (len(circle), 1))
    points[:, :2] += (circle * _SIGMAS_FOR_95 * np.sqrt(np.maximum(variances, 0))) @ axes.T
    return points

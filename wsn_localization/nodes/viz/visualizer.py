"""Draws the site and the estimates for RViz, and only what someone is looking at."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription
from visualization_msgs.msg import Marker, MarkerArray

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Box, LevelField, Pose, ZoneEstimate
from wsn_localization.core.inputs import Ranges
from wsn_localization.core.limits import LONGEST_RANGE, MAX_SCAN_READINGS
from wsn_localization.core.names import canonical_anchor
from wsn_localization.io.messages.message import Message
from wsn_localization.io.site_file import load_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.viz.grids import free_space_grid, magnetic_grid, radio_grid
from wsn_localization.nodes.viz.markers import Painter
from wsn_localization.nodes.viz.room_markers import RoomMarkers
from wsn_localization.nodes.viz.trail import Trail
from wsn_localization.settings.node_parameters import FrameParameters, GraphParameters
from wsn_localization.site.magnetic_map import MagneticMap
from wsn_localization.site.radio_map import RadioTables

_PERIOD = 0.25
# Seconds after which a silent target, and a sensor's last reading, are no longer drawn.
_GONE_AFTER, _READING_GONE_AFTER = 10.0, 3.0
_CHOICES = {
    "view.anchor": "The anchor whose radio map is drawn; empty draws the strongest at each place.",
    "view.target": "The tag whose boxes, readings, rooms and path are drawn; empty is the robot.",
    "view.floor": "The floor that is drawn; empty follows the floor of view.target.",
}


@dataclass
class _View:
    """One topic. `draw` gives its message, or None while there is nothing to show."""

    publisher: Publisher
    draw: Callable[[], Message]
    needs: topics.Topic | None
    viewers: int = 0
    changed: bool = True


class VisualizerNode(BaseNode):
    """While a view has no subscriber, the node does not even subscribe to what it is made from."""

    uses_callback_groups = True  # subscriptions come and go

    def __init__(self) -> None:
        super().__init__("visualizer")
        if not (path := self.declare(GraphParameters).site):
            raise InputError("visualizer needs the parameter site: a file that `wsn-loc fit` wrote")
        self._site = site = load_site(Path(path))
        self._frame = frame = self.declare(FrameParameters).global_frame_id
        self._painter = painter = Painter(site, frame)
        self._floor = min(site.floors or site.floor_maps, default=None)
        self._rooms: RoomMarkers | None = None
        self._box: Box | None = None
        self._fingerprint_at = 0.0
        self._zone: ZoneEstimate | None = None
        self._targets: dict[str, tuple[Pose, float]] = {}
        self._ranges: dict[str, tuple[float, float]] = {}  # the range, and when it came
        self._field: tuple[LevelField, float] | None = None
        self._trail, self._true_trail = Trail(frame, painter.unit), Trail(frame, painter.unit)
        self._views: list[_View] = []
        self._inputs: dict[str, Subscription] = {}
        self._chosen: dict[str, str] = {}
        self.add_on_set_parameters_callback(self._choose)
        for name, description in _CHOICES.items():
            # A floor, and the name of a tag or an anchor, may be given as a number.
            descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
            self.declare_parameter(name, "", descriptor)
        self._markers("site", lambda: painter.site(self._floor), None)
        self._markers("rooms", self._draw_rooms, topics.ZONE)
        self._markers("boxes", lambda: painter.boxes(self._box) if self._box else [], topics.BOX)
        self._markers("targets", self._draw_targets, topics.ESTIMATE)
        self._markers("ranges", self._draw_ranges, topics.RANGES)
        self._markers("field", self._draw_field, topics.LEVEL_FIELD)
        self._view("free_space", OccupancyGrid, self._draw_free_space, None)
        self._view("radio_map", OccupancyGrid, self._draw_radio_map, None)
        self._view("magnetic_map", OccupancyGrid, self._draw_magnetic_map, None)
        self._path("path", self._trail, topics.ESTIMATE)
        self._path("true_path", self._true_trail, topics.GROUND_TRUTH)
        self.create_timer(_PERIOD, self._refresh, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _view(
        self, name: str, kind: type, draw: Callable[[], Message], needs: topics.Topic | None
    ) -> None:
        publisher = self.create_publisher(kind, f"viz/{name}", topics.LATCHED)
        self._views.append(_View(publisher, draw, needs))

    def _markers(
        self, name: str, draw: Callable[[], list[Marker]], needs: topics.Topic | None
    ) -> None:
        self._view(name, MarkerArray, lambda: MarkerArray(markers=draw()), needs)

    def _path(self, name: str, trail: Trail, needs: topics.Topic) -> None:
        self._view(name, PathMessage, lambda: trail.message(self._floor), needs)

    def _refresh(self) -> None:
        recent = time.monotonic() - _GONE_AFTER
        for gone in [name for name, (_, seen) in self._targets.items() if seen < recent]:
            del self._targets[gone]
            self._redraw(topics.ESTIMATE)
        recent = time.monotonic() - _READING_GONE_AFTER
        for gone in [name for name, (_, seen) in self._ranges.items() if seen < recent]:
            del self._ranges[gone]
            self._redraw(topics.RANGES)
        if self._field and self._field[1] < recent:
            self._field = None
            self._redraw(topics.LEVEL_FIELD)
        for view in self._views:
            before, view.viewers = view.viewers, view.publisher.get_subscription_count()
            if view.viewers and (view.changed or view.viewers > before):
                view.changed = False
                self.guarded(self._publish)(view)
        needed = {
            view.needs.name: view.needs for view in self._views if view.viewers and view.needs
        }
        # The estimate tells which floor to draw, the rings' height, and where the field was read.
        is_layered = len(self._site.floors) > 1 or self._site.dimensions == 3
        is_watched = any(view.viewers for view in self._views)
        if (is_layered and is_watched) or topics.LEVEL_FIELD.name in needed:
            needed[topics.ESTIMATE.name] = topics.ESTIMATE
        for name in self._inputs.keys() - needed.keys():
            self.destroy_subscription(self._inputs.pop(name))
        for name in needed.keys() - self._inputs.keys():
            self._inputs[name] = self._follow(needed[name])

    def _publish(self, view: _View) -> None:
        if (message := view.draw()) is not None:
            view.publisher.publish(message)

    def _follow(self, topic: topics.Topic) -> Subscription:
        # Best effort, so that a slow display can never hold the localizer up.
        return self.subscribe(topic, partial(self._take, topic), topics.BEST_EFFORT)

    def _take(
        self, topic: topics.Topic, value: Pose | Box | ZoneEstimate | Ranges | LevelField
    ) -> None:
        is_chosen = value.target == self._chosen["view.target"]
        match value:
            case Pose() if topic is topics.GROUND_TRUTH:
                self._true_trail.add(value)
            case Pose():
                self._targets[value.target] = value, time.monotonic()
                if is_chosen:
                    self._trail.add(value)
                if is_chosen and not self._chosen["view.floor"]:
                    self._show_floor(value.floor)
            case Box() if is_chosen:
                self._take_box(value)
            case ZoneEstimate() if is_chosen:
                self._zone = value
            case Ranges() if is_chosen:
                self._take_ranges(value)
            case LevelField() if is_chosen:
                self._field = value, time.monotonic()
        self._redraw(topic)

    def _take_ranges(self, ranges: Ranges) -> None:
        for anchor, metres in zip(ranges.anchors, ranges.ranges.tolist(), strict=False):
            if abs(metres) < LONGEST_RANGE and len(self._ranges) < MAX_SCAN_READINGS:
                self._ranges[canonical_anchor(anchor)] = metres, time.monotonic()

    def _take_box(self, box: Box) -> None:
        # Some methods give the fingerprint's box only with a scan, and motion's boxes outrun it.
        if box.fingerprint is not None:
            self._fingerprint_at = box.t
        elif self._box and 0 <= box.t - self._fingerprint_at < _GONE_AFTER:
            box.fingerprint = self._box.fingerprint
        self._box = box

    def _show_floor(self, floor: int | None) -> None:
        if floor is not None and floor != self._floor:
            self._floor, self._rooms = floor, None
            self._redraw()

    def _redraw(self, topic: topics.Topic | None = None) -> None:
        """The views that are made from that topic, or else all."""
        for view in self._views:
            view.changed |= topic is None or view.needs is topic

    def _choose(self, parameters: list[Parameter]) -> SetParametersResult:
        chosen = {
            p.name: "" if p.value is None else str(p.value)
            for p in parameters
            if p.name in _CHOICES
        }
        anchor = chosen.get("view.anchor")
        if anchor and canonical_anchor(anchor) not in self._site.anchor_columns:
            return SetParametersResult(successful=False, reason=f"the site has no anchor {anchor}")
        if floor := chosen.get("view.floor"):
            if floor not in map(str, (*self._site.floors, *self._site.floor_maps)):
                return SetParametersResult(
                    successful=False, reason=f"the site has no floor {floor}"
                )
            self._show_floor(int(floor))
        if "view.target" in chosen:
            self._ranges.clear()
            self._box = self._zone = self._field = None
            self._trail.clear()
        self._chosen |= chosen
        self._redraw()
        return SetParametersResult(successful=True)

    def _draw_rooms(self) -> list[Marker]:
        self._rooms = self._rooms or RoomMarkers(self._site, self._painter, self._floor)
        return [self._painter.clear(), *self._rooms.coloured(self._zone)]

    def _draw_targets(self) -> list[Marker]:
        return self._painter.targets([pose for pose, _ in self._targets.values()], self._floor)

    def _draw_ranges(self) -> list[Marker]:
        pose, _ = self._targets.get(self._chosen["view.target"], (None, 0.0))
        height = float(pose.position[2]) if pose and len(pose.position) == 3 else None
        return self._painter.rings({name: r for name, (r, _) in self._ranges.items()}, height)

    def _draw_field(self) -> list[Marker]:
        pose, _ = self._targets.get(self._chosen["view.target"], (None, 0.0))
        if pose is None or self._field is None:
            return [self._painter.clear()]
        return [self._painter.field(self._field[0].field, pose)]

    def _draw_magnetic_map(self) -> OccupancyGrid | None:
        if MagneticMap.key not in self._site.models:
            return None
        return magnetic_grid(self._site, self._floor, self._frame)

    def _draw_free_space(self) -> OccupancyGrid | None:
        if self._site.free_space is None and not self._site.floor_maps:
            return None
        return free_space_grid(self._site.plan_of(self._floor), self._frame)

    def _draw_radio_map(self) -> OccupancyGrid | None:
        if RadioTables.key not in self._site.models or not len(self._site.survey):
            return None
        return radio_grid(self._site, self._chosen["view.anchor"], self._floor, self._frame)


def main() -> int:
    return run_node(VisualizerNode)

"""Draws the site and the estimates for RViz, and only what someone is looking at."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from visualization_msgs.msg import MarkerArray

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Box, Pose, ZoneEstimate
from wsn_localization.core.names import canonical_anchor
from wsn_localization.io.site_file import load_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.viz.grids import free_space_grid, radio_grid
from wsn_localization.nodes.viz.markers import Painter
from wsn_localization.nodes.viz.room_markers import RoomMarkers
from wsn_localization.nodes.viz.trail import Trail
from wsn_localization.pipeline.node_parameters import FrameParameters, GraphParameters

_PERIOD = 0.25
_GONE_AFTER = 10.0
_CHOICES = {
    "view.anchor": "The anchor whose radio map is drawn; empty draws the strongest at each place.",
    "view.target": "The tag whose boxes, rooms and path are drawn; empty is the robot.",
}


@dataclass
class _View:
    """One topic. `draw` gives its message, or None while there is nothing to show."""

    publisher: Any
    draw: Callable[[], Any]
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
        self._floor = None if site.survey.floors is None else int(site.survey.floors.min())
        self._rooms: RoomMarkers | None = None
        self._box: Box | None = None
        self._fingerprint_at = 0.0
        self._zone: ZoneEstimate | None = None
        self._targets: dict[str, tuple[Pose, float]] = {}
        self._trail, self._true_trail = Trail(frame, painter.unit), Trail(frame, painter.unit)
        self._views: list[_View] = []
        self._inputs: dict[str, Any] = {}
        self._chosen: dict[str, str] = {}
        self.add_on_set_parameters_callback(self._choose)
        for name, description in _CHOICES.items():
            self.declare_parameter(name, "", ParameterDescriptor(description=description))
        self._markers("site", lambda: painter.site(self._floor), None)
        self._markers("rooms", self._draw_rooms, topics.ZONE)
        self._markers("boxes", lambda: self._box and painter.boxes(self._box), topics.BOX)
        self._markers("targets", self._draw_targets, topics.ESTIMATE)
        self._view("free_space", OccupancyGrid, self._draw_free_space, None)
        self._view("radio_map", OccupancyGrid, self._draw_radio_map, None)
        self._view("path", PathMessage, self._trail.message, topics.ESTIMATE)
        self._view("true_path", PathMessage, self._true_trail.message, topics.GROUND_TRUTH)
        self.create_timer(_PERIOD, self._refresh, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _view(self, name: str, kind: type, draw: Any, needs: topics.Topic | None) -> None:
        publisher = self.create_publisher(kind, f"viz/{name}", topics.LATCHED)
        self._views.append(_View(publisher, draw, needs))

    def _markers(self, name: str, draw: Any, needs: topics.Topic | None) -> None:
        self._view(name, MarkerArray, lambda: MarkerArray(markers=draw() or []), needs)

    def _refresh(self) -> None:
        recent = time.monotonic() - _GONE_AFTER
        for gone in [name for name, (_, seen) in self._targets.items() if seen < recent]:
            del self._targets[gone]
            self._redraw(topics.ESTIMATE)
        for view in self._views:
            before, view.viewers = view.viewers, view.publisher.get_subscription_count()
            if view.viewers and (view.changed or view.viewers > before):
                view.changed = False
                self.guarded(self._publish)(view)
        needed = {
            view.needs.name: view.needs for view in self._views if view.viewers and view.needs
        }
        for name in self._inputs.keys() - needed.keys():
            self.destroy_subscription(self._inputs.pop(name))
        for name in needed.keys() - self._inputs.keys():
            self._inputs[name] = self._follow(needed[name])

    def _publish(self, view: _View) -> None:
        if (message := view.draw()) is not None:
            view.publisher.publish(message)

    def _follow(self, topic: topics.Topic) -> Any:
        # Best effort, so that a slow display can never hold the localizer up.
        return self.subscribe(topic, lambda value: self._take(topic, value), topics.BEST_EFFORT)

    def _take(self, topic: topics.Topic, value: Any) -> None:
        if topic is topics.GROUND_TRUTH:
            self._true_trail.add(value)
        elif topic is topics.ESTIMATE:
            self._targets[value.target] = value, time.monotonic()
        if value.target == self._chosen["view.target"]:
            if topic is topics.BOX:
                self._take_box(value)
            elif topic is topics.ZONE:
                self._zone = value
            elif topic is topics.ESTIMATE:
                self._trail.add(value)
                self._show_floor(value.floor)
        self._redraw(topic)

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

    def _choose(self, parameters: list[Any]) -> Any:
        chosen = {p.name: p.value for p in parameters if p.name in _CHOICES}
        anchor = chosen.get("view.anchor")
        if anchor and canonical_anchor(anchor) not in self._site.anchor_columns:
            return SetParametersResult(successful=False, reason=f"the site has no anchor {anchor}")
        if "view.target" in chosen:
            self._box = self._zone = None
            self._trail.clear()
        self._chosen |= chosen
        self._redraw()
        return SetParametersResult(successful=True)

    def _draw_rooms(self) -> list[Any]:
        self._rooms = self._rooms or RoomMarkers(self._site, self._painter, self._floor)
        return [self._painter.clear(), *self._rooms.coloured(self._zone)]

    def _draw_targets(self) -> list[Any]:
        return self._painter.targets([pose for pose, _ in self._targets.values()])

    def _draw_free_space(self) -> Any:
        return self._site.free_space and free_space_grid(self._site.free_space, self._frame)

    def _draw_radio_map(self) -> Any:
        if not self._site.dimensions:
            return None
        return radio_grid(self._site, self._chosen["view.anchor"], self._floor, self._frame)


def main() -> int:
    return run_node(VisualizerNode)

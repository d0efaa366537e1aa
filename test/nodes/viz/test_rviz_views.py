"""RViz itself is not run. A client subscribes exactly as its configuration says."""

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from shapely.geometry import Polygon, box
from visualization_msgs.msg import Marker, MarkerArray

from wsn_localization.core.estimates import Bounds, Box, LevelField, Pose, ZoneEstimate
from wsn_localization.core.inputs import Ranges
from wsn_localization.io.files.resources import resource_path
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.viz.markers import Painter
from wsn_localization.nodes.viz.room_markers import RoomMarkers
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.magnetic_map import MagneticMap
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone

# From plugins_description.xml of rviz_default_plugins.
MESSAGES = {
    "rviz_default_plugins/Map": OccupancyGrid,
    "rviz_default_plugins/MarkerArray": MarkerArray,
    "rviz_default_plugins/Path": Path,
    "rviz_default_plugins/PoseWithCovariance": PoseWithCovarianceStamped,
}
CONFIG = yaml.safe_load(resource_path("rviz", "wsn_localization.rviz").read_text())


def subscribe_like_rviz(live, display):
    topic = display["Topic"]
    qos = QoSProfile(
        depth=topic["Depth"],
        reliability=ReliabilityPolicy[topic["Reliability Policy"].upper().replace(" ", "_")],
        durability=DurabilityPolicy[topic["Durability Policy"].upper().replace(" ", "_")],
    )
    return live.collect_messages(MESSAGES[display["Class"]], topic["Value"], qos)


def drawn(messages, namespace):
    markers = messages[-1].markers if messages else []
    return [marker for marker in markers if marker.ns == namespace and marker.action == Marker.ADD]


def strongest_place(grid):
    row, column = divmod(int(np.argmax(grid.data)), grid.info.width)
    origin = grid.info.origin.position
    return np.array([origin.x, origin.y]) + np.array([column, row]) * grid.info.resolution


def test_every_display_gets_its_messages_and_nothing_is_done_before_it_asks(live, building_site):
    live.start("visualizer", {"site": str(building_site)})
    live.start_localizer(building_site, {"method": "wknn-interval", "single_process": True})
    live.wait_for_nodes("visualizer")
    assert live.node.get_subscriber_names_and_types_by_node("visualizer", "/") == []

    manager = CONFIG["Visualization Manager"]
    enabled = [display for display in manager["Displays"] if display["Enabled"]]
    views = {d["Topic"]["Value"]: subscribe_like_rviz(live, d) for d in enabled}
    changes = ["imu.rate=10", "imu.orientation=true", "imu.heading_offset=0"]
    live.start("simulator", {"rate": 2.0, "changes": changes, "publish_start": True})
    live.until(lambda: all(views.values()))
    live.until(
        lambda: all(drawn(views["viz/boxes"], n) for n in ("fused", "fingerprint", "motion"))
    )
    live.until(lambda: any("%" in label.text for label in drawn(views["viz/rooms"], "room names")))
    live.until(lambda: drawn(views["viz/targets"], "ellipses"))
    live.until(lambda: all(len(views[f"viz/{n}"][-1].poses) > 1 for n in ("path", "true_path")))
    for message in (messages[-1] for messages in views.values()):
        parts = getattr(message, "markers", [message])
        assert {part.header.frame_id for part in parts} == {
            manager["Global Options"]["Fixed Frame"]
        }
        assert len({(m.ns, m.id) for m in parts if type(m) is Marker}) in (0, len(parts))
    assert len(drawn(views["viz/site"], "anchors")[0].points) == 10
    free = views["viz/free_space"][-1]
    assert (
        np.reshape(free.data, (140, 240)) == 100 * ~load_site(building_site).free_space.free
    ).all()

    choices = [Parameter("view.anchor", value=name).to_parameter_msg() for name in ("no", "A3")]
    answer = live.call(
        SetParameters, "visualizer/set_parameters", SetParameters.Request(parameters=choices)
    )
    assert [result.successful for result in answer.results] == [False, True]
    live.until(lambda: np.linalg.norm(strongest_place(views["viz/radio_map"][-1]) - (23, 1)) < 2)


def view(live, kind, name):
    return live.collect_messages(kind, f"viz/{name}", topics.LATCHED)


def test_the_map_follows_the_target_from_floor_to_floor(live, tmp_path):
    survey = Survey.from_dense(["a"], np.full((3, 1), -50.0), np.eye(3, 2), np.arange(3))
    maps = {floor: FreeSpace(np.ones((2, 5 + floor), bool), 1.0) for floor in (0, 1)}
    save_site(tmp_path / "site.npz", Site(survey, floor_maps=maps))
    live.start("visualizer", {"site": str(tmp_path / "site.npz")})
    grids = view(live, OccupancyGrid, "free_space")
    live.until(lambda: grids)
    assert grids[-1].info.width == 5
    estimates = live.publisher(topics.ESTIMATE)

    def shows(floor, width):
        estimates.publish(topics.ESTIMATE.encode(Pose(1.0, np.ones(2), np.eye(2), floor=floor)))
        return grids[-1].info.width == width

    live.until(lambda: shows(1, 6))
    live.until(lambda: shows(2, 1), "the floor without a map to clear the display")
    choices = [Parameter("view.floor", value=floor).to_parameter_msg() for floor in (7, 0)]
    answer = live.call(
        SetParameters, "visualizer/set_parameters", SetParameters.Request(parameters=choices)
    )
    assert [result.successful for result in answer.results] == [False, True]
    live.until(lambda: shows(2, 5))


def test_a_site_of_anchors_alone_is_drawn_with_a_ring_for_each_range(live, tmp_path):
    empty = Survey.from_dense((), np.zeros((0, 0)), np.zeros((0, 2)))
    save_site(tmp_path / "site.npz", Site(empty, {"u1": np.array([2.0, 1.0, 3.0])}))
    live.start("visualizer", {"site": str(tmp_path / "site.npz")})
    rings, site = view(live, MarkerArray, "ranges"), view(live, MarkerArray, "site")
    publisher = live.publisher(topics.RANGES)
    message = topics.RANGES.encode(Ranges(1.0, ("U1", "stranger"), np.array([5.0, 2.0])))
    live.until(lambda: publisher.publish(message) or drawn(rings, "ranges"))
    (ring,) = drawn(rings, "ranges")
    assert np.allclose([np.hypot(point.x - 2, point.y - 1) for point in ring.points], 4)
    live.until(lambda: drawn(site, "anchors"))
    live.until(lambda: not drawn(rings, "ranges"), "the ring to fade")


def test_the_magnetic_map_is_drawn_and_a_reading_is_compared_with_it(live, tmp_path):
    table = np.zeros((4, 1, 9, 5))
    table[2], table[2, 0, 6, 1] = -40, -50
    magnetic = MagneticMap(np.array([10.0, 0]), 1.0, np.zeros(1), table, 1, 3, 2, np.ones(3))
    survey = Survey.from_dense(["a"], np.full((2, 1), -50.0), np.eye(2))
    save_site(tmp_path / "site.npz", Site(survey, models=magnetic.stored()))
    live.start("visualizer", {"site": str(tmp_path / "site.npz")})
    displays = {d["Name"]: d for d in CONFIG["Visualization Manager"]["Displays"]}
    grids, labels = (subscribe_like_rviz(live, displays[f"Magnetic {n}"]) for n in ("map", "field"))
    live.until(lambda: grids)
    assert strongest_place(grids[-1]) == pytest.approx((16, 1), abs=0.1)
    sent = {
        topics.ESTIMATE: Pose(1.0, np.array([16.0, 1.0]), np.eye(2)),
        topics.LEVEL_FIELD: LevelField(1.0, 0.25, np.array([0, 27e-6, -36e-6]), 0.0),
    }
    pairs = [(live.publisher(topic), topic.encode(value)) for topic, value in sent.items()]
    live.until(lambda: any(to.publish(message) for to, message in pairs) or drawn(labels, "field"))
    assert drawn(labels, "field")[0].text == "45.0 uT, map 50.0"
    live.until(lambda: not drawn(labels, "field"), "the reading to fade")


def site_with(positions, labels=None, zones=()):
    return Site(
        Survey.from_dense(["a"], np.full((2, 1), -50.0), positions, None, labels), {}, zones
    )


def test_a_room_of_any_shape_is_filled_exactly_and_coloured_by_belief():
    shape = (
        box(0, 0, 9, 9).difference(box(5, 5, 9, 9)).difference(Polygon([(1, 1), (3, 1), (2, 3)]))
    )
    site = site_with(
        np.array([(0.5, 0.5), (20, 0)]), np.array(["", "shed"]), (Zone("hall", shape),)
    )
    rooms = RoomMarkers(site, Painter(site, "map"), None)
    hall, name, shed, _ = rooms.coloured(ZoneEstimate(0, "hall", ("hall",), beliefs=(0.8,)))
    corners = np.reshape([(point.x, point.y) for point in hall.points], (-1, 3, 2))
    triangles = [Polygon(triangle) for triangle in corners]
    assert sum(triangle.area for triangle in triangles) == pytest.approx(shape.area)
    assert all(t.exterior.is_ccw and shape.buffer(1e-9).contains(t) for t in triangles)
    assert (name.text, shed.points[0].x) == ("hall\n80%", 20)
    assert hall.color.a > shed.color.a


def test_a_site_with_rooms_only_and_an_unbounded_3d_box_can_be_drawn():
    site = site_with(None, np.array(["hall", "shed"]))
    painter = Painter(site, "map")
    assert [m.text for m in RoomMarkers(site, painter, None).coloured(None)[1::2]] == [
        "hall",
        "shed",
    ]
    fused, absent, _ = painter.boxes(Box(0.0, Bounds(np.zeros(3), np.array([1, 2, np.inf]))))
    assert (len(fused.points), absent.action) == (24, Marker.DELETE)
    assert all(np.isfinite(point.z) for point in fused.points)

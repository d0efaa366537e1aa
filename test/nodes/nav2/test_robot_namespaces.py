"""One robot of a fleet, with its transforms in its namespace as multi-robot Nav2 has them."""

import pytest
from live_graph import LOSSLESS_FLAGS
from tf2_msgs.msg import TFMessage

from wsn_localization.io.bags.reader import Bag
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.nodes.bringup.graph import GraphNode
from wsn_localization.nodes.bringup.simulated import simulator_node
from wsn_localization.nodes.runtime.transform_listener import STATIC_TF

FRAMES = {"global_frame_id": "floor", "odom_frame_id": "r1/odom", "base_frame_id": "r1/base_link"}


def simulate(live, listeners, tf="tf", **parameters):
    nodes = [GraphNode(name, FRAMES) for name in listeners]
    simulator = simulator_node(
        nodes, duration=20.0, rate=10.0, changes=["imu.rate=10"], **parameters
    )
    rules = "__ns:=/r1", f"/tf:={tf}", f"/tf_static:={tf}_static"
    words = [word for rule in rules for word in ("-r", rule)]
    assert live.start("simulator", simulator.parameters, words).wait(300) == 0


def links_in(messages):
    return {(x.header.frame_id, x.child_frame_id) for m in list(messages) for x in m.transforms}


def test_the_localizer_finds_its_transforms_in_its_namespace(live, building_site):
    frames = [f"--set={name}={frame}" for name, frame in FRAMES.items()]
    flags = "--nav2", "--single-process", "--namespace", "r1", *frames, *LOSSLESS_FLAGS
    live.cli("run", building_site, *flags)
    shared, own = (live.collect_messages(TFMessage, name) for name in ("/tf", "/r1/tf"))
    fixed = live.collect_messages(TFMessage, "/r1/tf_static", STATIC_TF)
    simulate(live, ["amcl"])
    live.until(lambda: links_in(own) == {("floor", "r1/odom"), ("r1/odom", "r1/base_link")})
    assert links_in(fixed) == {("r1/base_link", "r1/imu_link")}
    live.until(lambda: live.facts("r1/amcl").get("odometry frame from") == "tf")
    assert live.facts("r1/amcl")["IMU mounting"] == "from r1/base_link to r1/imu_link"
    assert not shared


@pytest.mark.parametrize(
    ("tf", "flags"),
    [("tf", []), ("/fleet/tf", ["--remap=/tf:=/fleet/tf", "--remap=tf_static:=/fleet/tf_static"])],
)
def test_survey_and_record_follow_the_namespace_and_a_remapped_tf(live, tf, flags):
    flags = ["--namespace", "r1", "--global-frame", "floor", "--base-frame", "r1/base_link", *flags]
    survey = live.cli("survey", "-o", live.folder / "survey.csv", "--scans", 10, *flags)
    recorder = live.cli("record", "-o", live.folder / "bag", *flags)
    simulate(live, ["surveyor", "recorder"], tf, publish_map_tf=True)
    assert (survey.wait(120), live.stop(recorder)) == (0, 0)
    assert len(read_survey(live.folder / "survey.csv")) == 10
    names = {
        record.name for record in Bag(live.folder / "bag").records(["rssi", "tf", "tf_static"])
    }
    assert names == {"rssi", "tf", "tf_static"}

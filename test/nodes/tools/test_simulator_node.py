"""The simulator node, over DDS."""

import numpy as np
import pytest
from bag_files import transform
from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan
from wsn_localization.io.messages.geometry import seconds
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.transform_listener import STATIC_TF
from wsn_localization.nodes.tools.simulator import SIMULATED_EPOCH
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario, parse_changes


def test_it_publishes_the_whole_scenario_with_a_clock_and_transforms(live):
    changes = ["run.duration=6", "imu.rate=20", "imu.mounting_rpy=[3.141592653589793, 0, 0]"]
    expected = list(Simulation(load_scenario("building", parse_changes(changes))).inputs())
    scans, samples, wheels, truth, starts = map(
        live.collect, (topics.RSSI, topics.IMU, topics.ODOM, topics.GROUND_TRUTH, topics.START)
    )
    clock, moving = live.collect_messages(Clock, "/clock"), live.collect_messages(TFMessage, "/tf")
    fixed = live.collect_messages(TFMessage, "/tf_static", STATIC_TF)
    parameters = {"changes": changes, "rate": 6.0, "publish_clock": True, "publish_start": True}
    assert live.start("simulator", parameters).wait(120) == 0
    live.until(lambda: list(map(len, (scans, samples, wheels, moving))) == [13, 121, 121, 121])
    live.until(lambda: len(truth) == 61 and seconds(clock[-1].clock) == SIMULATED_EPOCH + 6)
    assert [s.rssi.tolist() for s in scans] == [
        v.rssi.tolist() for v in expected if type(v) is Scan
    ]
    forces = [value.acceleration for value in expected if type(value) is ImuSample]
    assert [sample.acceleration for sample in samples] == forces
    assert (np.diff([seconds(tick.clock) for tick in clock]) >= 0).all()
    assert starts[0].position.tolist() == truth[0].position.tolist()
    (mounting,), (last,) = fixed[0].transforms, moving[-1].transforms
    assert (mounting.child_frame_id, mounting.transform.rotation.x) == (
        "imu_link",
        pytest.approx(1),
    )
    assert (last.header.frame_id, last.transform.translation.x) == ("odom", wheels[-1].x)


def test_it_drives_by_cmd_vel_until_a_wall_stops_it(live):
    truth, lasers = live.collect(topics.GROUND_TRUTH), live.collect_messages(LaserScan, "scan")
    wheels = live.collect_messages(topics.ODOM.message, "odom")
    commands, backwards, broken = live.node.create_publisher(Twist, "cmd_vel", 10), Twist(), Twist()
    backwards.linear.x, broken.linear.x = -1.0, np.nan
    live.start("simulator", {"drive": True, "rate": 4.0, "changes": ["imu=null"]})
    live.until(lambda: commands.publish(backwards) or (truth and truth[-1].position[0] < 0.31))
    until = truth[-1].t + 1
    live.until(lambda: commands.publish(backwards) or truth[-1].t > until)
    live.until(lambda: commands.publish(broken) or "dropped: not finite" in live.facts("simulator"))
    assert truth[-1].position == pytest.approx((0.25, 2), abs=0.01)
    assert wheels[-1].pose.pose.position.x == pytest.approx(-2.25, abs=0.15)
    assert np.median([x for w in wheels if (x := w.twist.twist.linear.x) < -0.5]) < -0.9
    assert lasers[-1].ranges[0] == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("source", ["/tf", "gazebo/pose"])
def test_it_makes_radio_for_a_pose_from_elsewhere(live, source):
    changes = [f"ranges.{name}=0" for name in ("noise", "bias", "wall_excess", "loss")]
    ranges, truth = live.collect(topics.RANGES), live.collect(topics.GROUND_TRUTH)
    settings = {"true_pose": source, "true_pose_origin": [4, 1, np.pi / 2], "changes": changes}
    live.start("simulator", {"scenario": "uwb", **settings})
    kind = TFMessage if source == "/tf" else topics.ODOM.message
    outside, stamps = live.node.create_publisher(kind, source, 10), iter(np.arange(5, 1e4, 0.03))

    def move():
        t = next(stamps)
        link = transform(t, "odom", "base_link", (2.0, -1.0))
        outside.publish(
            link if source == "/tf" else topics.ODOM.encode(OdometrySample(t, 2, -1, 0))
        )

    live.until(lambda: move() or (len(ranges) > 5 and truth), "ranges")
    assert (*truth[-1].position, truth[-1].yaw) == pytest.approx((5, 3, np.pi / 2))
    assert ranges[-1].ranges[0] == pytest.approx(np.linalg.norm([4, 2, 2.4]), abs=1e-3)
    assert ranges[-1].t - ranges[-2].t == pytest.approx(0.2)
    assert not live.node.count_publishers("odom")

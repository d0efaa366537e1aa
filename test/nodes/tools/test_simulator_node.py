"""The simulator node, over DDS."""

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from wsn_localization.core.inputs import ImuSample, Scan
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

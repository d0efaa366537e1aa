"""The simulated robot drives on the stand-in's map -> odom, over DDS."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from live_graph import LOSSLESS
from simulated_input import RADIO_ONLY, Feed, building, reached
from stand_ins.transform_buffer import errors_of_lookups, links
from tf2_msgs.msg import TFMessage

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.inputs import OdometrySample, Scan, Start
from wsn_localization.io.profiles import load_settings
from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.bringup.graph import start_settings
from wsn_localization.nodes.bringup.simulated import surveyed_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.tools.demo_driver import GOAL_REACHED
from wsn_localization.nodes.tools.simulator import SIMULATED_EPOCH
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario, parse_changes

STAND_IN = load_settings("robot") | LOSSLESS | {"nav2.mode": "amcl"}
ONE_PROCESS = STAND_IN | {"single_process": True, "use_sim_time": True}
AT_THE_START = start_settings(Start(0.0, np.array([2.5, 2.0]), 0.0))
DRIVEN = {"drive": True, "publish_clock": True}
UWB = ["ranges.wall_excess=0", "ranges.bias=0", "odometry.start=[30, 0, 2]"]


@pytest.fixture(scope="module")
def uwb_site(tmp_path_factory):
    path = tmp_path_factory.mktemp("uwb") / "site.npz"
    save_site(path, surveyed_site(Simulation(load_scenario("uwb", parse_changes(UWB)))))
    return path


def test_it_arrives_with_tf_alone_a_far_origin_and_no_heading(live, uwb_site):
    changes = [*UWB, "route.legs=[[[10, 2]], [[7, 2], [6, 3.5]]]"]
    tf, truth = live.collect_messages(TFMessage, "/tf"), live.collect(topics.GROUND_TRUTH)
    poses, goals = live.collect(topics.AMCL_POSE), live.collect(GOAL_REACHED)
    nodes = live.start_localizer(uwb_site, STAND_IN, only=("inertial", "amcl"))
    run = {"scenario": "uwb", "changes": changes, "drive": True, "rate": 2.0}
    live.start("simulator", run, ["-r", "odom:=unheard"])
    live.until(lambda: "heading is unknown" in live.reports["amcl"].message, "the warning")
    live.until(lambda: poses[-1].t > poses[0].t + 3)
    assert live.reports["amcl"].level == DiagnosticStatus.WARN
    assert np.ptp(links(tf, "odom")[2]) == 0

    assert live.start("demo_driver", run).wait(120) == 0
    live.wait_for_nodes(*nodes)
    assert live.reports["amcl"].message == "ok"
    assert live.facts("inertial")["odometry from"] == "/tf"
    assert len(goals) == 2
    for goal in goals:
        stop = min(list(truth), key=lambda pose: abs(pose.t - goal.t))
        assert np.linalg.norm(stop.position - goal.position) < 0.4
    times, misses, _ = errors_of_lookups(tf, list(truth))
    # Until the heading is found and its correction is due, the robot may go the opposite way.
    assert misses.max() < 2.0
    assert np.median(misses[times > goals[0].t]) < 0.12


def test_the_transform_holds_still_while_the_robot_turns_on_the_spot(live, uwb_site):
    exact = [f"odometry.{name}=0" for name in ("scale_error", "yaw_drift", "yaw_noise")]
    tf, truth = live.collect_messages(TFMessage, "/tf"), live.collect(topics.GROUND_TRUTH)
    poses = live.collect(topics.AMCL_POSE)
    commands = live.node.create_publisher(TwistStamped, "cmd_vel", 10)
    live.start_localizer(uwb_site, ONE_PROCESS | AT_THE_START)
    run = {"scenario": "uwb", "changes": [*UWB, *exact, "ranges.rate=7"], "rate": 2.0}
    live.start("simulator", DRIVEN | run | {"enable_stamped_cmd_vel": True})
    live.until(lambda: reached(poses, SIMULATED_EPOCH + 2), "poses")
    turn = TwistStamped()
    turn.twist.angular.z = 1.0
    live.until(lambda: commands.publish(turn) or reached(poses, SIMULATED_EPOCH + 8), "the turn")
    stated, truth = list(poses), list(truth)
    true_yaws = np.unwrap([pose.yaw for pose in truth])
    assert np.ptp(true_yaws) > 3
    assert np.ptp(links(tf, "odom")[2]) < 0.02
    expected = np.interp([pose.t for pose in stated], [pose.t for pose in truth], true_yaws)
    errors = np.abs(wrap_angle(np.array([pose.yaw for pose in stated]) - expected))
    assert np.quantile(errors, 0.9) < 0.02  # the rest is where the turn begins


def test_no_motion_input_and_a_lost_robot_are_errors(live, building_site):
    sent = live.collect_messages(DiagnosticArray, "/diagnostics")
    settings = {"single_process": True, "nav2.odometry_wait": 1.0}
    live.start_localizer(building_site, STAND_IN | AT_THE_START | settings)
    feed, stamps = Feed(live, (Scan, OdometrySample)), iter(np.arange(1003, 1e4, 0.01))
    feed(building(3, RADIO_ONLY).inputs(1000))

    def reports(level, words):
        return live.reports["amcl"].level == level and words in live.reports["amcl"].message

    def stand_still():
        feed([OdometrySample(next(stamps), 0.0, 0.0, 0.0)])

    live.until(lambda: reports(DiagnosticStatus.ERROR, "no odom -> base_link on /tf"), "the cause")
    assert DiagnosticStatus.OK not in {array.status[0].level for array in sent[:2]}
    live.until(lambda: stand_still() or reports(DiagnosticStatus.OK, "ok"), "odometry to mend it")
    stamps = iter(np.arange(next(stamps), 1e4, 0.5))  # and the radio stays silent
    live.until(lambda: stand_still() or reports(DiagnosticStatus.ERROR, "is lost"), "the error")

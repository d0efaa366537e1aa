"""With UWB ranges and odometry, the stand-in is fine enough for Nav2's stock goal tolerance."""

from itertools import groupby

import numpy as np
import pytest
from live_graph import LOSSLESS
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from simulated_input import Feed, reached
from stand_ins.transform_buffer import links
from tf2_msgs.msg import TFMessage

from wsn_localization.core.inputs import OdometrySample, Ranges
from wsn_localization.io.profiles import load_settings
from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.bringup.simulated import surveyed_site
from wsn_localization.nodes.nav2.map_transform import planar_link
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.tools.simulator import SIMULATED_EPOCH
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario, parse_changes

DURATION, GOAL_TOLERANCE = 90.0, 0.25
STEP, AHEAD = 0.5, 1.0  # seconds; a transform is stamped ahead of the clock


def play_in_lockstep(live, simulation, poses, tf):
    """Each step waits for its pose and its transform, so a slow machine gives the same result."""
    feed, clock = (
        Feed(live, (Ranges, OdometrySample)),
        live.node.create_publisher(Clock, "/clock", 1),
    )
    odometry = live.node.create_publisher(TFMessage, "/tf", topics.RELIABLE)
    live.until(lambda: odometry.get_subscription_count() > 1, "a listener beside this test")

    def play(values):
        for value in values:
            feed([value])
            if isinstance(value, OdometrySample):
                link = planar_link(value.t, "odom", "base_link", (value.x, value.y), value.yaw)
                odometry.publish(TFMessage(transforms=[link]))
        now = values[-1].t
        live.until(lambda: reached(poses, now - STEP / 2), "a pose")
        tick = Clock(clock=Time(seconds=now).to_msg())
        live.until(lambda: clock.publish(tick) or is_sent(now + AHEAD), "a transform")

    def is_sent(t):
        return np.any(links(tf[-50:], "odom")[0] >= t - 1e-3)

    for _, values in groupby(simulation.inputs(SIMULATED_EPOCH), lambda value: value.t // STEP):
        play(list(values))


# Walls lengthen most of this building's ranges, and only a site made from walks is told so.
@pytest.mark.parametrize("change", ["walks.count=4", "seed=0"], ids=["walked", "anchors alone"])
def test_the_stand_in_stays_within_the_goal_tolerance(live, change):
    simulation = Simulation(
        load_scenario("uwb", parse_changes([change]) | {"run.duration": DURATION})
    )
    save_site(live.folder / "site.npz", surveyed_site(simulation))
    settings = load_settings("robot") | LOSSLESS | {"nav2.mode": "amcl", "use_sim_time": True}
    settings |= {"single_process": True, "transform_tolerance": AHEAD}
    poses, tf = live.collect(topics.AMCL_POSE), live.collect_messages(TFMessage, "/tf")
    live.start_localizer(live.folder / "site.npz", settings)
    play_in_lockstep(live, simulation, poses, tf)

    def misses(times, places):
        truth = simulation.poses_at(np.array(times) - SIMULATED_EPOCH)
        return np.abs(places - np.array([complex(*pose.position) for pose in truth]))

    stated = list(poses)
    assert stated[0].t < SIMULATED_EPOCH + 1 and len(stated) > 4 * DURATION
    of_poses = misses([p.t for p in stated], np.array([complex(*p.position) for p in stated]))

    # What Nav2 steers by: map -> odom, interpolated as tf2 does, times odom -> base_link.
    (stamps, origins, turns), (times, places, _) = links(tf, "odom"), links(tf, "base_link")
    turned = np.exp(1j * np.interp(times, stamps, turns)) * places
    of_transforms = misses(times, np.interp(times, stamps, origins) + turned)
    assert np.mean(of_poses <= GOAL_TOLERANCE) >= 0.95
    assert np.mean(of_transforms <= GOAL_TOLERANCE) >= 0.95
    assert "no rssi" not in live.reports["amcl"].message

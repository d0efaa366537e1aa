"""With UWB ranges and odometry, the stand-in is fine enough for Nav2's stock goal tolerance."""

import numpy as np
import pytest
from live_graph import LOSSLESS
from tf2_msgs.msg import TFMessage
from transform_buffer import links

from wsn_localization.io.profiles import load_settings
from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.bringup.simulated import surveyed_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.tools.simulator import SIMULATED_EPOCH
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario, parse_changes

DURATION, GOAL_TOLERANCE = 90.0, 0.25


# Walls lengthen most of this building's ranges, and only a site made from walks is told so.
@pytest.mark.parametrize("change", ["walks.count=4", "seed=0"], ids=["walked", "anchors alone"])
def test_the_stand_in_stays_within_the_goal_tolerance(live, change):
    simulation = Simulation(load_scenario("uwb", parse_changes([change])))
    save_site(live.folder / "site.npz", surveyed_site(simulation))
    settings = load_settings("robot") | LOSSLESS | {"nav2.mode": "amcl", "use_sim_time": True}
    # Between processes, five times real time would make the odometry five times as late.
    settings["single_process"] = True
    poses, tf = live.collect(topics.AMCL_POSE), live.collect_messages(TFMessage, "/tf")
    nodes = live.start_localizer(live.folder / "site.npz", settings)
    run = {"scenario": "uwb", "duration": DURATION, "rate": 5.0, "publish_clock": True}
    assert (
        live.start("simulator", {**run, "changes": [change], "wait_for": list(nodes)}).wait(300)
        == 0
    )
    live.until(lambda: poses and poses[-1].t >= SIMULATED_EPOCH + DURATION - 1, "the last pose")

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

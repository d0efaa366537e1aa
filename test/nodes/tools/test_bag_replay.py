"""A recorded bag replays to the estimates that were computed live."""

import json

import numpy as np
from live_graph import LOSSLESS

from wsn_localization.cli.main import main
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.io.bags import read_bag_estimates
from wsn_localization.io.estimates import read_estimates
from wsn_localization.io.profiles import load_settings
from wsn_localization.nodes.bringup.graph import graph_nodes
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.tools.simulator import SIMULATED_EPOCH

DURATION = 16.0
# The IMU lies on its side, which only /tf_static tells.
CHANGES = ["imu.rate=25", "imu.mounting_rpy=[1.5708, 0, 0]", "odometry.rate=10"]
SETTINGS = {**LOSSLESS, "single_process": True, "targets.max_lag": DURATION}


def localize_live(live, site, start_source, record=None):
    """Runs the localizer until the source has ended and its last stamp has an estimate."""
    poses = live.collect(topics.ESTIMATE)
    nodes = {"recorder": live.cli("record", "-o", record)} if record else {}
    nodes |= live.start_localizer(site, {**load_settings("robot"), **SETTINGS})
    live.wait_for_nodes(*nodes)
    assert start_source().wait(120) == 0
    live.until(lambda: poses and poses[-1].t >= SIMULATED_EPOCH + DURATION)
    live.wait_for_nodes(*nodes)
    assert [live.stop(node) for node in nodes.values()] == [0] * len(nodes)
    return Trajectory.from_poses(poses)


def distances(live, offline):
    """Between the two estimates at each scan."""
    stamps = SIMULATED_EPOCH + np.arange(1, DURATION + 0.1, 0.5) + 1e-3
    ours, theirs = (np.searchsorted(track["t"], stamps) - 1 for track in (live, offline))
    return np.hypot(*(live[axis][ours] - offline[axis][theirs] for axis in "xy"))


def test_a_recorded_bag_replays_to_the_same_estimates(live, building_site, tmp_path, capsys):
    site, bag, out = building_site, tmp_path / "bag", tmp_path / "out.csv"
    source = {"duration": DURATION, "rate": 4.0, "changes": CHANGES, "publish_clock": True}

    def simulate():
        return live.start("simulator", source)

    def play():
        return live.cli("play", bag, "--rate", 4)

    localize_live(live, site, simulate, record=bag)
    recorded = Trajectory.from_estimates(read_bag_estimates(bag))
    played = localize_live(live, site, play)
    assert main(["track", str(site), str(bag), "--profile", "robot", "-o", str(out)]) == 0

    for track in (recorded, played):
        apart = distances(track, read_estimates(out))
        # A live node may publish a pose just before a scan reaches it; the next pose makes up for
        # that. The last one rests on every input of the run.
        assert np.median(apart) < 1e-3
        assert apart[-1] < 1e-3
    capsys.readouterr()
    assert main(["evaluate", str(bag), str(bag), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["mean_m"] < 2


def test_a_replay_waits_for_a_node_that_is_slow_to_start(live, building_site, tmp_path):
    assert main(["simulate", "building", "--duration", "2", "-o", str(tmp_path)]) == 0
    settings = {"site": str(building_site), **LOSSLESS}
    early, late = graph_nodes(settings, only=("fingerprint", "inertial"))
    live.start(early.name, early.parameters)
    player = live.cli("play", tmp_path / "run", "--rate", 4)
    live.until(lambda: "waiting for inertial" in live.output(player), "the player to know of it")
    live.start(late.name, late.parameters)
    assert player.wait(120) == 0
    live.until(lambda: live.facts("inertial").get("imu messages") == "201", "every sample")
    live.until(lambda: live.facts("fingerprint")["rssi messages"] == "5", "every scan")

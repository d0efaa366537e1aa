"""The stand-in under Nav2's lifecycle manager, with a robot's own parameter file."""

import numpy as np
import psutil
from bond.msg import Status
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from live_graph import LOSSLESS_FLAGS
from simulated_input import RADIO_ONLY, building, error_of
from stand_ins.lifecycle_manager import BOND_TIMEOUT, LifecycleManager, change_state, state_of
from stand_ins.nav2_files import IGNORED, nav2_file
from tf2_msgs.msg import TFMessage

from wsn_localization.core.inputs import OdometrySample
from wsn_localization.nodes.runtime import topics

EPOCH = 1000.0
INITIAL_POSITION = (20.0, 11.0)


def run_amcl(live, site, *flags):
    run = live.cli("run", site, "--nav2", "--single-process", *LOSSLESS_FLAGS, *flags)
    live.until(lambda: "ready" in live.output(run), "amcl to start")
    return run


def kill_amcl(run):
    [amcl] = psutil.Process(run.pid).children()
    amcl.kill()


def wait_for_respawn(live, run):
    live.until(lambda: live.output(run).count("ready") == 2, "amcl to start again")
    # Until DDS has told of the new node, a request would go to the dead one.
    live.reports.clear()
    live.until(lambda: live.reports, "the new node's diagnostics")


def test_a_managed_amcl_bonds_refuses_and_comes_back_without_its_stale_pose(live, building_site):
    flags = "--profile", nav2_file(live.folder), "--set", "nav2.autostart=false"
    run, manager = run_amcl(live, building_site, *flags), LifecycleManager(live)
    poses, tf = live.collect(topics.AMCL_POSE), live.collect_messages(TFMessage, "/tf")
    report = live.until(lambda: live.reports.get("amcl"), "diagnostics")
    assert report.level == DiagnosticStatus.WARN and "unconfigured" in report.message
    for refused in (Transition.TRANSITION_ACTIVATE, Transition.TRANSITION_DEACTIVATE, 0, 99):
        assert not change_state(live, "amcl", refused)
    assert not change_state(live, "amcl", label="cleanup")

    assert manager.startup()
    live.until(lambda: "not active" not in live.reports["amcl"].message, "better diagnostics")
    odometry, stamps = live.publisher(topics.ODOM), iter(np.arange(EPOCH, EPOCH + 1e4, 0.01))

    def stand_still():
        odometry.publish(topics.ODOM.encode(OdometrySample(next(stamps), 0.0, 0.0, 0.0)))

    live.until(lambda: stand_still() or (poses and tf), "the initial pose")
    assert np.allclose(poses[0].position, INITIAL_POSITION, atol=0.5)
    assert {link.child_frame_id for sent in tf for link in sent.transforms} == {"wheels"}
    assert not manager.bond.is_broken()

    kill_amcl(run)
    live.until(manager.bond.is_broken, "the bond to break")
    wait_for_respawn(live, run)
    manager.hard_reset()
    assert manager.startup()
    simulation, rssi = building(120, RADIO_ONLY), live.publisher(topics.RSSI)
    scans, before = simulation.inputs(2 * EPOCH), len(poses)

    def stand_and_scan():
        stand_still()
        if len(poses) == before and (scan := next(scans, None)):
            rssi.publish(topics.RSSI.encode(scan))

    live.wait_for_nodes("amcl")
    live.until(lambda: stand_and_scan() or len(poses) > before, "a pose after the respawn")
    assert np.linalg.norm(poses[before].position - INITIAL_POSITION) > 8
    assert error_of(simulation, poses[before], 2 * EPOCH) < 6
    assert not manager.bond.is_broken()
    assert live.output(run).count(IGNORED) == live.output(run).count("alpha1") == 1

    assert manager.change(Transition.TRANSITION_DEACTIVATE)
    live.until(lambda: manager.bond.has_left, "the bond's last message")


def test_an_amcl_that_started_itself_yields_to_a_manager_and_outlives_one_with_no_bond(
    live, building_site
):
    run = run_amcl(live, building_site, "--namespace", "robot1")
    beats = live.collect_messages(Status, "/robot1/bond")
    live.until(lambda: len(beats) > 1, "heartbeats in the namespace")
    assert (beats[0].id, beats[0].active) == ("amcl", True)
    assert beats[0].heartbeat_period < BOND_TIMEOUT / 2  # which is how long the manager waits
    assert not change_state(live, "/robot1/amcl", Transition.TRANSITION_CONFIGURE)
    assert state_of(live, "/robot1/amcl").label == "active"

    manager = LifecycleManager(live, namespace="/robot1", bonds=False)
    assert manager.startup()
    assert not manager.change(Transition.TRANSITION_CONFIGURE)

    kill_amcl(run)
    wait_for_respawn(live, run)
    live.until(lambda: "becoming active again" in live.output(run), "amcl to resume")
    assert state_of(live, "/robot1/amcl").label == "active"
    assert manager.startup()  # as one does whose own reset came while the node was down


def test_a_node_that_ros_gives_the_whole_file_names_what_it_ignores(live, building_site):
    words = "--params-file", str(nav2_file(live.folder))
    node = live.start("amcl", {"site": str(building_site)}, words)
    live.until(lambda: "ready" in live.output(node), "amcl to start")
    assert live.output(node).count(IGNORED) == 1

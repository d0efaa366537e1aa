"""`wsn-loc run`: its processes, their parameters, and how they end."""

import signal

import numpy as np
import psutil
import pytest
from live_graph import LOSSLESS_FLAGS
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from simulated_input import RADIO_ONLY, Feed, building, error_of, offline_outputs, reached

from wsn_localization.cli.main import main
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan
from wsn_localization.io.profiles import load_settings
from wsn_localization.nodes.bringup.graph import graph_nodes
from wsn_localization.nodes.runtime import topics
from wsn_localization.pipeline.registry import METHODS

NODES = ("fingerprint", "inertial", "kalman_fusion", "interval_fusion", "zoning")


def process_of(run, node):
    return next(child for child in psutil.Process(run.pid).children() if node in child.cmdline())


def test_the_graph_computes_what_the_pipeline_does_and_outlives_a_killed_node(live, building_site):
    run = live.cli("run", building_site, "--profile", "robot", *LOSSLESS_FLAGS)
    poses, boxes, zones = map(live.collect, (topics.ESTIMATE, topics.BOX, topics.ZONE))
    standard, fixes = live.collect(topics.POSE), live.collect(topics.FIX)
    feed = Feed(live, (Scan, ImuSample, OdometrySample))
    live.wait_for_nodes(*NODES)
    simulation = building(120, {"imu.rate": 50})
    values = list(simulation.inputs(100.0))
    feed(value for value in values if value.t == 100)
    # Until the wheels are heard the IMU stands in for them, which would give other poses.
    live.until(lambda: live.facts("inertial")["odom messages"] == "1", "the wheels")
    for second in range(100, 115):  # in step, so that no topic trails by more than max_lag
        feed(value for value in values if second <= value.t < second + 1 and value.t > 100)
        live.until(lambda t=second + 0.5: reached(poses, t) and reached(fixes, t), "poses")
    expected = offline_outputs(
        building_site, load_settings("robot"), (v for v in values if v.t < 115)
    )
    live.until(lambda: all(reached(out, expected[-1].t) for out in (poses, boxes, zones, standard)))
    live.until(lambda: np.allclose(poses[-1].position, expected[-1].position, atol=0.05), "a match")
    assert np.all(np.diff([pose.t for pose in poses]) > 0)
    assert np.all(boxes[-1].bounds.low < standard[-1].position)
    assert np.all(boxes[-1].bounds.high > standard[-1].position)
    assert zones[-1].candidates

    names = live.call(ListParameters, "kalman_fusion/list_parameters").result.names
    assert {"site", "global_frame_id", "targets.max_lag"} <= set(names)
    own = [name for name in names if name not in ("use_sim_time", "start_type_description_service")]
    request = DescribeParameters.Request(names=own)
    described = live.call(DescribeParameters, "kalman_fusion/describe_parameters", request)
    assert len(described.descriptors) == len(own)
    assert all(descriptor.description for descriptor in described.descriptors)

    process_of(run, "kalman_fusion").kill()
    live.until(lambda: "starting it again" in live.output(run), "the respawn")
    live.wait_for_nodes("kalman_fusion")
    seconds = iter(range(115, 220))

    def feed_a_second():
        second = next(seconds)
        feed(value for value in values if second <= value.t < second + 1)
        return second + 0.5

    while not reached(zones, 116):  # what is sent before the nodes have met again is lost
        feed_a_second()
        live.wait_for_nodes("kalman_fusion")
    for _ in range(12):
        t = feed_a_second()
        live.until(lambda t=t: reached(zones, t) and reached(poses, t), "zones again")
    assert error_of(simulation, poses[-1], 100.0) < 3

    children = psutil.Process(run.pid).children()
    assert len(children) == len(NODES)
    assert live.stop(run, signal.SIGTERM) == 0
    assert not any(child.is_running() for child in children)
    assert "Traceback" not in live.output(run)


def test_one_process_in_a_namespace_with_a_remapped_topic_and_a_start(live, building_site):
    flags = ("--namespace", "r1", "--remap", "rssi:=/radio", "--start", "2.5,2", "--single-process")
    run = live.cli("run", building_site, *flags, *LOSSLESS_FLAGS)
    poses = live.collect_messages(topics.POSE.message, "/r1/pose", decode=topics.POSE.decode)
    radio = live.node.create_publisher(topics.RSSI.message, "/radio", topics.RELIABLE)
    live.wait_for_nodes("r1/localizer")
    radio.publish(topics.RSSI.encode(next(building(1, RADIO_ONLY).inputs(100.0))))
    live.until(lambda: poses, "a pose")
    assert poses[0].position == pytest.approx([2.5, 2], abs=0.05)
    request = GetParameters.Request(names=["initial_pose.y"])
    assert (
        live.call(GetParameters, "/r1/localizer/get_parameters", request).values[0].double_value
        == 2
    )

    [child] = psutil.Process(run.pid).children()
    run.kill()
    live.until(lambda: not child.is_running() or child.status() == "zombie", "the orphan's end")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_node_ends_cleanly_however_often_it_is_told_to(live, building_site, number):
    [node] = live.start_localizer(building_site, only=["inertial"]).values()
    live.until(lambda: node.send_signal(number) or node.poll() is not None, "the end")
    assert node.returncode == 0
    assert "Traceback" not in live.output(node)


def test_a_node_refuses_a_bad_parameter_by_name(live, building_site):
    node = live.start("inertial", {"site": str(building_site), "input.max_wait": -1})
    assert node.wait(120) == 2
    assert "input.max_wait is -1.0, below its minimum" in live.output(node)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--only", "kalman"], "no node 'kalman'"),
        (["--namespace", "my robot"], "not a ROS name"),
        (["--nav2", "--seed-amcl"], "choose one"),
    ],
)
def test_run_refuses_bad_flags_before_it_starts_anything(building_site, capsys, flags, cause):
    assert main(["run", str(building_site), *flags]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_graph_with_one_amcl(method):
    names = [node.name for node in graph_nodes({"method": method, "nav2.mode": "amcl"})]
    assert len(set(names)) == len(names)
    assert "amcl" in names
    with pytest.raises(InputError):
        graph_nodes({"method": method}, only=["amcl"])

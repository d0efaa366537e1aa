"""The launch files under ROS's launch packages, which a stock ROS has and the wheels lack."""

import os
import re
import sys
from pathlib import Path
from urllib.request import urlopen

import mosquitto_broker
import pytest
import yaml
from stand_ins.lifecycle_manager import LifecycleManager
from stand_ins.nav2_files import IGNORED, nav2_file
from tf2_msgs.msg import TFMessage

from wsn_localization.cli.main import main
from wsn_localization.io.files.resources import resource_path

pytest.importorskip("launch_ros", reason="ROS's launch packages are not installed")

# A robot's own launch file. It includes ours before it declares its params_file.
ROBOT = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace

path, pushed, *words = sys.argv[1:]
ours = IncludeLaunchDescription(path, launch_arguments=[word.split(":=") for word in words])
service = LaunchService(noninteractive=True)
service.include_launch_description(LaunchDescription([
    GroupAction([PushRosNamespace(pushed), ours]) if pushed else ours,
    DeclareLaunchArgument("params_file", default_value="the robot's own"),
    LogInfo(msg=["params_file is ", LaunchConfiguration("params_file")]),
]))
sys.exit(service.run())
"""


def launch(live, name, pushed="", **arguments):
    path = resource_path("launch", name if name.endswith(".py") else f"{name}.launch.py")
    words = [f"{key}:={value}" for key, value in arguments.items()]
    (live.folder / "robot.py").write_text(ROBOT)
    live.environment |= {"ROS_LOG_DIR": str(live.folder), "PYTHONUNBUFFERED": "1"}
    return live.spawn([sys.executable, str(live.folder / "robot.py"), str(path), pushed, *words])


def test_the_robots_launch_file_keeps_its_own_params_file(live, building_site):
    process = launch(live, "robot", site=building_site, single_process=True)
    live.wait_for_nodes("localizer")
    assert live.stop(process) == 0
    assert "params_file is the robot's own" in live.output(process)


def test_nav2s_file_namespace_and_manager_are_taken_as_they_come(live, building_site):
    arguments = {"site": building_site, "params_file": nav2_file(live.folder), "namespace": "r1"}
    process = launch(live, "nav2", "r1", **arguments, namespaced_tf=True, single_process=True)
    manager = LifecycleManager(live, namespace="/r1")
    live.wait_for_nodes("r1/amcl")
    assert manager.startup()
    live.collect_messages(TFMessage, "/r1/tf", publishers=1)
    assert not live.node.count_publishers("/tf")
    assert live.output(process).count(IGNORED) == 1


def test_the_bring_up_starts_nav2s_two_nodes_and_leaves_amcl_to_the_manager(live, building_site):
    """Scripts stand in for Nav2's programs, and show what those would be given."""
    prefix = live.folder / "nav2"
    index = prefix / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for name in ("map_server", "lifecycle_manager"):
        (index / f"nav2_{name}").touch()
        program = prefix / "lib" / f"nav2_{name}" / name
        program.parent.mkdir(parents=True)
        program.write_text(f'#!/bin/sh\necho "$@" > {prefix}/{name}.words\n')
        program.chmod(0o755)
    live.environment["AMENT_PREFIX_PATH"] = f"{prefix}:{os.environ['AMENT_PREFIX_PATH']}"
    arguments = {"site": building_site, "map": "/maps/map.yaml", "single_process": True}
    launch(live, "localization_launch.py", **arguments, namespace="r1")
    live.wait_for_nodes("r1/amcl")
    assert live.facts("r1/amcl")["lifecycle state"] == "unconfigured"
    assert LifecycleManager(live, namespace="/r1").startup()

    def given(name):
        words = (prefix / f"{name}.words").read_text().split()
        assert {"__ns:=/r1", "/tf:=tf"} <= set(words)
        file = Path(words[words.index("--params-file") + 1])
        [(node, section)] = yaml.load(file.read_text(), yaml.FullLoader).items()
        return node, section["ros__parameters"]

    expected = {"use_sim_time": False, "yaml_filename": "/maps/map.yaml"}
    assert given("map_server") == ("/r1/map_server", expected)
    node, manager = given("lifecycle_manager")
    assert node == "/r1/lifecycle_manager_localization"
    assert manager["autostart"] and list(manager["node_names"]) == ["map_server", "amcl"]


@pytest.mark.skipif(not mosquitto_broker.PROGRAM, reason=mosquitto_broker.MISSING)
def test_the_page_and_the_bridge_are_started_by_their_arguments(live, building_site):
    with mosquitto_broker.Mosquitto(live.folder) as broker:
        client = broker.start().client("wsn/keys/state")
        arguments = {"site": building_site, "profile": "tag", "single_process": True}
        process = launch(live, "robot", **arguments, web=0, mqtt=broker.address, mqtt_allow="keys")
        live.wait_for_nodes("localizer", "web", "mqtt_bridge")
        scan = [{"target": "keys", "anchor": f"a{n}", "rssi": -50 - 5 * n} for n in range(5)]
        live.until(lambda: client.publish("wsn/rssi", scan) or client.messages, "a state")
        link = live.until(lambda: re.search(r"http://127\.0\.0\.1:\d+", live.output(process)))
        with urlopen(link[0]) as page:
            assert page.headers.get_content_type() == "text/html"
        assert live.stop(process) == 0


def test_a_replay_ends_with_its_recording_and_fails_with_a_bad_one(live, building_site):
    assert main(["simulate", "building", "--duration", "5", "-o", str(live.folder)]) == 0
    arguments = {"site": building_site, "single_process": True, "rate": 5}
    good = launch(live, "replay", bag=live.folder / "run", **arguments)
    assert good.wait(300) == 0, live.output(good)
    (live.folder / "bad.mcap").write_text("not a bag")
    bad = launch(live, "replay", bag=live.folder / "bad.mcap", **arguments)
    assert bad.wait(300) != 0
    assert "player failed with status 2" in live.output(bad)


def test_a_simulation_says_that_it_is_fitting_and_takes_the_frame_names(live):
    tf = live.collect_messages(TFMessage, "/tf")
    arguments = {"params_file": nav2_file(live.folder), "single_process": True}
    process = launch(live, "simulation", duration=6, rate=2, **arguments)
    assert process.wait(300) == 0, live.output(process)
    assert "Fitting a site" in live.output(process)
    links = {(x.header.frame_id, x.child_frame_id) for sent in tf for x in sent.transforms}
    assert links == {("map", "wheels"), ("wheels", "base_footprint")}

"""From launch arguments to a graph, which needs none of ROS's launch packages."""

import pytest
from stand_ins.nav2_files import nav2_file

from wsn_localization.core.errors import InputError
from wsn_localization.nodes.bringup.arguments import COMMON, localizer, own_namespace


def graph(**given):
    defaults = {name: default for name, (default, _) in COMMON.items()}
    nodes = localizer(defaults | {name: str(value) for name, value in given.items()})
    return {node.name: node.parameters for node in nodes}


def test_arguments_win_over_this_packages_file_and_that_over_nav2s(tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text("transform_tolerance: 2\nuse_sim_time: true\n")
    files = {"params_file": nav2_file(tmp_path), "wsn_params_file": own, "nav2": "True"}
    amcl = graph(**files)["amcl"]
    assert (amcl["odom_frame_id"], amcl["transform_tolerance"]) == ("wheels", 2.0)
    assert amcl["use_sim_time"] and not graph(**files, use_sim_time="False")["amcl"]["use_sim_time"]


def test_the_page_and_the_bridge_join_when_asked_for():
    assert not {"web", "mqtt_bridge"} & graph().keys()
    assert graph(web=0)["web"]["web.host"] == "127.0.0.1"
    pytest.importorskip("paho.mqtt.client")
    bridge = graph(mqtt="127.0.0.1", mqtt_allow="a,b", mqtt_robot="12")["mqtt_bridge"]
    assert (bridge["mqtt.allow"], bridge["mqtt.robot"]) == (["a", "b"], "12")
    with pytest.raises(InputError, match="takes no user name or password"):
        graph(mqtt="me:secret@127.0.0.1")


@pytest.mark.parametrize(
    ("asked", "pushed", "expected"),
    [
        ("", "", ("", "")),
        ("r1", "", ("r1", "/r1")),
        ("r1", "/r1", ("", "/r1")),
        ("", "/r1", ("", "/r1")),
        ("r1", "/ar1", ("r1", "/ar1/r1")),
        ("/r2", "/r1", ("/r2", "/r2")),
    ],
)
def test_a_namespace_that_is_both_pushed_and_passed_counts_once(asked, pushed, expected):
    assert own_namespace(asked, pushed) == expected

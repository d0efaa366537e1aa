"""Parameter files that other packages read too."""

from dataclasses import dataclass

import pytest
import yaml
from stand_ins.nav2_files import IGNORED, nav2_file

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.io.files.resources import resource_path
from wsn_localization.settings import checked as settings
from wsn_localization.settings.checked import checked_settings


@pytest.fixture
def read(tmp_path):
    def read(sections, **options):
        text = "".join(f"{node}:\n  ros__parameters: {{{v}}}\n" for node, v in sections.items())
        (tmp_path / "p.yaml").write_text(text)
        return checked_settings(tmp_path / "p.yaml", {}, **options)

    return read


def test_of_a_whole_nav2_file_only_what_applies_in_the_amcl_section_is_taken(tmp_path, caplog):
    assert checked_settings(nav2_file(tmp_path), {}) == {
        "base_frame_id": "base_footprint",
        "odom_frame_id": "wheels",
        "transform_tolerance": 0.5,
        "set_initial_pose": True,
        "initial_pose.x": 20.0,
        "initial_pose.y": 11.0,
        "initial_pose.yaw": 1.0,
    }
    [warning] = caplog.messages
    assert warning.endswith(IGNORED)


@pytest.mark.parametrize("heading", ["/{}/amcl", "{}/amcl", "/**/{}/amcl", "/{}/**"])
def test_a_namespace_picks_its_robot(read, heading):
    fleet = {heading.format(robot): f"base_frame_id: {robot}" for robot in ("r1", "r2")}
    assert read(fleet, namespace="r1") == {"base_frame_id": "r1"}
    assert read(fleet, namespace="/r2") == {"base_frame_id": "r2"}


def test_a_fleets_file_with_no_namespace_chosen(read):
    fleet = {f"/{robot}/amcl": f"base_frame_id: {robot}" for robot in ("r1", "r2")}
    with pytest.raises(InputError, match="choose a robot with --namespace"):
        read(fleet)
    assert read(fleet | {"amcl": "base_frame_id: own"}) == {"base_frame_id": "own"}


def test_a_robots_own_section_wins_over_the_one_for_all_robots(read):
    fleet = {"/r1/amcl": "base_frame_id: r1", "/**/amcl": "base_frame_id: any, tf_broadcast: false"}
    assert read(fleet, namespace="r1") == {"base_frame_id": "r1", "tf_broadcast": False}
    assert read(fleet, namespace="r2") == {"base_frame_id": "any", "tf_broadcast": False}


def test_a_renamed_node_of_this_package_is_still_read(read):
    assert read({"my_localizer": "base_frame_id: cart"}) == {"base_frame_id": "cart"}
    beside_nav2 = {"my_localizer": "targets.limit: 5", "map_server": "yaml_filename: m.yaml"}
    assert read(beside_nav2) == {"targets.limit": 5}


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"/**": "base_frame: cart"}, "did you mean base_frame_id"),
        ({"amcl": "alpha1: 0.2, targets.limt: 5"}, "did you mean targets.limit"),
        ({"amcl": "alpha1: 0.2, transform_tolerance: -1"}, "below its minimum"),
        (
            {"/**": "tf_broadcast: true, tf_broadcast: false"},
            "line 2: 'tf_broadcast' is given twice",
        ),
        ({"amcl": "use_sim_time: maybe"}, "true or false"),
    ],
)
def test_mistakes_in_this_packages_parameters_are_still_refused(read, sections, cause):
    with pytest.raises(InputError, match=cause):
        read(sections)


def test_a_key_that_another_node_repeats_is_no_error(read):
    assert read({"amcl": "tf_broadcast: false", "planner": "a: 1, a: 2"}) == {"tf_broadcast": False}


def test_a_file_for_other_nodes_gives_nothing_and_says_so(read, caplog):
    assert read({"camera": "fps: 30"}) == {}
    assert "has no section" in caplog.text
    assert read({"/**": "fps: 30"}, shared=True) == {}


def test_a_retired_parameter_is_accepted_with_a_warning(monkeypatch, caplog):
    @dataclass(frozen=True)
    class Old(Parameters):
        gain: float = parameter(1.0, "A gain.", retired="it is learned")

    monkeypatch.setattr(settings, "_groups", lambda: {"gain": Old})
    assert checked_settings(None, {"gain": "2"}) == {}
    assert "gain no longer has an effect: it is learned" in caplog.text


def test_the_file_for_robot_localization_has_that_nodes_name():
    text = resource_path("config", "nav2", "robot_localization.yaml").read_text()
    assert list(yaml.safe_load(text)) == ["ekf_filter_node"]

"""The names that programs may rely on. A change here breaks them."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from auto_cases import simulate, site_of

import wsn_localization as wsn
from wsn_localization import api
from wsn_localization.cli.main import main

RELEASED = {
    "fit": "survey anchors zones map_yaml",
    "load_site": "path",
    "save_site": "path site",
    "read_run": "path",
    "Localizer": "site method profile parameters",
    "Scan": "t anchors rssi age target",
    "ImuSample": "t acceleration angular_velocity orientation target",
    "OdometrySample": "t x y yaw target",
    "Trends": "t anchors approaching target",
    "Start": "t position yaw covariance yaw_variance target",
    "Estimate": "t target pose box zone",
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_arguments_keep_their_names_and_places(name):
    released = RELEASED[name].split()
    assert list(inspect.signature(getattr(wsn, name)).parameters)[: len(released)] == released


def test_the_package_offers_the_api_and_loads_it_only_when_asked():
    assert wsn.__all__ == api.__all__
    script = "import sys, wsn_localization; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "building", "--duration", "5", "-o", "sim"]) == 0
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert site_of().zone_names[0] in capsys.readouterr().out


def test_one_input_at_a_time_ends_where_the_whole_run_does():
    values = list(simulate(seconds=5).inputs())
    stepped, whole = (wsn.Localizer(site_of(), profile="robot") for _ in range(2))
    last = [estimate for value in values for estimate in stepped.update(value)][-1]
    assert last.pose.position.tolist() == list(whole.track(values))[-1].pose.position.tolist()


def test_parameters_are_checked_and_bad_input_is_counted():
    with pytest.raises(wsn.InputError, match=r"did you mean fusion\.speed"):
        wsn.Localizer(site_of(), parameters={"speed": 1.0})
    parameters = {"box.coverage": 0.9, "inertial.mounting_rpy": (0, 0, 1e-7)}
    localizer = wsn.Localizer(site_of(), parameters=parameters)
    assert localizer.update(wsn.Scan(1.0, ["a0", "a1"], [-50])) == []
    assert localizer.drops() == {"arrays of unequal length": 1}
    assert localizer.update(wsn.Scan(2.0, ["a0", "a1"], [-50, -60]))[0].box.coverage == 0.9

"""A quick run of each command that needs no broker. `make test-wheel` runs these on the pure wheel,
with the oldest Python and libraries that we support."""

import re
import sys
import urllib.request
from pathlib import Path

import pytest
from no_ros import Command

import wsn_localization
from wsn_localization.cli.main import COMMANDS, main
from wsn_localization.drivers.extras import has_ros
from wsn_localization.io.estimates import read_estimates
from wsn_localization.pipeline.registry import METHODS

pytestmark = pytest.mark.skipif(has_ros(), reason="`make test-wheel` runs these, without ROS")
PREMISES = "--map map.yaml --zones zones.geojson"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert main(line.split()) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    return run


def mean_error(figures):
    return float(re.search(r"(?im)^mean\b\D*([\d.]+)", figures)[1])


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_loads(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: wsn-loc {command}" in capsys.readouterr().out


def test_the_demo(tmp_path):
    with Command(tmp_path, "demo --duration 30") as demo:
        assert mean_error(demo.finish()) < 3.0
    for name in ("track.png", "report.html", "site.npz", "bag/metadata.yaml"):
        assert (tmp_path / "demo-output" / name).stat().st_size


def test_a_survey_to_a_report_by_each_method(cli):
    cli("simulate building -o . --set run.duration=15")
    cli(f"fit survey.csv --anchors anchors.csv {PREMISES} -o site.npz")
    cli("locate site.npz run/rssi.csv -o places.csv")
    for method in sorted(set(METHODS) - {"binary", "inertial"}):
        cli(f"track site.npz run --profile robot --method {method} -o {method}.csv")
        assert len(read_estimates(f"{method}.csv")) > 5
    cli("track site.npz run --profile robot --smooth -o track.csv")
    figures = cli("evaluate track.csv run/truth.csv --site site.npz --report report.html")
    assert mean_error(figures) < 3.0


def test_a_walk_to_a_track(cli):
    walk = "--set walks.count=1 --set walks.duration=60 --set walks.marks=6"
    cli(f"simulate walks -o . {walk} --set run.duration=10")
    cli(f"fit walks/walk0 {PREMISES} --profile pedestrian -o site.npz")
    cli("track site.npz run --profile pedestrian -o track.csv")
    assert len(read_estimates("track.csv")) > 5


def test_ranges_to_a_track(cli):
    cli("simulate uwb -o . --set run.duration=15")
    cli(f"fit --anchors anchors.csv {PREMISES} -o site.npz")
    cli("track site.npz run --profile robot -o track.csv")
    assert mean_error(cli("evaluate track.csv run/truth.csv")) < 1.0


def test_learning_without_a_survey(cli):
    cli("simulate no-survey -o . --set run.duration=60")
    cli(f"learn run --anchors anchors.csv {PREMISES} -o site.npz")
    assert wsn_localization.load_site("site.npz").dimensions == 2


def test_a_reproduction(cli):
    cli("reproduce thesis-iv-1 --trials 1 -o plots")
    assert Path("plots/thesis-iv-1.png").stat().st_size


def test_the_editor_serves_its_page(cli, tmp_path):
    cli("simulate uwb -o . --set run.duration=1")
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with Command(tmp_path, "edit --map map.yaml --web 0") as edit:
        link = edit.says(r"http://\S+")[0]
        assert b"<html" in fetch(link).read()
        assert b'"rooms"' in fetch(f"{link}api/site").read()
        edit.stop()


def test_a_node_says_that_it_needs_ros(monkeypatch, capsys):
    from wsn_localization.nodes.main import main as node

    monkeypatch.setattr(sys, "argv", ["node", "wifi_scanner"])
    assert node() == 2
    assert "wifi_scanner needs ROS" in capsys.readouterr().err

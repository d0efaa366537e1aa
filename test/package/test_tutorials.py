"""The tutorials work as they are written. test/setup/ follows the one that is done in a browser."""

import re

import pytest
from tutorials import PAGES, run, simulated_commands

# What each extra is needed for.
USES = {
    "web": r"--web|wsn-loc (setup|edit)",
    "mqtt": r"--mqtt",
    "serial": r"nodes dwm1001",
    "ble": r"nodes ble_scanner",
}


def figures(table, label):
    row = re.search(rf"(?im)^{label}.*", table)[0]
    return [float(figure) for figure in re.findall(r"\d+\.\d+", row)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial_installs_the_extras_that_it_uses_and_shows_what_to_expect(page):
    text = page.read_text(encoding="utf-8")
    installed = re.search(r'pip install "\.\[(.*)\]"', text)[1].split(",")
    assert {extra for extra, use in USES.items() if re.search(use, text)} <= set(installed)
    assert "](../pictures/" in text and simulated_commands(page.stem)


@pytest.mark.tutorial
def test_a_robot_reaches_its_goals_on_anchors_that_one_drive_placed(live, tmp_path):
    printed = [run(line, tmp_path, live.environment) for line in simulated_commands("uwb")]
    misses = [float(miss) for miss in re.findall(r"stopped (\S+) m off", printed[-1])]
    assert len(misses) == 5 and max(misses) < 0.6, printed[-1]


@pytest.mark.tutorial
def test_a_phone_is_tracked_better_than_by_nearest_neighbours(live, tmp_path):
    *_, table, demo = [run(line, tmp_path, live.environment) for line in simulated_commands("wifi")]
    ours, theirs = figures(table, "mean error")
    assert ours < min(theirs, 2.0) and figures(demo, "mean error")[0] < 2.0
    assert "These data are simulated" in (tmp_path / "report.html").read_text()

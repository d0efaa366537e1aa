"""Watch and Survey in Chromium, with real nodes behind them."""

import csv
import itertools
import re
import signal
from urllib.parse import urlsplit

import numpy as np
import pytest
from browsers import MARKUP, opened
from shapely.geometry import box

from wsn_localization.cli.main import main
from wsn_localization.core.inputs import Scan
from wsn_localization.io.maps import write_map
from wsn_localization.io.runs import read_marks, read_run, write_run
from wsn_localization.io.zones import write_zones
from wsn_localization.nodes.runtime import topics
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.zones import Zone

ANCHORS = np.array([[0, 0], [6, 0], [12, 0], [0, 8], [6, 8], [12, 8]])
LANES = [(1, 1), (11, 1), (11, 3), (1, 3), (1, 5), (11, 5), (11, 7), (1, 7)]
BLUE = [37, 99, 235]


def link_of(live, process):
    return live.until(lambda: re.search(r"The page is at (\S+)", live.output(process)))[1]


def scan_at(t, place, rng):
    distances = np.hypot(np.linalg.norm(ANCHORS - place, axis=1), 1.0)
    levels = -40 - 25 * np.log10(distances) + rng.normal(0, 1.5, len(ANCHORS))
    return Scan(t, (MARKUP, *"bcdef"), levels)


def start_survey(live, *words):
    write_map(live.folder / "map.yaml", FreeSpace(np.ones((80, 120), bool), 0.1))
    process = live.cli(
        "survey", "-o", live.folder / "walk", "--map", live.folder / "map.yaml", *words
    )
    link = link_of(live, process)
    live.wait_for_nodes("surveyor")
    return process, link


def test_a_simulated_target_moves_on_the_plan(live, chromium, building_site):
    graph = live.cli("run", building_site, "--profile", "tag", "--single-process", "--web", "0")
    poses = live.collect(topics.ESTIMATE)
    link = link_of(live, graph)
    with opened(chromium, link) as desktop, opened(chromium, link, "phone") as phone:
        live.wait_for_nodes("localizer", "web")
        changes = ["imu=null", "odometry=null"]
        drive = live.start("simulator", {"duration": 20.0, "rate": 5.0, "changes": changes})
        phone.shows("#targets", "robot")
        assert drive.wait(120) == 0
        assert poses[0].position[0] < 6 and poses[-1].position[0] > 9
        live.wait_for_nodes("web")
        assert int(live.facts("web")["estimate messages"]) >= 0.9 * len(poses)
        for tab in (desktop, phone):
            tab.shows("#targets", "robotlab")
            tab.until(lambda tab=tab: tab.colour(poses[-1].position) == BLUE)
            assert tab.colour(poses[0].position) != BLUE
    assert live.stop(graph) == 0


def test_a_tapped_survey_gives_a_site_that_localizes(live, chromium, monkeypatch):
    write_zones(zones := live.folder / "zones.geojson", [Zone("west", box(0, 0, 6, 8))])
    process, link = start_survey(live, "--web", "0", "--zones", zones)
    rssi, rng, walk = live.publisher(topics.RSSI), np.random.default_rng(0), live.folder / "walk"
    t, sent = 1000.0, 0
    with opened(chromium, link, "phone") as tab:
        for count, (start, end) in enumerate(itertools.pairwise([LANES[0], *LANES]), 1):
            # A slow walker in quick time, so that the moments that a tap takes count for little.
            for place in np.linspace(start, end, 3 + round(3 * np.ptp([start, end], axis=0).max())):
                t, sent = t + 3.0, sent + 1
                rssi.publish(topics.RSSI.encode(scan_at(t, place, rng)))
            tab.shows("#heard", MARKUP.replace(" ", ""))  # an anchor's name holds no spaces
            tab.tap(end)
            tab.shows("#progress", f"{sent} scans")
            tab.press("I am here")
            tab.shows("#progress", f"{count} mark")
            t = read_marks(walk)[-1].t
        # Green where the walk went, and amber where it did not.
        assert tab.until(lambda: tab.colour((4.5, 1.5))[0] < 240 or tab.colour((4.5, 0.5))[0] < 240)
        assert tab.colour((0.3, 2.5))[0] > 250 > tab.colour((0.3, 2.5))[2]
        assert int(re.fullmatch(r"west(\d+) scans", tab.text("#rooms"))[1]) > sent / 3
        tab.tap((3, 3))
        tab.press("I am here")
        tab.shows("#progress", "9 marks")
        tab.press("Undo")
        tab.shows("#progress", "8 marks")
    live.stop(process, signal.SIGKILL)
    assert np.array([mark.position for mark in read_marks(walk)]) == pytest.approx(
        np.array(LANES), abs=0.1
    )
    monkeypatch.chdir(live.folder)
    places = np.linspace((2, 2), (10, 6), 40)
    write_run("later", [scan_at(t, place, rng) for t, place in enumerate(places, 1)])
    assert main(["fit", "walk", "--map", "map.yaml", "-o", "site.npz"]) == 0
    assert main(["track", "site.npz", "later", "-o", "track.csv"]) == 0
    with open("track.csv") as file:
        rows = {float(row["t"]): (float(row["x"]), float(row["y"])) for row in csv.DictReader(file)}
    assert np.linalg.norm([rows[t] for t in range(1, 41)] - places, axis=1).mean() < 1.0


def test_a_room_picked_while_the_survey_is_dead_is_not_lost(live, chromium):
    write_zones(zones := live.folder / "zones.geojson", [Zone(MARKUP, box(0, 0, 6, 8))])
    process, link = start_survey(live, "--web", "0", "--zones", zones)
    rssi, rng, walk = live.publisher(topics.RSSI), np.random.default_rng(0), live.folder / "walk"
    with opened(chromium, link, allowed=["net::ERR"]) as tab:
        rssi.publish(topics.RSSI.encode(scan_at(1000.0, (1, 1), rng)))
        tab.shows("#progress", "1 scan,")
        tab.page.locator("#rooms button").click()
        tab.shows("#progress", "1 mark")
        live.stop(process, signal.SIGKILL)
        tab.shows("#connection", "Reconnecting")
        tab.page.get_by_label("Another room").fill("cellar")
        tab.press("Enter")
        tab.shows("#progress", "1 change still to be sent")
        # A phone that sleeps may drop the page altogether.
        tab.page.goto("about:blank")
        start_survey(live, "--web", urlsplit(link).port, "--zones", zones)
        tab.page.goto(link)
        tab.shows("#progress", "1 scan, 6 anchors, 2 marks")
    first, second = read_marks(walk)
    assert (first.zone, second.zone, len(list(read_run(walk)))) == (MARKUP, "cellar", 1)
    assert 1000 <= first.t < second.t < 1120

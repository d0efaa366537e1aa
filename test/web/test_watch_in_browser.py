"""Watch, in Chromium, fed without ROS."""

import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from browsers import MARKUP, SCREENS, opened, serving
from shapely.geometry import box

from wsn_localization.core.estimates import Bounds, Box, Pose, ZoneEstimate
from wsn_localization.core.targets import TargetParameters
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone
from wsn_localization.web.watch import WatchPage

BLUE, WHITE, RED = [37, 99, 235], [255, 255, 255], [220, 38, 38]


def two_floors():
    levels, places = np.array([[-40.0, -80.0], [-80.0, -40.0]]), np.array([[1.0, 1], [11, 7]])
    survey = Survey.from_dense(["cellar", MARKUP], levels, places, np.array([0, 1]))
    anchors = {"cellar": np.array([1.0, 7, 0]), MARKUP: np.array([11.0, 7, 0])}
    maps = {floor: FreeSpace(np.ones((80, 120), bool), 0.1) for floor in (0, 1)}
    site = Site(survey, anchors, (Zone(MARKUP, box(0, 0, 2, 2), 0),), floor_maps=maps)
    return WatchPage(site, TargetParameters())


def show(page, name, x, y, floor=0, lost=False, age=0.0):
    pose = Pose(1.0, np.array([x, y], float), np.diag([1.0, 0.1]), name, floor=floor, lost=lost)
    page.show(pose, time.monotonic() - age)


@pytest.mark.parametrize("screen", SCREENS)
def test_a_target_shows_with_its_regions_its_room_and_its_floor(chromium, screen):
    page = two_floors()
    with serving(page) as server, opened(chromium, server.links[0], screen) as tab:
        show(page, MARKUP, 6, 4)
        page.show(
            Box(1.0, Bounds(np.array([3, 1.0]), np.array([9, 6.0])), MARKUP), time.monotonic()
        )
        zone = ZoneEstimate(1.0, MARKUP, ("hall", MARKUP), (0, 1), (0.1, 0.87), (1, 1), 0, MARKUP)
        page.show(zone, time.monotonic())
        tab.shows("#targets", f"{MARKUP}{MARKUP} 87% · floor 0")
        tab.until(lambda: tab.colour((6, 4)) == BLUE)
        # The ellipse reaches 2.45 m along x and 0.77 m along y.
        assert [tab.colour(at) != WHITE for at in ((8.2, 4), (8.7, 4), (6, 3))] == [1, 0, 0]
        assert any(tab.colour((x, 1)) != WHITE for x in np.arange(5, 5.4, 0.05))

        show(page, MARKUP, 6, 4, lost=True)
        tab.shows("#target-count", "1 lost")
        tab.until(lambda: tab.colour((6, 4)) == WHITE)

        show(page, MARKUP, 4, 5, floor=1)
        page.report("fingerprint", [f"silent anchors: {MARKUP}", "no rssi for 20 s"])
        tab.shows("#notices", "No readings for 20 seconds")
        tab.shows("#faults", f"{MARKUP}not heard")
        tab.until(lambda: [tab.colour((4, 5)), tab.colour((11, 7))] == [BLUE, RED])
        tab.press("Floor 0")
        tab.until(lambda: [tab.colour((4, 5)), tab.colour((11, 7))] == [WHITE, WHITE])

        show(page, "keys", 9, 2, age=100)
        tab.shows("#targets", "keysnot heard for 1")


def test_two_thousand_tags_are_drawn_found_and_pinched(chromium):
    page = two_floors()
    for index, (x, y) in enumerate(np.random.default_rng(0).uniform((0, 0), (12, 4), (2000, 2))):
        show(page, f"tag{index}", x, y)
    with serving(page) as server, opened(chromium, server.links[0], "phone") as tab:
        tab.shows("#more", "The first 50 of 2,000 targets")
        show(page, "tag1999", 6, 6)
        tab.until(lambda: tab.colour((6, 6)) != WHITE)
        tab.page.get_by_role("searchbox").fill("tag1999")
        assert tab.page.locator("#targets button").count() == 1
        scale = tab.view("return view.scale")
        tab.swipe([(150, 200), (210, 200)], [(120, 200), (240, 200)])
        assert tab.view("return view.scale") == pytest.approx(2 * scale)


def test_the_page_finds_a_restarted_server_by_itself(chromium):
    first, second = two_floors(), two_floors()
    with serving(first) as server, opened(chromium, server.links[0], allowed=["net::ERR"]) as tab:
        tab.shows("#connection", "Live")
        server.close()
        tab.shows("#connection", "Reconnecting")
        with serving(second, port=urlsplit(server.links[0]).port):
            show(second, "cart", 5, 5)
            tab.shows("#targets", "cart")


def test_the_printed_link_opens_a_page_that_needs_a_token(chromium):
    with serving(two_floors(), "127.0.0.2") as server, opened(chromium, server.links[0]) as tab:
        tab.shows("#connection", "Live")
        assert "token" in server.links[0] and "token" not in tab.page.url
        assert not tab.page.evaluate("document.cookie")


def test_a_site_of_rooms_only_lists_who_is_where(chromium):
    survey = Survey.from_dense(["a"], np.array([[-50.0]]), zones=np.array(["hall"]))
    page = WatchPage(Site(survey), TargetParameters())
    page.show(ZoneEstimate(1.0, "hall", ("hall",), (1,), (0.9,), (1,), 0, "keys"), time.monotonic())
    with serving(page) as server, opened(chromium, server.links[0]) as tab:
        tab.shows("#targets", "keyshall 90%")
        assert tab.page.locator("#plan").is_hidden()

"""Survey, in Chromium, fed without ROS."""

from contextlib import closing

import numpy as np
from browsers import opened, serving

from wsn_localization.core.inputs import Ranges
from wsn_localization.io.runs import read_marks
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.surveying.progress import Progress
from wsn_localization.surveying.walk import Walk
from wsn_localization.surveying.walk_log import WalkLog
from wsn_localization.web.plans import grid_plan
from wsn_localization.web.survey import SurveyPage

SPACE = FreeSpace(np.ones((80, 120), bool), 0.1)


def test_a_mark_made_offline_keeps_the_time_and_the_floor_of_its_tap(chromium, tmp_path):
    with closing(WalkLog(tmp_path)) as log:
        walk = Walk(log, {0: SPACE, 1: SPACE}, None)
        walk.add(Ranges(500.0, ("door",), np.array([2.5])))
        page = SurveyPage(walk, tmp_path, [grid_plan(floor, SPACE) for floor in (0, 1)], ())
        with (
            serving(page) as server,
            opened(chromium, server.links[0], "phone", allowed=["net::ERR", "400"]) as tab,
        ):
            tab.shows("#progress", "1 scan")
            tab.page.context.set_offline(True)
            tab.press("Floor 1")
            tab.tap((3, 4))
            tab.press("I am here")
            tab.shows("#progress", "1 change still to be sent")
            tapped_by = walk.now()
            assert not read_marks(tmp_path)
            tab.page.context.set_offline(False)
            tab.shows("#progress", "1 mark")
            tab.page.get_by_label("Another room").fill("unknown")
            tab.press("Enter")
            tab.shows("#message", "Not saved: the name 'unknown' is kept")
    (mark,) = read_marks(tmp_path)
    assert (mark.floor, mark.position.round().tolist()) == (1, [3, 4])
    assert 499 < mark.t <= tapped_by


def test_a_robots_survey_shows_its_coverage_and_takes_no_marks(chromium, tmp_path):
    progress = Progress({None: SPACE}, None)
    page = SurveyPage(progress, tmp_path, [grid_plan(None, SPACE)], ())
    progress.coverage(None).add(["a"], np.array([2.5, 2.5]), "")
    with serving(page) as server, opened(chromium, server.links[0]) as tab:
        tab.shows("#progress", "1 scan, 1 anchor, 1 m², 1% of the map")
        # Green has less red than the white floor, and amber less blue.
        tab.until(lambda: tab.colour((2.5, 2.5))[0] < 240 < tab.colour((5.5, 2.5))[0])
        assert tab.colour((5.5, 2.5))[2] < 240
        assert tab.page.locator("#here").is_hidden() and not page.actions()

"""What Watch sends to a browser."""

import numpy as np
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.targets import TargetParameters
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.web.health import Health
from wsn_localization.web.watch import WatchPage


def watch_page(**limits):
    survey = Survey.from_dense(["a"], np.array([[-50.0]]), np.zeros((1, 2)))
    return WatchPage(Site(survey), TargetParameters(**limits))


def show(page, name, x, heard=0.0):
    page.show(Pose(1.0, np.array([x, 0.0]), np.eye(2), name), heard)


def places(frame):
    return {row["name"]: row["at"][0] for row in frame["targets"]}


def test_each_browser_gets_the_newest_of_what_it_has_not_seen():
    page = watch_page()
    quick, slow = page.feed(), page.feed()
    show(page, "a", 1)
    show(page, "b", 2)
    assert places(quick()) == {"a": 1, "b": 2}
    show(page, "a", 3)
    with pytest.raises(InputError, match="not finite"):
        show(page, "b", np.nan)
    assert [places(quick()), places(quick())] == [{"a": 3}, {}]
    assert places(slow()) == {"a": 3, "b": 2}


def test_targets_are_limited_and_forgotten():
    page = watch_page(limit=2, forget_after=10.0)
    for name in "abc":
        show(page, name, 0)
    assert places(page.feed()()).keys() == {"b", "c"}
    show(page, "c", 0, heard=11.0)
    assert places(page.feed()()).keys() == {"c"}


def test_diagnostics_become_sentences_and_a_dead_node_is_named():
    health = Health()
    health.report("zoning", ["dropping: repeated stamp"], 0.0)
    warnings = ["silent anchors: a, b", "anchors that disagree with the map: c", "odd"]
    health.report("fingerprint", warnings, 20.0)
    assert health.summary(21.0) == {
        "notices": [
            "Not heard any more: a, b. Check the power.",
            "Probably moved since the survey: c.",
            "The node fingerprint says: odd.",
            "The node zoning has stopped reporting.",
        ],
        "faults": [("a", "silent"), ("b", "silent"), ("c", "moved")],
    }

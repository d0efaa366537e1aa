"""The verdicts on anchors, their wording, and what the page makes of that."""

from pathlib import Path

import numpy as np
import pytest

from wsn_localization import web
from wsn_localization.estimators.default.anchor_health import AnchorHealth, Fault, faults_in
from wsn_localization.web.health import Health

NAMES = [f"aa:bb:{k:02}" for k in range(14)]


def test_an_anchor_is_silent_until_any_target_hears_it():
    health = AnchorHealth(NAMES, silent_after=30.0)
    health.miss(np.array([1, 2]), 20.0)
    health.hear(np.array([2]))
    health.miss(np.array([1, 2]), 20.0)
    assert health.warnings() == ["silent anchors: aa:bb:01"]
    health.hear(np.array([1]))
    assert health.warnings() == []


def test_a_long_list_is_cut_short_and_still_read_back():
    health = AnchorHealth(NAMES, 30.0)
    health.blame_only(Fault.MOVED, range(14))
    (warning,) = health.warnings()
    assert warning.endswith("; and 4 more")
    assert faults_in(warning) == dict.fromkeys(NAMES[:10], Fault.MOVED)


@pytest.mark.parametrize("fault", Fault)
def test_the_page_has_words_for_every_fault(fault):
    health, page = AnchorHealth(NAMES, 30.0), Health()
    health.blame_only(fault, [0, 3], "its x seems to be 1.0 m, not 7.0 m")
    page.report("node", health.warnings(), 0.0)
    summary, kind = page.summary(0.0), fault.name.lower()
    assert summary["faults"] == [(NAMES[0], kind), (NAMES[3], kind)]
    assert not summary["notices"][0].startswith("The node")
    assert f"{kind}: [" in (Path(web.__file__).parent / "static/watch.js").read_text()

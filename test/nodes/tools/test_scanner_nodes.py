"""The WiFi scanner over DDS, with a stand-in for `iw`."""

import time

import pytest
from stand_ins.radio_programs import IW_DEV, install, iw_entry

from wsn_localization.nodes.runtime import topics


def test_a_radio_that_is_absent_at_first_is_reported_and_then_published(live, tmp_path):
    programs = tmp_path / "programs"
    install(programs, "iw", {"dev": ""})
    live.environment["PATH"] = str(programs)
    scans, began = live.collect(topics.RSSI), time.time()
    node = live.start("wifi_scanner", {"period": 0.3, "target": "cart"})
    live.until(
        lambda: "no WiFi interface" in getattr(live.reports.get("wifi_scanner"), "message", "")
    )
    heard = iw_entry("02:00:00:00:00:0a", age_ms=1500) + iw_entry("02:00:00:00:00:0b", age_ms=25000)
    install(programs, "iw", {"dev": IW_DEV, "scan": heard})
    scan = live.until(lambda: scans)[0]
    assert (scan.target, scan.anchors, scan.rssi[0]) == ("cart", ("02:00:00:00:00:0a",), -61)
    assert scan.age == pytest.approx([1.5])
    assert began < scan.t < time.time()
    live.until(lambda: live.reports["wifi_scanner"].message == "ok")
    assert live.stop(node) == 0

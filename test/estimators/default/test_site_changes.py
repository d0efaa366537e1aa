"""Noticing that anchors have gone, while tracking and in `locate`."""

from dataclasses import replace

import numpy as np
from aged_sites import ANCHORS, REPLACED, as_table, recording, surveyed_site, with_reading
from auto_cases import RSSI_ONLY, pipeline, simulate

from wsn_localization.core.inputs import Scan
from wsn_localization.pipeline.default import FINGERPRINT
from wsn_localization.pipeline.locating import locate
from wsn_localization.pipeline.registry import build_stage
from wsn_localization.site.matching.locator import Locator
from wsn_localization.site.matching.presence import presence_of
from wsn_localization.site.matching.readings import ReadingsMaker
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.tuning import Fingerprints, Tuning
from wsn_localization.web.health import Health

LEFT = dict(list(ANCHORS.items())[:14])


def stage():
    return build_stage(FINGERPRINT, surveyed_site(), {})


def located(anchors, warn=lambda warning: None):
    """The share of the truth in the 95% ellipses, and the mean variance that is claimed."""
    scans, points = recording(anchors, seed=0)
    poses = [row.pose for row in locate(surveyed_site(), as_table(scans), warn=warn)]
    misses = [pose.position for pose in poses] - points
    covariances = np.array([pose.covariance for pose in poses])
    squares = np.einsum("ni,nij,nj->n", misses, np.linalg.inv(covariances), misses)
    return np.mean(squares < 5.991), covariances.trace(axis1=1, axis2=2).mean()


def test_silence_says_more_where_many_anchors_are_silent():
    missed = np.r_[np.full(90, 2.0), np.zeros(10)]
    among_many = presence_of(missed, missed == 0)[0]
    alone = presence_of(missed[89:], missed[89:] == 0)[0]
    assert among_many < 0.2 and alone > 0.9


def test_locate_names_the_anchors_that_have_gone_and_widens_its_covariance():
    warnings = []
    whole = located(ANCHORS, warnings.append)
    assert not warnings
    thinned = located(LEFT, warnings.append)
    assert warnings[0].startswith("silent anchors: ap14, ap15") and "as surveyed" in warnings[1]
    assert thinned[1] > 1.5 * whole[1]
    assert thinned[0] > 0.85


def test_an_anchor_that_has_gone_weighs_as_if_it_had_never_been_surveyed():
    site, kept = surveyed_site(), np.arange(len(ANCHORS)) < len(LEFT)
    radio_map, table = RadioMap.of(site), np.random.default_rng(0).random((len(kept), 1))
    table = table * radio_map.tables.detection + 1

    def locator(rows):
        tables = replace(radio_map.tables, detection=radio_map.tables.detection * rows[:, None])
        prints = table * rows[:, None] / np.linalg.norm(table[rows], axis=0)
        return Locator(replace(radio_map, tables=tables), Fingerprints(2.0, prints), Tuning(5, 2))

    told, readings = locator(kept | True), ReadingsMaker(site.anchor_columns)(recording(LEFT, 0)[0])
    misled = told.locate(readings)
    told.count_on(kept.astype(float))
    ours, theirs = told.locate(readings), locator(kept).locate(readings)
    np.testing.assert_allclose(ours.positions, theirs.positions, atol=0.05)
    np.testing.assert_allclose(ours.misfits, theirs.misfits, atol=0.01)
    assert np.abs(misled.positions - theirs.positions).max() > 0.5


def test_the_diagnostics_say_how_much_is_as_surveyed_and_anchors_may_come_back():
    fingerprint = stage()
    fingerprint.process(recording(LEFT, seed=1)[0])
    status = fingerprint.status()
    assert 25 <= int(status.facts["site as surveyed (%)"]) <= 45
    assert any("of the site is as surveyed" in warning for warning in status.warnings)
    fingerprint.process([replace(s, t=s.t + 120) for s in recording(ANCHORS, seed=2)[0]])
    assert fingerprint.status().facts["site as surveyed (%)"] == "100"
    assert not fingerprint.status().warnings


def test_the_page_names_anchors_that_have_appeared_and_no_phone_that_passes():
    fingerprint, health, scans = stage(), Health(), recording(REPLACED, 1, 200)[0]
    scans[50:70] = [with_reading(scan, "phone", -50.0) for scan in scans[50:70]]
    fingerprint.process(scans)
    status = fingerprint.status()
    health.report("fingerprint", status.warnings, 0.0, status.facts)
    summary = health.summary(0.0)
    appeared = {name for name, fault in summary["faults"] if fault == "new"}
    assert len(appeared) == 10 and appeared <= REPLACED.keys() - ANCHORS.keys()
    assert 25 <= int(summary["surveyed"]) <= 45
    assert any(notice.startswith("Only") and "renew it" in notice for notice in summary["notices"])


def test_batches_have_no_bearing_on_what_is_noticed():
    tags = [[replace(s, target=f"tag{k}") for s in recording(LEFT, k, 15)[0]] for k in range(3)]
    scans = sorted((scan for tag in tags for scan in tag), key=lambda scan: scan.t)
    single = stage()
    one_by_one = [fix.position for scan in scans for fix in single.process([scan])]
    np.testing.assert_allclose([f.position for f in stage().process(scans)], one_by_one, atol=1e-2)


def test_slow_receivers_name_the_dead_one_and_no_other_when_the_tag_leaves():
    graph, packets = pipeline(profile="tag"), []
    for scan in simulate(seconds=150, **RSSI_ONLY).inputs():
        for name, level in zip(scan.anchors, scan.rssi, strict=True):
            if name != "a1" and (round(2 * scan.t) + 3 * int(name[1:])) % 10 == 0:
                packets.append(Scan(scan.t, (name,), np.array([level]), target="tag"))
    outside = [Scan(151.0 + k, ("a0",), np.array([-97.0]), target="tag") for k in range(90)]
    graph.process(packets + outside)
    assert [w for w in graph.status().warnings if "silent" in w or "surveyed" in w] == [
        "silent anchors: a1"
    ]

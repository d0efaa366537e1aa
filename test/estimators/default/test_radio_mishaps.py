"""A pocket, a lone anchor, unsurveyed ground and silence, for the robot and for a named tag."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import RSSI_ONLY, pipeline, simulate, site_of
from mishap_cases import (
    assert_honest,
    during,
    error,
    follow,
    merged,
    named,
    spread,
    standing_at,
    two_storey_scans,
    two_storeys,
    unknown_share,
)

from wsn_localization.core.estimates import Hypotheses
from wsn_localization.core.inputs import Scan
from wsn_localization.fitting.fit import fit_site
from wsn_localization.site.survey import Survey

robot_and_tag = pytest.mark.parametrize("target", ["", "tag"])
OFFICE, FAR_HALL = (4.0, 3.0), (22.0, 12.0)


@cache
def drive():
    return simulate(seconds=90, **RSSI_ONLY)


@cache
def undisturbed(target):
    return follow(named(drive().inputs(), target))[0]


@cache
def west_wing():
    """The building with only its western half surveyed."""
    site = site_of()
    return fit_site(site.survey.subset(site.survey.positions[:, 0] < 10), zones=site.zones)


@robot_and_tag
@pytest.mark.parametrize("shift", [-12, 8])
def test_a_shift_of_every_level_and_its_end_cost_little_accuracy(target, shift):
    scans = [replace(s, rssi=s.rssi + shift * (30 <= s.t < 60)) for s in drive().inputs()]
    estimates, localizer = follow(named(scans, target))
    for since, until in ((30, 60), (60, 90)):
        found, usual = (during(each, since, until) for each in (estimates, undisturbed(target)))
        assert error(found, drive()) < 1.3 * error(usual, drive())
        assert_honest(found, drive())
        assert unknown_share(found) < 0.15
    assert not localizer.warnings()


def only(scan, anchor):
    kept = np.array(scan.anchors) == anchor
    return [Scan(scan.t, (anchor,), scan.rssi[kept])] if kept.any() else []


@robot_and_tag
@pytest.mark.parametrize("since", [0, 20])
def test_a_single_anchor_gives_a_ring_and_the_others_bring_the_track_back(target, since):
    scans = [
        part for s in drive().inputs() for part in (only(s, "a5") if since <= s.t < 65 else [s])
    ]
    estimates = follow(named(scans, target))[0]
    assert_honest(during(estimates, since, 64.9), drive())
    alone, back = during(estimates, since + 15, 64.9), during(estimates, 70, 80)
    assert spread(alone) > 3
    assert unknown_share(alone) > 0.9
    assert error(back, drive()) < 1.3 * error(during(undisturbed(target), 70, 80), drive()) + 0.1
    assert unknown_share(back) == 0


def assert_unknown_and_then_back(away, site, target):
    """The target is in the office but for the 25 s from 15 s on, when it hears `away`."""
    home = standing_at(OFFICE, np.r_[1:15:0.5, 40:55:0.5])
    estimates = follow(named(merged(home, away), target), site)[0]
    before, gone, back = (during(estimates, *span) for span in ((5, 14.9), (22, 39.9), (46, 55)))
    assert unknown_share(gone) > 0.9
    assert spread(gone) > 2 * spread(before)
    assert {estimate.zone.zone for estimate in before + back} == {"office"}
    assert not any(estimate.pose.lost for estimate in before + back)
    assert error(back, OFFICE) < error(before, OFFICE) + 0.5
    return gone


@robot_and_tag
def test_unsurveyed_ground_is_unknown_until_the_target_returns(target):
    away = standing_at(FAR_HALL, np.arange(15, 40, 0.5))
    assert_unknown_and_then_back(away, west_wing(), target)


@robot_and_tag
def test_a_target_that_has_left_the_building_is_unknown_until_it_returns(target):
    away = standing_at((55.0, 7.0), np.arange(15, 40, 0.5))
    gone = assert_unknown_and_then_back(away, site_of(), target)
    assert np.mean([estimate.pose.lost for estimate in gone]) > 0.9


@pytest.mark.parametrize("tag_filter", ["kalman", "particles"])
@pytest.mark.parametrize("has_floors", [False, True])
def test_a_silent_tag_is_reported_lost_once_and_found_again(tag_filter, has_floors):
    def heard(times):
        if not has_floors:
            return standing_at(OFFICE, times)
        return two_storey_scans(times, np.tile(OFFICE, (len(times), 1)), np.ones(len(times)))

    scans = merged(named(heard(np.r_[1:11, 40:45]), "dies"), named(heard(np.r_[1:45]), "lives"))
    site = two_storeys() if has_floors else site_of()
    estimates = follow(scans, site, "tag", fusion__tag_filter=tag_filter, zone__unknown_after=10)[0]
    dies = [estimate for estimate in estimates if estimate.target == "dies"]
    before, (last_word,), back = dies[9], during(dies, 10.5, 39.5), dies[-1]
    assert 20 <= last_word.t <= 22
    assert [each.pose.lost for each in (before, last_word, back)] == [False, True, False]
    assert [each.zone.zone for each in (before, last_word, back)] == ["office", "unknown", "office"]
    assert spread([last_word]) > spread([before])
    assert last_word.pose.floor == (1 if has_floors else None)
    assert not any(estimate.pose.lost for estimate in estimates if estimate.target == "lives")


@robot_and_tag
def test_a_change_of_floor_is_followed_and_one_stray_scan_is_not(target):
    times = np.arange(1.0, 60)
    points = np.array([pose.position for pose in drive().poses_at(times)])
    scans = two_storey_scans(times, points, (times >= 30) | (times == 15))
    estimates = follow(named(scans, target), two_storeys())[0]
    assert {estimate.pose.floor for estimate in during(estimates, 0, 29)} == {0}
    assert {estimate.pose.floor for estimate in during(estimates, 35)} == {1}
    assert all(estimate.box.floor == estimate.pose.floor for estimate in estimates)
    assert error(estimates, drive()) < 1.3
    assert_honest(estimates, drive())


def test_the_age_of_readings_helps_a_tag_as_it_helps_the_robot():
    walk = simulate("walker", 70, radio__rate=1, imu=None)
    late = [replace(scan, t=scan.t + 1) for scan in walk.inputs()]
    aged = [replace(scan, age=np.full(len(scan.rssi), 1.0)) for scan in late]
    errors = {}
    for target in ("", "tag"):
        told, untold = (follow(named(s, target), profile="pedestrian")[0] for s in (aged, late))
        errors[target] = error(told, walk)
        assert errors[target] < 0.9 * error(untold, walk)
        assert_honest(told, walk)
    assert errors["tag"] < 1.15 * errors[""]


def test_two_places_that_sound_alike_give_two_hypotheses():
    """Anchors on one line can't tell a place from its mirror image."""
    random, anchors = np.random.default_rng(0), np.c_[np.arange(0, 13, 3), np.zeros(5)]
    names = tuple("abcde")

    def levels(points):
        distances = np.linalg.norm(points[:, None] - anchors, axis=2)
        return random.normal(-40 - 25 * np.log10(distances + 0.5), 1.5)

    grid = np.mgrid[0:12.1:1, -6:6.1:1].reshape(2, -1).T.repeat(2, axis=0)
    site = fit_site(Survey.from_dense(names, levels(grid), grid))
    heard = levels(np.tile((6.0, 4.0), (8, 1)))
    outputs = pipeline(site).process([Scan(1.0 + t, names, row) for t, row in enumerate(heard)])
    modes = [output.mixture for output in outputs if type(output) is Hypotheses]
    assert len(modes) >= 6
    means = modes[-1].means[modes[-1].means[:, 1].argsort()]
    np.testing.assert_allclose(means, [(6, -4), (6, 4)], atol=1.2)
    assert modes[-1].weights.sum() == pytest.approx(1)


def test_a_place_that_is_plain_gives_no_hypotheses():
    outputs = pipeline().process(standing_at(OFFICE, np.arange(1, 20)))
    assert sum(type(output) is Hypotheses for output in outputs) <= 1


@robot_and_tag
def test_a_target_that_comes_back_from_afar_is_soon_as_well_placed_as_ever(target):
    scans = [replace(s, rssi=s.rssi - 35 * (20 <= s.t < 55)) for s in drive().inputs()]
    back, usual = (
        during(e, 61, 85) for e in (follow(named(scans, target))[0], undisturbed(target))
    )
    assert error(back, drive()) < 1.3 * error(usual, drive())

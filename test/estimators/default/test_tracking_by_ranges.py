"""Ranges to anchors whose positions are known: alone, with odometry and with RSSI."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import positions, simulate, site_of
from mishap_cases import (
    HONEST,
    coverage,
    during,
    error,
    follow,
    merged,
    misses,
    named,
    spread,
    uwb_site,
)

from wsn_localization import Ranges, Scan, Start, save_site
from wsn_localization.cli.main import main
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.io.runs import write_run

robot_and_tag = pytest.mark.parametrize("target", ["", "tag"])


def ranging(seconds=25, **changes):
    return simulate("uwb", seconds, **{"odometry": None, **changes})


@cache
def alone():
    return during(follow(ranging().inputs(), uwb_site())[0], 2)


def test_ranges_alone_need_no_survey():
    assert error(alone(), ranging()) < 0.15
    assert coverage(alone(), ranging()) >= HONEST
    assert not any(estimate.pose.lost for estimate in alone())


def test_with_odometry_the_pose_is_good_enough_for_navigation():
    run = ranging(40, odometry={"rate": 10, "scale_error": 0.02, "yaw_noise": 0.01})
    estimates = during(follow(run.inputs(), uwb_site())[0], 2)
    assert np.quantile(np.linalg.norm(misses(estimates, run), axis=1), 0.95) < 0.25
    assert error(during(estimates, 2, 25), run) < error(alone(), ranging())
    assert coverage(estimates, run) >= HONEST


def test_noisy_biased_ranges_widen_the_ellipse():
    run = ranging(40, ranges__noise=1.0, ranges__bias=0.5, ranges__wall_excess=0)
    estimates = during(follow(run.inputs(), uwb_site())[0], 15)
    assert error(estimates, run) < 0.8
    assert coverage(estimates, run) >= HONEST


def test_the_delay_of_the_antenna_is_learned():
    run = ranging(40, ranges__offset=0.3, ranges__wall_excess=0.1)
    estimates = during(follow(run.inputs(), uwb_site())[0], 20)
    assert error(estimates, run) < 0.15
    assert coverage(estimates, run) >= HONEST


def test_tags_that_ask_one_anchor_at_a_time_are_each_followed():
    run = ranging(8, run__tags=2, ranges__single=True, ranges__rate=2)
    estimates = during(follow(run.inputs(), uwb_site(), "tag")[0], 2)
    for target in (pose.target for pose in run.poses_at([0.0])):
        own = [estimate for estimate in estimates if estimate.target == target]
        truth = [
            pose.position for pose in run.poses_at([e.t for e in own]) if pose.target == target
        ]
        assert len(own) > 50
        assert error(own, truth) < 0.4
        assert coverage(own, truth) >= HONEST


@robot_and_tag
def test_two_anchors_that_give_ranges_improve_on_rssi(target):
    site = replace(site_of(), models={**site_of().models, **uwb_site().models})
    scans = list(simulate(seconds=25, imu=None, odometry=None).inputs())
    ranges = [v.only(("a0", "a1"), slice(2)) for v in ranging().inputs() if v.anchors[1] == "a1"]
    both, radio = (
        during(follow(named(values, target), site)[0], 3)
        for values in (merged(scans, ranges), scans)
    )
    assert error(both, ranging()) < 0.8 * error(radio, ranging())
    assert coverage(both, ranging()) >= HONEST


def test_a_site_from_a_survey_and_the_anchors_positions_takes_ranges_too():
    survey = site_of().survey.subset(slice(None, None, 9))
    site = Premises(ranging().anchor_positions).fitted_site(survey, None)
    values = merged(simulate(seconds=12, imu=None, odometry=None).inputs(), ranging(12).inputs())
    assert {type(value) for value in values} == {Scan, Ranges}
    assert error(during(follow(values, site)[0], 2), ranging()) < 0.2


def test_negative_and_wild_ranges_do_little_harm():
    random, values = np.random.default_rng(0), []
    for value in ranging().inputs():
        wild = random.choice([-3.0, 0.0, 60.0, 900.0, np.nan, np.inf], len(value.ranges))
        is_wild = random.random(len(wild)) < 0.1
        values.append(replace(value, ranges=np.where(is_wild, wild, value.ranges)))
    estimates, localizer = follow(values, uwb_site())
    estimates = during(estimates, 2)
    assert error(estimates, ranging()) < 1.5 * error(alone(), ranging())
    assert coverage(estimates, ranging()) >= HONEST
    assert localizer.drops()["range not finite or too long"] > 10


@pytest.mark.parametrize("flags", [[], ["--smooth"]])
def test_too_few_anchors_give_a_message_that_says_so(tmp_path, monkeypatch, capsys, flags):
    monkeypatch.chdir(tmp_path)
    save_site("site.npz", uwb_site())
    write_run("run", [Ranges(t, ("a0", "a1"), np.array([3.0, 6.0])) for t in (1.0, 2.0, 3.0)])
    assert main(["track", "site.npz", "run", "-o", "out.csv", *flags]) == 2
    assert "ranges come from 2 of the site's anchors; a fix needs 3" in capsys.readouterr().err


def test_a_track_that_is_left_with_one_anchor_admits_the_ring():
    values = [v if v.t < 5 else v.only(("a0",), slice(1)) for v in ranging().inputs()
              if v.anchors[0] == "a0"]  # fmt: skip
    estimates, localizer = follow(values, uwb_site())
    assert coverage(during(estimates, 5), ranging()) >= HONEST
    assert localizer.warnings() == ["ranges come from 1 of the site's anchors; a fix needs 3"]


@pytest.mark.parametrize(
    "changes", [{}, {"odometry": {"rate": 10}}, {"ranges__single": True, "ranges__rate": 2}]
)
def test_a_target_that_is_carried_off_is_found_within_seconds(changes):
    run = ranging(16, run__jump_at=8, run__jump_ahead=75, **changes)
    estimates = during(follow(run.inputs(), uwb_site())[0], 12)
    assert error(estimates, run) < 0.35
    assert coverage(estimates, run) >= HONEST


@pytest.mark.parametrize("off_by", [0.0, 1.0, 8.0])
def test_a_start_is_taken_and_a_wrong_one_is_overruled(off_by):
    run = ranging(8)
    start = Start(0.0, run.start().position + (off_by, 0))
    estimates = during(follow([start, *run.inputs()], uwb_site())[0], 3 if off_by else 0)
    assert error(estimates, run) < 0.2


def test_ranges_place_a_drone_in_three_dimensions():
    run = simulate("volume", 15, imu=None, radio__enabled=False, ranges={"rate": 4})
    estimates = during(follow(run.inputs(), Premises(run.anchor_positions).ranged_site())[0], 2)
    assert positions(estimates).shape[1] == 3
    assert error(estimates, run) < 0.2
    assert coverage(estimates, run) >= HONEST


def test_ranges_that_arrive_late_give_the_result_in_order():
    values = list(ranging(6, odometry={"rate": 10}).inputs())
    late = sorted(values, key=lambda value: value.t + 0.5 * (type(value) is Ranges))
    expected, found = (follow(order, uwb_site())[0][-1].pose for order in (values, late))
    np.testing.assert_array_equal(found.position, expected.position)


def test_a_reported_deviation_only_widens_the_ellipse():
    def size(stated):
        values = [
            replace(v, deviation=np.full(len(v.ranges), stated)) for v in ranging(10).inputs()
        ]
        return spread(during(follow(values, uwb_site())[0], 6))

    assert size(2.0) > 2 * size(0.0)
    assert size(0.001) == size(0.0)

"""What goes wrong with ranging kits in the field."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from mishap_cases import HONEST, coverage, during, error, spread
from uwb_hall import HALL, drive

from wsn_localization import Localizer, load_site, save_site
from wsn_localization.cli.main import main
from wsn_localization.estimators.default.anchor_health import Fault, faults_in
from wsn_localization.io.runs import write_run
from wsn_localization.site.range_map import RangeMap

DELAYS = np.array([0.3, -0.25, 0.0, 0.2, -0.3, 0.1])
CLEAN = drive()


def blamed(warnings):
    return {name: fault for warning in warnings for name, fault in faults_in(warning).items()}


@cache
def clean():
    estimates, warnings = CLEAN.followed()
    return during(estimates, 40), warnings


def assert_tracks_on(estimates, run=CLEAN, ratio=1.5):
    estimates = during(estimates, 40)
    assert error(estimates, run) < ratio * error(clean()[0], CLEAN)
    assert coverage(estimates, run) >= HONEST
    assert spread(estimates) < 2 * ratio * error(clean()[0], CLEAN)


def written_with(anchor, by):
    written = HALL.copy()
    written[anchor] += by
    return written


def test_a_sound_kit_is_followed_to_centimetres_with_no_warning():
    estimates, warnings = clean()
    assert error(estimates, CLEAN) < 0.06
    assert warnings == []


@pytest.mark.parametrize("code", [0.0, -1.0, 65.535, 65535.0, "wild"])
def test_no_answer_values_and_wild_ranges_have_no_effect(code):
    random = np.random.default_rng(1)
    value = random.uniform(0, 25, CLEAN.ranges.shape) if code == "wild" else code
    is_lost = random.random(CLEAN.ranges.shape) < 0.15
    estimates, warnings = CLEAN.hearing(np.where(is_lost, value, CLEAN.ranges)).followed()
    assert_tracks_on(estimates, ratio=1.35)
    assert warnings == []


@pytest.mark.parametrize(
    ("fault", "value"), [(Fault.FROZEN, None), (Fault.SILENT, np.nan), (Fault.SILENT, 0.0)]
)
def test_a_frozen_or_silent_anchor_is_named_and_set_aside(fault, value):
    ranges = CLEAN.ranges.copy()
    ranges[60:, 4] = ranges[60, 4] if value is None else value
    estimates, warnings = CLEAN.hearing(ranges).followed()
    assert blamed(warnings) == {"pole-4": fault}
    assert_tracks_on(estimates)


@pytest.mark.parametrize("order", [[3, 1, 2, 0, 4, 5], [0, 2, 1, 3, 4, 5]])
def test_swapped_ids_are_named_and_put_right(order):
    estimates, warnings = CLEAN.followed(CLEAN.site(HALL[order]))
    wrong = [f"pole-{k}" for k, other in enumerate(order) if k != other]
    assert blamed(warnings) == dict.fromkeys(wrong, Fault.SWAPPED)
    assert_tracks_on(estimates)


@pytest.mark.parametrize(("anchor", "axis", "by"), [(1, 0, 3.0), (5, 1, -8.1), (2, 0, 135.0)])
def test_a_mistyped_coordinate_is_named_with_its_likely_value(anchor, axis, by):
    estimates, warnings = CLEAN.followed(CLEAN.site(written_with(anchor, by * np.eye(3)[axis])))
    assert blamed(warnings) == {f"pole-{anchor}": Fault.MISPLACED}
    likely = re.search(rf"its {'xy'[axis]} seems to be (\S+) m", warnings[0])
    assert float(likely[1]) == pytest.approx(HALL[anchor, axis], abs=0.5)
    assert_tracks_on(estimates, ratio=1.8)


def test_two_mistakes_are_both_named():
    written = written_with(1, (3, 0, 0))
    written[3, 1] -= 4
    estimates, warnings = CLEAN.followed(CLEAN.site(written))
    assert blamed(warnings) == dict.fromkeys(["pole-1", "pole-3"], Fault.MISPLACED)
    assert_tracks_on(estimates, ratio=2.0)


def test_an_anchor_that_is_moved_during_the_run_is_named():
    before, after = drive(100), drive(100, written_with(1, (1.5, 1.5, 0)))
    ranges = np.where(before.times[:, None] < 40, before.ranges, drive_along(before, after.anchors))
    estimates, warnings = before.hearing(ranges).followed()
    assert blamed(warnings) == {"pole-1": Fault.MISPLACED}
    assert_tracks_on(estimates, before, ratio=2.0)


def drive_along(run, anchors, **changes):
    return drive(run.times[-1] + 0.1, anchors, path=lambda _: run.path, **changes).ranges


def test_too_few_anchors_to_tell_blame_none_and_widen_the_covariance():
    run = drive(60, HALL[[0, 2, 4]])
    estimates, warnings = run.followed(run.site(run.anchors + np.outer([0, 1, 0], (-3, 0, 0))))
    assert not blamed(warnings)
    assert "too few anchors remain to tell which is wrong" in warnings[0]
    assert coverage(during(estimates, 40), run) >= HONEST


def test_delays_and_a_scale_are_learned():
    estimates, warnings = CLEAN.hearing(1.06 * CLEAN.ranges + DELAYS).followed()
    assert_tracks_on(estimates, ratio=1.8)
    assert warnings == []


def test_a_standing_tag_cannot_average_the_delays_away():
    inside = []
    for seed in range(8):
        run = drive(20, seed=seed, path=lambda t: 4 + 3j + 1e-9 * t)
        delays = np.random.default_rng(seed).normal(0, 0.12, len(HALL))
        last = run.hearing(run.ranges + delays).followed()[0][-1:]
        inside.append(coverage(last, run))
        assert spread(last) > 0.07
    assert np.mean(inside) >= HONEST


def test_what_one_tag_has_taught_serves_the_next():
    localizer = Localizer(CLEAN.site(HALL[[3, 1, 2, 0, 4, 5]]), profile="robot")
    localizer.update(*CLEAN.hearing(CLEAN.ranges + DELAYS).inputs())
    run = drive(4, path=lambda t: 11 + 2j + 1e-9 * t)
    values = list(run.hearing(run.ranges + DELAYS).inputs())
    for value in values:
        value.t, value.target = value.t + 60, "newcomer"
    assert error(localizer.update(*values)[-5:], (11, 2)) < 0.12


def test_a_height_that_was_not_given_is_learned_under_level_anchors():
    run = drive(60, HALL * (1, 1, 0) + (0, 0, 2.5), height=1.4)
    localizer = Localizer(run.site(height=None), profile="robot")
    assert_tracks_on(list(localizer.track(run.inputs())), run)
    height, deviation = localizer._pipeline.status().facts["antenna's z (m)"].split(" ± ")
    assert float(height) == pytest.approx(1.4, abs=3 * float(deviation))
    assert float(deviation) < 0.3


@pytest.mark.parametrize(
    ("unit", "word", "factor"), [("cm", "centimetres", 100), ("mm", "millimetres", 1000)]
)
def test_another_unit_is_named_with_the_flag_that_mends_it(unit, word, factor):
    run = drive(8)
    wrong = run.hearing(factor * run.ranges)
    warnings = wrong.followed()[1]
    assert word in warnings[0]
    assert f"intake.range_unit={unit}" in warnings[0]
    assert not blamed(warnings)
    estimates, warnings = wrong.followed(**{"intake.range_unit": unit})
    assert error(estimates, run) < 0.15
    assert warnings == []


def test_anchors_nearly_on_a_line_give_a_covariance_that_covers_both_sides():
    anchors = np.array([[0, 0.1, 2.5], [7, -0.1, 2.5], [14, 0.1, 2.5], [21, -0.1, 2.5]])
    for side in (1, -1):
        run = drive(25, anchors, path=lambda t, side=side: 3 + 0.6 * t + 2j * side)
        assert coverage(during(run.followed()[0], 2), run) >= HONEST


def test_a_robot_drives_through_a_long_gap_on_its_learned_odometry():
    run = drive(160)
    run.ranges[run.times > 60] = np.nan
    estimates = during(run.followed(with_odometry=True)[0], 60)
    assert estimates[-1].t > 159
    assert coverage(estimates, run) >= HONEST
    assert error(estimates, run) < 1.5
    assert spread(estimates[-10:]) < 8


@pytest.mark.parametrize("storey", [0.0, 3.2])
def test_anchors_on_several_floors_give_the_right_floor(tmp_path, monkeypatch, storey):
    """Both floors are heard, the other through a slab. z counts from each floor or from one."""
    anchors, floors = np.vstack([HALL, HALL + (0.5, 0.5, 3.2)]), np.repeat([0, 1], 6)
    run = drive(30, anchors)
    upstairs = drive_along(run, anchors, height=3.6)
    is_up = run.times > 15
    ranges = np.where(is_up[:, None], upstairs, run.ranges)
    ranges += (floors != is_up[:, None]) * np.random.default_rng(0).exponential(0.6, ranges.shape)
    monkeypatch.chdir(tmp_path)
    rows = [
        f"{name},{x},{y},{z - (3.2 - storey) * floor},{floor}"
        for name, (x, y, z), floor in zip(run.names, anchors, floors, strict=True)
    ]
    Path("anchors.csv").write_text("\n".join(["anchor,x,y,z,floor", *rows]))
    assert main(["fit", "--anchors", "anchors.csv", "--height", "0.4", "-o", "site.npz"]) == 0
    site = load_site("site.npz")
    assert site.floors == (0, 1)
    estimates, warnings = run.hearing(ranges).followed(site)
    for floor, own in enumerate([during(estimates, 2, 15), during(estimates, 20)]):
        assert {estimate.pose.floor for estimate in own} == {floor}
        assert error(own, run) < 0.12
    assert not blamed(warnings)


@pytest.fixture
def spoiled(tmp_path, monkeypatch):
    """A site with two ids swapped, and a run whose anchors have delays."""
    monkeypatch.chdir(tmp_path)
    run = CLEAN.hearing(1.04 * CLEAN.ranges + DELAYS)
    save_site("site.npz", run.site(HALL[[3, 1, 2, 0, 4, 5]]))
    write_run("run", run.inputs())
    rows = (f"{t},{at.real},{at.imag}" for t, at in zip(run.times, run.path, strict=True))
    Path("run/truth.csv").write_text("\n".join(["t,x,y", *rows]))
    return run


def test_learn_saves_the_calibration_and_the_mended_places(spoiled, capsys):
    assert main(["learn", "--site", "site.npz", "run", "-o", "new.npz"]) == 0
    assert "'pole-3' is now at (15.0, 9.0)" in capsys.readouterr().out
    site = load_site("new.npz")
    assert RangeMap.of(site).places == pytest.approx(HALL)
    assert site.anchor_positions["pole-0"] == pytest.approx(HALL[0])
    assert RangeMap.of(site).scale == pytest.approx(0.04, abs=0.01)
    later = drive(5, seed=1)
    estimates, warnings = later.hearing(1.04 * later.ranges + DELAYS).followed(site)
    assert error(estimates, later) < 0.12
    assert warnings == []


def test_the_report_names_faulty_anchors(spoiled):
    words = ["evaluate", "run/truth.csv", "run", "--site", "site.npz", "--report", "out.html"]
    assert main(words) == 0
    assert "<li>swapped anchors: pole-0, pole-3;" in Path("out.html").read_text()

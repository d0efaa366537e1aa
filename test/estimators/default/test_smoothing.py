"""The smoother, through `Localizer.smooth` and `track --smooth`."""

import numpy as np
import pytest
from auto_cases import RSSI_ONLY, positions, simulate, site_of
from mishap_cases import (
    HONEST,
    WHEELS,
    assert_honest,
    boldness,
    coverage,
    during,
    error,
    follow,
    merged,
    named,
    spread,
    standing_at,
    two_storey_scans,
    two_storeys,
    uwb_site,
)

from wsn_localization import InputError, Localizer, Scan, read_run, save_site
from wsn_localization.cli.main import main
from wsn_localization.fitting.fit import fit_site
from wsn_localization.io.runs import write_run
from wsn_localization.site.survey import Survey

# With a good radio the causal track is already within half a step of the truth.
POOR_RADIO = {"radio__rate": 0.5, "radio__noise": 6}
NOISY_RANGES = {"odometry": None, "ranges__noise": 0.2}


def smooth(values, site=None, profile="robot"):
    return Localizer(site or site_of(), profile=profile).smooth(values)


def rows(estimates):
    return [(estimate.t, estimate.target) for estimate in estimates]


@pytest.mark.parametrize(
    ("name", "seconds", "changes", "profile", "target"),
    [
        pytest.param("building", 60, RSSI_ONLY, "robot", "", id="rssi"),
        pytest.param("building", 90, RSSI_ONLY, "tag", "tag", id="tag"),
        pytest.param("building", 45, WHEELS, "robot", "", id="odometry"),
        pytest.param(
            "building", 45, {**POOR_RADIO, "odometry": None, "imu__rate": 25}, "robot", "", id="imu"
        ),
        pytest.param(
            "walker",
            50,
            {**POOR_RADIO, "imu__mounting_rpy": [0, 0, -1.5708]},
            "pedestrian",
            "",
            id="steps",
        ),
        pytest.param(
            "uwb", 20, NOISY_RANGES | {"ranges__wall_excess": 0}, "robot", "", id="ranges"
        ),
        pytest.param(
            "uwb",
            20,
            NOISY_RANGES,
            "robot",
            "",
            id="ranges through walls",
            marks=pytest.mark.xfail(reason="the walls' error lasts, and smoothing gains nothing"),
        ),
    ],
)
def test_it_gives_the_same_rows_with_less_error_and_an_honest_covariance(
    name, seconds, changes, profile, target
):
    site, errors = uwb_site() if name == "uwb" else site_of(), []
    for number in range(3):
        run = simulate(name, seconds, run__number=number, **changes)
        values = named(run.inputs(), target)
        causal, smoothed = follow(values, site, profile)[0], smooth(values, site, profile)
        assert rows(smoothed) == rows(causal)
        assert all(estimate.box for estimate in smoothed)
        assert all(estimate.zone for estimate in smoothed) == bool(site.zones)
        assert spread(smoothed) < spread(causal)
        scores = (coverage(smoothed, run), boldness(smoothed, run))
        errors.append([error(smoothed, run), error(causal, run), *scores])
    smoothed_error, causal_error, covered, bold = np.mean(errors, axis=0)
    assert smoothed_error < 0.85 * causal_error
    assert covered >= HONEST
    assert bold >= 0.05


def test_each_tag_is_smoothed_as_if_alone():
    values = list(simulate("tags", 15, run__tags=4).inputs())
    together = [e for e in smooth(values, profile="tag") if e.target == "tag2"]
    alone = smooth([value for value in values if value.target == "tag2"], profile="tag")
    np.testing.assert_allclose(positions(together), positions(alone), atol=1e-3)


def test_a_silent_tag_is_still_reported_lost():
    dies, lives = (standing_at((4, 3), np.arange(1, end)) for end in (10, 50))
    values = merged(named(dies, "dies"), named(lives, "lives"))
    smoothed = smooth(values, profile="tag")
    assert sorted(rows(smoothed)) == sorted(rows(follow(values, profile="tag")[0]))
    last_word = [estimate for estimate in smoothed if estimate.target == "dies"][-1]
    assert last_word.pose.lost
    assert last_word.zone.zone == "unknown"


@pytest.mark.parametrize("target", ["", "tag"])
def test_a_recording_that_loops_is_smoothed_a_lap_at_a_time(target):
    run = simulate(seconds=20, **RSSI_ONLY)
    lap = named(run.inputs(), target)
    once, twice = smooth(lap), smooth(lap * 2)
    np.testing.assert_array_equal(positions(twice[: len(once)]), positions(once))
    assert len(twice) >= 2 * len(once) - 3
    assert error(twice[len(once) :], run) < 1.3 * error(once, run)


def test_the_two_sides_of_a_kidnapping_are_not_blended():
    run = simulate(seconds=30, run__jump_at=15.2, run__jump_ahead=75, **RSSI_ONLY)
    values = list(run.inputs())
    causal, smoothed = (during(each, 10, 20) for each in (follow(values)[0], smooth(values)))
    assert error(smoothed, run) < error(causal, run)
    assert_honest(smoothed, run)


@pytest.mark.parametrize("target", ["", "tag"])
def test_a_change_of_floor_stays_where_it_was(target):
    times = np.arange(1.0, 30)
    scans = two_storey_scans(times, np.tile((4.0, 3.0), (len(times), 1)), times >= 15)
    smoothed = smooth(named(scans, target), two_storeys())
    assert {estimate.pose.floor for estimate in during(smoothed, 0, 11)} == {0}
    assert {estimate.pose.floor for estimate in during(smoothed, 18)} == {1}


def test_a_known_start_and_three_dimensions():
    site, errors = site_of("volume"), []
    for number in range(4):
        run = simulate("volume", 40, run__number=number)
        values = [run.start(), *run.inputs()]
        causal, smoothed = follow(values, site, "thesis")[0], smooth(values, site, "thesis")
        assert rows(smoothed) == rows(causal)
        errors.append([error(smoothed, run), error(causal, run), coverage(smoothed, run)])
    smoothed_error, causal_error, covered = np.mean(errors, axis=0)
    assert smoothed_error < causal_error
    assert covered >= HONEST


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_recording_of_next_to_nothing(count):
    smoothed = smooth(standing_at((4, 3), [1.0, 2.0])[:count])
    assert len(smoothed) == count
    assert np.isfinite(positions(smoothed)).all()


def test_smoothing_leaves_the_live_track_alone():
    scans, localizer = standing_at((4, 3), np.arange(1, 9)), Localizer(site_of(), profile="robot")
    localizer.update(*scans[:4])
    localizer.smooth(standing_at((20, 11), np.arange(1, 5)))
    found = localizer.update(*scans[4:])
    np.testing.assert_allclose(positions(found), positions(follow(scans)[0][4:]), atol=1e-6)


def test_the_command_writes_what_the_api_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_site("site.npz", site_of())
    write_run("run", simulate(seconds=10, **WHEELS).inputs())
    assert main(["track", "site.npz", "run", "--profile", "robot", "--smooth", "-o", "o.csv"]) == 0
    written = np.genfromtxt("o.csv", delimiter=",", names=True, usecols=("x", "y"))
    expected = positions(smooth(read_run("run")))
    np.testing.assert_allclose(np.c_[written["x"], written["y"]], expected, atol=1e-3)


def test_another_method_and_a_site_of_rooms_are_refused():
    scans = [Scan(1.0, ("a0",), np.array([-50.0]))]
    with pytest.raises(InputError, match="only the method 'auto' can smooth"):
        Localizer(site_of(), method="grid").smooth(scans)
    levels = np.random.default_rng(0).normal(np.repeat([[-50, -70], [-70, -50]], 10, axis=0), 2)
    rooms = fit_site(Survey.from_dense(("a0", "a1"), levels, zones=np.repeat(["a", "b"], 10)))
    with pytest.raises(InputError, match="rooms only"):
        smooth(scans, rooms)

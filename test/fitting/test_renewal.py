"""Renewing a surveyed site from recordings that have no marks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from aged_sites import (
    ANCHORS,
    REPLACED,
    SIZE,
    as_table,
    levels,
    recording,
    surveyed_site,
    with_reading,
)
from auto_cases import simulate

import wsn_localization as wsn
from wsn_localization.cli.main import main
from wsn_localization.core.inputs import Scan
from wsn_localization.fitting.fit import fit_site
from wsn_localization.fitting.map_builder import Recipe
from wsn_localization.fitting.renewal.record import Record
from wsn_localization.fitting.renewal.renew import renew
from wsn_localization.fitting.renewal.report import describe_renewal
from wsn_localization.fitting.walks.walk import Walk
from wsn_localization.io.runs import write_run
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.pipeline.locating import locate
from wsn_localization.pipeline.walks import UseLog, unmarked_walks
from wsn_localization.site.survey import Survey

NAMES = list(ANCHORS)
# Half of the access points are taken down, and as many are put up at other places.
ELSEWHERE = {name: ANCHORS[name] for name in NAMES[:20]}
ELSEWHERE |= {f"new{k}": at for k, at in enumerate(np.random.default_rng(5).random((20, 2)) * SIZE)}


def use(anchors, seed, seconds=300):
    return [Walk("use", (), recording(anchors, seed, seconds)[0])]


def misses(site, anchors, method="auto", size=SIZE):
    scans, points = recording(anchors, 99, 300, size)
    rows = locate(site, as_table(scans), method)
    return np.array([r.pose.position - at for r, at in zip(rows, points, strict=True) if r.pose])


def error(site, anchors, method="auto"):
    return np.linalg.norm(misses(site, anchors, method), axis=1).mean()


@cache
def as_surveyed():
    return error(surveyed_site(), ANCHORS)


def learn(folder, *words):
    site = str(folder / "site.npz")
    return main(["learn", "--site", site, *map(str, words), "-o", site])


def test_replaced_anchors_are_mapped_and_named_and_every_method_gains():
    renewal = renew(surveyed_site(), use(REPLACED, 0))
    assert error(surveyed_site(), REPLACED) > 1.5 * as_surveyed()
    assert error(renewal.site, REPLACED) < 1.15 * as_surveyed()
    assert error(renewal.site, REPLACED, "wknn") < error(surveyed_site(), REPLACED, "wknn")
    assert "Dropped: ap1, ap2, ap4" in describe_renewal(renewal)
    assert set(renewal.site.survey.anchors) <= set(REPLACED)


def test_anchors_at_new_places_are_mapped_from_use():
    site = renew(surveyed_site(), use(ELSEWHERE, 0, 600)).site
    assert len(set(site.survey.anchors) & set(ELSEWHERE)) >= 37
    assert error(site, ELSEWHERE) < 0.9 * error(surveyed_site(), ELSEWHERE)


def test_an_anchor_that_was_moved_is_found_with_no_word_from_the_user():
    moved = ANCHORS | {"ap3": (ANCHORS["ap3"] + [9, 0]) % SIZE}
    report = describe_renewal(renew(surveyed_site(), use(moved, 0, 600)))
    assert "Moved, and mapped anew: ap3." in report


def test_few_anchors_are_enough_only_where_the_survey_explains_the_new_ones():
    size, random = np.array([16.0, 8.0]), np.random.default_rng(0)
    places = np.array([[1, 1], [15, 1], [8, 7], [1, 7], [15, 7], [8, 1.0]])
    points = np.mgrid[0.5:16:1.5, 0.5:8:1.5].reshape(2, -1).T
    site = fit_site(Survey.from_dense(list("abcdef"), levels(points, places, random), points))
    for shift, is_taken in ((0, True), (size / 4, False)):
        now = dict(zip("abwxyz", [*places[:2], *(places[2:] + shift) % size], strict=True))
        renewal = renew(site, [Walk("use", (), recording(now, 0, 200, size)[0])])
        assert renewal.is_taken == is_taken
        assert is_taken or "too few of its anchors" in describe_renewal(renewal)


def test_a_large_change_of_strength_is_followed_and_a_days_drift_is_not():
    change, scans = {"ap3": -10, "ap5": 3}, use(ANCHORS, 0)[0].scans
    scans = [replace(s, rssi=s.rssi + [change.get(name, 0) for name in s.anchors]) for s in scans]
    shifts = renew(surveyed_site(), [Walk("use", (), scans)]).after.shifts
    assert shifts[3] == pytest.approx(-10, abs=2) and not np.delete(shifts, 3).any()


def test_a_passing_phone_and_a_hotspot_that_is_carried_along_stay_off_the_map():
    random = np.random.default_rng(0)
    scans = [with_reading(s, "own", random.normal(-45, 3)) for s in use(REPLACED, 0, 600)[0].scans]
    scans[200:230] = [with_reading(s, "phone", random.normal(-65, 5)) for s in scans[200:230]]
    renewal = renew(surveyed_site(), [Walk("use", (), scans)])
    assert renewal.is_taken and not {"own", "phone"} & set(renewal.site.survey.anchors)


def test_a_receiver_that_is_parked_or_reads_low_does_no_harm():
    first, random = use(ANCHORS, 0)[0].scans[0], np.random.default_rng(0)
    noise = random.normal(0, 1, (600, len(first.rssi)))
    parked = [replace(first, t=float(k), rssi=first.rssi + own) for k, own in enumerate(noise)]
    low = [replace(scan, rssi=scan.rssi - 6) for scan in use(ANCHORS, 1)[0].scans]
    for scans in (parked, low):
        site = renew(surveyed_site(), [Walk("use", (), scans)]).site
        assert error(site, ANCHORS) < 1.05 * as_surveyed()
        assert len(site.survey.anchors) >= len(ANCHORS) - 1


def test_fifty_renewals_neither_drift_nor_grow(tmp_path):
    """Two of twelve access points are moved, and the others are replaced again and again."""
    random, size = np.random.default_rng(0), np.array([16.0, 8.0])
    anchors = {f"ap{k}": at for k, at in enumerate(random.random((12, 2)) * size)}
    points = np.mgrid[0.5:16:1.5, 0.5:8:1.5].reshape(2, -1).T
    rssi = levels(points, np.array([*anchors.values()]), random)
    site = surveyed = fit_site(Survey.from_dense(list(anchors), rssi, points), anchors)
    first, sizes = np.linalg.norm(misses(site, anchors, size=size), axis=1).mean(), []
    for number in range(50):
        if number < 2:
            anchors[f"ap{number}"] = (anchors[f"ap{number}"] + size / 2) % size
        elif number % 2:
            anchors[f"new{number}"] = anchors.pop(list(anchors)[2])
        renewal = renew(site, [Walk("use", (), recording(anchors, number, 60, size)[0])])
        save_site(tmp_path / "site.npz", renewal.site)
        site = load_site(tmp_path / "site.npz")
        sizes.append((tmp_path / "site.npz").stat().st_size)
    last = misses(site, anchors, size=size)
    assert np.linalg.norm(last, axis=1).mean() < 1.2 * first
    assert np.linalg.norm(last.mean(axis=0)) < first / 2
    assert max(sizes[35:]) < 1.25 * max(sizes[:25])
    assert np.array_equal(Record.of(site).survey.rssi, surveyed.survey.rssi)


def test_odometry_places_a_robots_scans_more_surely():
    simulation = simulate(seconds=120)
    site, variances = fit_site(simulation.survey(), simulation.anchor_positions), []
    (walk,) = unmarked_walks("run", simulation.inputs(), {})
    scans = [with_reading(s, "extra", s.rssi[0]) for s in walk.scans]
    for motions in (walk.motions, ()):
        renewal = renew(site, [replace(walk, scans=scans, motions=motions)])
        assert renewal.placed > 0.95 * renewal.scans
        variances.append(renewal.doubt)
    assert variances[0] < 0.8 * variances[1]


def test_the_command_keeps_the_surveyed_and_the_previous_file(tmp_path, capsys):
    save_site(tmp_path / "site.npz", surveyed_site())
    files = []
    for number, anchors in enumerate((REPLACED, ANCHORS)):
        files.append((tmp_path / "site.npz").read_bytes())
        tags = [[replace(s, target=f"t{k}") for s in recording(anchors, k)[0]] for k in range(2)]
        write_run(tmp_path / f"run{number}", sorted(tags[0] + tags[1], key=lambda scan: scan.t))
        assert learn(tmp_path, tmp_path / f"run{number}") == 0
    printed = capsys.readouterr().out
    assert "of 238 scans" in printed and "new1 (for ap1)" in printed
    assert "Back as surveyed: ap1 " in printed
    assert (tmp_path / "site.surveyed.npz").read_bytes() == files[0]
    assert (tmp_path / "site.previous.npz").read_bytes() == files[1]


def test_a_renewal_that_is_no_better_leaves_the_file_alone(tmp_path, capsys):
    save_site(tmp_path / "site.npz", surveyed_site())
    before = (tmp_path / "site.npz").read_bytes()
    write_run(tmp_path / "run", recording(ANCHORS, 0, 30)[0])
    assert learn(tmp_path, tmp_path / "run") == 0
    assert "stays as it was" in capsys.readouterr().out
    assert [file.read_bytes() for file in tmp_path.glob("*.npz")] == [before]


def test_a_file_from_before_renewal_is_renewed_from_the_survey_in_it():
    models = {key: model for key, model in surveyed_site().models.items() if key != Recipe.key}
    site = renew(replace(surveyed_site(), models=models), use(REPLACED, 0)).site
    assert error(site, REPLACED) < 1.15 * as_surveyed()


@pytest.mark.parametrize(
    ("site", "inputs", "cause"),
    [
        ("rooms", recording(ANCHORS, 0)[0], "survey its rooms again"),
        ("bare", recording(ANCHORS, 0)[0], "run `wsn-loc fit` on the survey"),
        ("whole", recording({"other": SIZE / 2}, 0)[0], "recordings are of this site"),
        ("whole", [wsn.OdometrySample(1.0, 0, 0, 0)], "hold no RSSI"),
    ],
)
def test_what_a_renewal_lacks_is_named(tmp_path, capsys, site, inputs, cause):
    rooms = Survey.from_dense(["a"], np.array([[-50.0], [-70.0]]), zones=np.array(["x", "y"]))
    sites = {"rooms": wsn.Site(rooms), "bare": wsn.Site(surveyed_site().survey)}
    save_site(tmp_path / "site.npz", sites.get(site, surveyed_site()))
    before = (tmp_path / "site.npz").read_bytes()
    write_run(tmp_path / "run", inputs)
    assert learn(tmp_path, tmp_path / "run") == 2
    assert cause in capsys.readouterr().err and (tmp_path / "site.npz").read_bytes() == before


def test_a_live_log_follows_few_targets_and_outlives_a_clock_that_steps_back():
    log, scans = UseLog(200), recording(ANCHORS, 0, 16)[0]
    log.add(Scan(np.nan, ("ap0",), np.array([-50.0])))
    for scan in scans * 3:
        for tag in range(30):
            log.add(replace(scan, target=f"tag{tag}"))
    assert log.is_full and [len(walk.scans) for walk in log.walks()] == [15, 10] * 8

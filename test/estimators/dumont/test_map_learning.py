"""Block online EM, and `wsn-loc learn`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from tracker_cases import errors, poses_of, simulate, site_of

from wsn_localization.cli.main import main
from wsn_localization.core.inputs import Scan
from wsn_localization.estimators.dumont.first_map import learned_scans
from wsn_localization.estimators.dumont.grid import Grid
from wsn_localization.estimators.dumont.online_em import OnlineEm
from wsn_localization.estimators.dumont.parameters import LearnParameters
from wsn_localization.estimators.dumont.propagation import MapPrior, path_loss_terms
from wsn_localization.io.anchors import write_anchors
from wsn_localization.io.maps import write_map
from wsn_localization.io.runs import write_run
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.pipeline.learning import learn_site, unsurveyed_site
from wsn_localization.pipeline.locating import locate
from wsn_localization.pipeline.trackers import create_learner
from wsn_localization.reproductions import dumont
from wsn_localization.site.tuning import Tuning

QUICK = {"grid.cell_size": 0.8, "learn.first_iterations": 4}
QUICK_FLAGS = [f"--set={name}={value}" for name, value in QUICK.items()]


@cache
def walk():
    return list(simulate("no-survey", {"run.duration": 280}).inputs())


def changed(scans, anchor, decibels):
    return [replace(s, rssi=s.rssi + decibels * (np.array(s.anchors) == anchor)) for s in scans]


def learn(*words):
    return main(["learn", *map(str, words), *QUICK_FLAGS])


def test_the_m_step_finds_the_map_and_the_noise_when_positions_are_known():
    grid = Grid(np.zeros(2), np.full(2, 12.0), 1.0)
    terms = path_loss_terms(grid, np.array([[1.0, 1.0, 2.0], [11.0, 6.0, np.nan]]))
    truth = -45 - 28 * terms[1] + 2 * np.sin(grid.points[:, 0] / 3)
    sums = 30 * np.stack([np.ones_like(truth), truth, truth**2 + 3.0**2])
    prior = MapPrior(grid, -50 - 20 * terms[1], terms, LearnParameters(fading=0.0), guessed=True)
    means, noise = prior.most_likely(sums, np.full(2, 5.0))
    assert np.abs(means - truth).mean() < 0.2
    assert noise == pytest.approx(3.0, abs=0.05)


def test_a_site_learned_with_no_survey_serves_other_methods_on_another_run(tmp_path, capsys):
    simulation = simulate("no-survey", {"run.number": 7, "run.duration": 100})
    write_anchors(tmp_path / "anchors.csv", simulation.anchor_positions)
    write_map(tmp_path / "map.yaml", simulation.free_space)
    write_run(tmp_path / "run", walk())
    given = ("--anchors", tmp_path / "anchors.csv", "--map", tmp_path / "map.yaml")
    assert learn(*given, tmp_path / "run", "-o", tmp_path / "site.npz") == 0
    site = load_site(tmp_path / "site.npz")
    assert f"Learned from {learned_scans(site)} scans of 10 anchors" in capsys.readouterr().out
    for method, most in (("auto", 2.0), ("grid", 2.0), ("wknn", 4.0)):
        assert errors(simulation, poses_of(site, method, simulation.inputs())).mean() < most


def test_a_survey_is_kept_and_follows_an_anchor_that_weakened():
    before = site_of("building")
    name = before.survey.anchors[5]
    after, _ = learn_site(before, [changed(walk(), name, -10)], QUICK)
    assert learned_scans(after) is None
    assert np.array_equal(after.survey.positions, before.survey.positions)
    moved = np.nanmean(after.survey.dense() - before.survey.dense(), axis=0)
    assert moved[5] == pytest.approx(-10, abs=2)
    assert np.abs(np.delete(moved, 5)).max() < 2


def test_an_anchor_that_was_moved_and_one_that_is_new_are_learned(tmp_path):
    simulation, site = simulate("no-survey"), site_of("building")
    places = [place[:2].tolist() for place in simulation.anchor_positions.values()]
    places[0] = [15.0, 10.0]
    now = simulate("building", {"anchors": [*places, [3.0, 10.0]], "run.duration": 280})
    save_site(tmp_path / "site.npz", site)
    write_anchors(tmp_path / "anchors.csv", now.anchor_positions)
    write_run(tmp_path / "run", now.inputs())
    given = ("--site", tmp_path / "site.npz", "--anchors", tmp_path / "anchors.csv")
    assert learn(*given, tmp_path / "run", "-o", tmp_path / "site.npz") == 0
    survey = load_site(tmp_path / "site.npz").survey
    names = list(now.anchor_positions)
    for name in (names[0], names[-1]):
        loudest = survey.positions[np.nanargmax(survey.dense()[:, survey.anchors.index(name)])]
        assert np.linalg.norm(loudest - now.anchor_positions[name][:2]) < 4


def test_blocks_do_not_depend_on_batches_and_a_parked_target_spares_other_rooms():
    settings = {**QUICK, "learn.first_block": 280, "learn.block": 140, "learn.memory": 200.0}
    scans = changed(walk()[:280], site_of("building").survey.anchors[3], -10)
    whole, single = (create_learner(site_of("building"), settings) for _ in range(2))
    whole.process(scans)
    for scan in scans:
        single.process([scan])
    learned = whole.learned().model
    assert np.array_equal(learned.means, single.learned().model.means)

    whole.process([replace(scans[k % 5], t=200.0 + k) for k in range(1400)])
    far = learned.grid.points[:, 0] > 18
    assert whole.scans == 1680
    assert np.abs(whole.learned().model.means - learned.means)[3, far].mean() < 1.5


def test_a_hurried_first_block_is_iterated_less_the_longer_it_is(monkeypatch):
    asked = []
    monkeypatch.setattr(OnlineEm, "update", lambda em, block, iterations: asked.append(iterations))
    for count in (100, 2000):
        learner = create_learner(site_of("building"), {"grid.cell_size": 0.8})
        learner.process([replace(walk()[0], t=float(k)) for k in range(count)])
        learner.finish_block(hurried=True)
    assert asked == [LearnParameters().first_iterations, 3]


def test_with_no_run_a_first_guess_is_written_that_learning_goes_on_from(tmp_path):
    write_anchors(tmp_path / "anchors.csv", simulate("no-survey").anchor_positions)
    assert learn("--anchors", tmp_path / "anchors.csv", "-o", tmp_path / "site.npz") == 0
    guess = load_site(tmp_path / "site.npz")
    assert learned_scans(guess) == 0
    learner = create_learner(guess, QUICK)
    learner.process([replace(scan, rssi=scan.rssi - 20) for scan in walk()[:280]])
    learner.finish_block()
    learned = learner.learned()
    assert (learned.model.means - learned.start.means).mean() < -10


def test_a_first_guess_owns_more_doubt_than_a_learned_map():
    start = unsurveyed_site(simulate("no-survey").anchor_positions)
    guessed, learned = (learn_site(start, runs, QUICK)[0] for runs in ([], [walk()[:200]]))
    assert Tuning.of(guessed).warp > 2 * Tuning.of(learned).warp > 0
    (estimate,) = locate(guessed, guessed.survey.subset([0]))
    assert estimate.pose.covariance[0, 0] > Tuning.of(guessed).warp ** 2


@pytest.mark.parametrize(
    ("count", "cause"), [(0, "--anchors"), (2, "at least 3 anchors"), (3, "check their names")]
)
def test_what_learning_lacks_is_named(tmp_path, capsys, count, cause):
    write_run(tmp_path / "run", [Scan(1.0, ("other",), np.array([-60.0]))])
    write_anchors(tmp_path / "a.csv", {f"a{k}": np.array([k, 5.0 * k, 1]) for k in range(count)})
    given = ("--anchors", tmp_path / "a.csv") if count else ()
    assert learn(*given, tmp_path / "run", "-o", tmp_path / "site.npz") == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "site.npz").exists()


@pytest.mark.parametrize(("noise", "field", "most"), [(8.0, 3.0, 1.5), (5.0, 5.0, 2.3)])
def test_dumonts_error_nears_that_of_the_true_map_but_for_a_warp(noise, field, most):
    curves = dumont.learning_curves(np.random.default_rng(0), noise, field, dumont.BLOCKS[:24], 500)
    ratios = {name: curve[-1] / curves[dumont.TRUE_MAP][0] for name, curve in curves.items()}
    # What is left depends on the field that was drawn, but the share that is mended hardly does.
    assert ratios[dumont.START] > 3 and ratios[dumont.STABILISED] < most
    assert ratios[dumont.STABILISED] - 1 < (ratios[dumont.START] - 1) / 4
    assert ratios[dumont.UNWARPED] - 1 < (ratios[dumont.STABILISED] - 1) / 2
    assert ratios[dumont.KNOWN_POSITIONS] < 1.15

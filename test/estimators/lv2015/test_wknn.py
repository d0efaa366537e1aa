from dataclasses import replace

import numpy as np
import pytest
from thesis_cases import coverage, simulate, track

from wsn_localization.core.inputs import Scan
from wsn_localization.estimators.lv2015.wknn import Wknn, WknnParameters
from wsn_localization.estimators.lv2015.wknn_stage import WknnStage
from wsn_localization.estimators.lv2015.wknn_survey import held_out_errors, reference_points
from wsn_localization.pipeline.thesis import locate_wknn
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey

NAMES = [f"a{index}" for index in range(40)]


def random_survey(seed, count, heard=1.0, dimensions=2):
    rng = np.random.default_rng(seed)
    levels = rng.uniform(-105, -40, (count, len(NAMES)))
    levels[rng.random(levels.shape) > heard] = np.nan
    return Survey.from_dense(NAMES, levels, rng.uniform(0, 50, (count, dimensions)))


@pytest.mark.parametrize("heard", [1.0, 0.15])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize(
    ("weights", "law"), [("inverse", lambda d: d**-0.5), ("exponential", lambda d: np.exp(-d / 2))]
)
def test_it_agrees_with_scikit_learn(heard, metric, weights, law):
    neighbors = pytest.importorskip("sklearn.neighbors")
    survey, scans = random_survey(0, 80, heard, 3), random_survey(1, 20, heard)
    peer = neighbors.KNeighborsRegressor(4, weights=law, metric=metric)
    peer.fit(survey.dense(-100).astype(float), survey.positions)
    wknn = Wknn(survey, WknnParameters(4, weights, 0.5, metric))
    assert wknn.locate(scans) == pytest.approx(peer.predict(scans.dense(-100).astype(float)))


@pytest.mark.parametrize("heard", [1.0, 0.15])
def test_an_exact_match_takes_all_the_weight(heard):
    survey = random_survey(0, 30, heard)
    assert Wknn(survey).locate(survey) == pytest.approx(survey.positions)


def test_anchors_are_matched_by_name():
    survey, scans = random_survey(0, 30), random_survey(1, 5)
    levels = np.column_stack([scans.dense()[:, ::-1], np.full(5, -30.0)])
    renamed = Survey.from_dense([*NAMES[::-1], "new"], levels)
    assert np.array_equal(Wknn(survey).locate(renamed), Wknn(survey).locate(scans))


def test_repeats_of_a_place_are_one_reference_on_each_floor():
    levels = np.array([[-50, np.nan], [-54, np.nan], [-52, -90], [-70, -60.0]])
    survey = Survey.from_dense("ab", levels, np.zeros((4, 2)), np.array([0, 0, 0, 1]))
    assert reference_points(survey).dense(0).tolist() == [[-52, 0], [-70, -60]]
    scan = Scan(1.0, ("b", "a"), np.array([-61.0, -69.0]), target="tag", stale=True)
    (fix,) = WknnStage(Site(survey), WknnParameters(average_repeats=True)).process([scan])
    assert (fix.floor, fix.target, fix.stale) == (1, "tag", True)
    assert np.linalg.eigvalsh(fix.covariance).min() > 0


def test_errors_are_measured_without_the_scans_own_walk():
    line = np.arange(60.0)
    levels, places = -30 - line[:, None], np.column_stack([line / 2, np.zeros(60)])
    walk = Survey.from_dense("a", levels, places, times=line)
    nearest = Wknn(walk, WknnParameters(neighbours=1))
    assert np.abs(held_out_errors(nearest, walk)[:, 0]) == pytest.approx(3.5)
    assert np.abs(held_out_errors(nearest, replace(walk, times=None))[:, 0]) == pytest.approx(0.5)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize("weights", ["inverse", "exponential"])
def test_a_box_from_rssi_bounds_grows_with_them_wherever_the_origin_is(metric, weights):
    simulation, site = simulate(changes={"imu": None, "run.duration": 10})
    far = Site(replace(site.survey, positions=site.survey.positions + 1e6))

    def widths(site, bound):
        parameters = WknnParameters(3, weights, 0.2, metric, bounds="rssi", rssi_bound=bound)
        fixes = WknnStage(site, parameters).process(list(simulation.inputs()))
        return np.array([fix.bounds.high - fix.bounds.low for fix in fixes])

    assert widths(site, 0.0) == pytest.approx(10)  # the survey's spacing
    assert 10 < widths(site, 0.05).mean() < widths(site, 0.5).mean()
    assert widths(far, 0.5) == pytest.approx(widths(site, 0.5), abs=1e-6)


def test_a_box_from_rssi_bounds_holds_the_truth():
    simulation, site = simulate()
    rows = track(simulation, site, "wknn", {"wknn.bounds": "rssi"})
    assert coverage(simulation, [row.box for row in rows]) > 0.95


def test_a_site_with_rooms_only_gives_rooms_only():
    levels = np.array([[-40, -80], [-42, -78], [-80, -40], [-79, -43.0]])
    site = Site(Survey.from_dense("ab", levels, zones=np.array(["den", "den", "hall", "hall"])))
    scans = np.array([[-78, -41, np.nan], [np.nan, np.nan, -50], [-41, -79, -60]])
    hall, nothing, den = locate_wknn(site, Survey.from_dense("abc", scans), {})
    assert (hall.zone.zone, nothing.zone, den.zone.zone, den.pose) == ("hall", None, "den", None)

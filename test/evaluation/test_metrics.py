"""The figures, on cases that can be worked out by hand."""

import json
import shutil
import subprocess
import zipfile

import numpy as np
import pytest
from shapely.geometry import box

from wsn_localization.core.errors import InputError
from wsn_localization.core.trajectory import TEXT_COLUMNS, Trajectory
from wsn_localization.evaluation.files import write_tum
from wsn_localization.evaluation.metrics import compare
from wsn_localization.site.zones import Zone


def table(**columns):
    kinds = {name: object if name in TEXT_COLUMNS else float for name in columns}
    return Trajectory({name: np.array(values, kinds[name]) for name, values in columns.items()})


def test_error_statistics():
    estimate = table(x=[3, 0, 0, np.nan], y=[4, 1, 0, np.nan], yaw=[3.1, 0, 0, 0], z=[12, 0, 0, 0])
    truth = table(x=[0] * 4, y=[0] * 4, yaw=[-3.1, 0, 0, 0], z=[0] * 4)
    assert compare(estimate, truth).figures() == pytest.approx(
        {
            "samples": 4,
            "unpaired": 0,
            "no_position": 1,
            "mean_m": 2,
            "median_m": 1,
            "rmse_m": np.sqrt(26 / 3),
            "p75_m": 3,
            "p95_m": 4.6,
            "max_m": 5,
            "mean_3d_m": 14 / 3,
            "mean_yaw_deg": np.degrees(2 * np.pi - 6.2) / 4,
        }
    )


def test_truth_meets_the_newest_estimate_and_never_a_later_one():
    estimate = table(t=[2, 1, 4], x=[20, 10, 40], y=[0] * 3)
    truth = table(t=[0, 1, 1.9, 3.9, 5], x=[0] * 5, y=[0] * 5)
    comparison = compare(estimate, truth)
    assert (comparison.errors.tolist(), comparison.unpaired) == ([10, 10, 20, 40], 1)
    assert compare(estimate, truth, skip=2).errors.tolist() == [20, 40]


def test_each_target_meets_its_own_truth():
    estimate = table(t=[0, 0, 0], target=["a", "b", "c"], x=[1, 12, 99], y=[0] * 3)
    truth = table(t=[0, 0], target=["b", "a"], x=[10, 0], y=[0, 0])
    assert compare(estimate, truth).errors.tolist() == [1, 2]


@pytest.mark.parametrize(
    "truth, message",
    [
        (table(x=[0], y=[0]), "the estimate has 2 and the truth 1"),
        (table(t=[1.7e9], x=[0], y=[0], target=["a"]), "no truth to compare with"),
        (table(t=[-5], x=[0], y=[0], target=["a"]), "no truth to compare with"),
        (table(t=[0], x=[0], y=[0]), "no target in common"),
        (table(zone=["a", "b"]), "neither positions nor zones"),
    ],
)
def test_what_cannot_be_compared_is_refused(truth, message):
    with pytest.raises(InputError, match=message):
        compare(table(t=[0, 1], x=[0, 0], y=[0, 0], target=["a", "b"]), truth)


@pytest.mark.parametrize("stated_scale, share", [(1.0, 0.95), (0.25, 1 - 0.05**0.25), (0.0, 0.0)])
def test_ellipse_coverage_of_gaussian_errors(stated_scale, share):
    covariance = np.array([[4.0, 1.5], [1.5, 1.0]])
    x, y = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 20_000).T
    (xx, xy), (_, yy) = stated_scale * covariance[..., None] * np.ones(len(x))
    estimate = table(x=x, y=y, cov_xx=xx, cov_xy=xy, cov_yy=yy)
    figures = compare(estimate, table(x=0 * x, y=0 * y)).figures()
    assert figures["in_95_ellipse"] == pytest.approx(share, abs=0.01)


def test_boxes_floors_and_zones():
    estimate = table(
        x=[0] * 4,
        y=[0] * 4,
        x_min=[0] * 4,
        x_max=[2] * 4,
        y_min=[0] * 4,
        y_max=[4] * 4,
        floor=[0, 0, 0, 1],
        zone=["west", "east", "unknown", "west"],
        zone_2=["east", "west", "west", ""],
    )
    truth = table(x=[1, 2, 4, 9], y=[1] * 4, floor=[0] * 4)
    comparison = compare(
        estimate, truth, [Zone("west", box(0, 0, 3, 3)), Zone("east", box(3, 0, 6, 3))]
    )
    expected = {"in_box": 0.5, "box_side_m": 3, "floor_hit": 0.75}
    expected |= {"zone_hit": 1 / 3, "zone_hit_2": 2 / 3, "zone_unknown": 1 / 3}
    assert {name: comparison.figures()[name] for name in expected} == pytest.approx(expected)
    pairs = [("west", "west"), ("west", "east"), ("east", "unknown")]
    assert comparison.zone_confusion() == dict.fromkeys(pairs, 1)


def test_tum_rows(tmp_path):
    write_tum(tmp_path / "a.tum", table(t=[1.5, 2], x=[1, np.nan], y=[2, 0], yaw=[np.pi / 3, 0]))
    assert np.loadtxt(tmp_path / "a.tum") == pytest.approx([1.5, 1, 2, 0, 0, 0, 0.5, 0.75**0.5])


@pytest.mark.skipif(not shutil.which("evo_ape"), reason="needs evo on the PATH")
def test_the_statistics_are_those_of_evo(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # evo writes its settings there
    rng, t = np.random.default_rng(0), 1.7e9 + np.arange(200) / 10
    truth, estimate = (table(t=t, x=rng.normal(size=200), y=rng.normal(size=200)) for _ in "ab")
    write_tum(tmp_path / "truth.tum", truth)
    write_tum(tmp_path / "estimate.tum", estimate)
    command = "evo_ape tum truth.tum estimate.tum --save_results evo.zip"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    with zipfile.ZipFile(tmp_path / "evo.zip") as archive:
        theirs = json.loads(archive.read("stats.json"))
    ours = compare(estimate, truth).figures()
    for name in ("mean", "median", "rmse", "max"):
        assert ours[f"{name}_m"] == pytest.approx(theirs[name], abs=2e-6)


def test_the_truth_may_spell_a_target_in_another_case_or_unicode_form():
    place = {"t": np.arange(2.0), "x": np.zeros(2), "y": np.zeros(2)}
    estimate = Trajectory({**place, "target": np.array(["Caf\u00e9", "b"], object)})
    truth = Trajectory({**place, "target": np.array(["cafe\u0301", "B"], object)})
    assert compare(estimate, truth).figures()["samples"] == 2

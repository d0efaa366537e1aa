"""The accuracy benchmark: its scores are right, and it runs with no recording at hand."""

import json

import numpy as np
import pytest

from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.runner import listed
from benchmarks.accuracy.scores import score

COVARIANCE = np.array([[2.0, 0.9], [0.9, 1.0]])


def figures_when_claiming(factor):
    x, y = np.random.default_rng(0).multivariate_normal([0, 0], COVARIANCE, 20_000).T
    (xx, xy), (_, yy) = factor * COVARIANCE[..., None] * np.ones(len(x))
    claimed = {"x": 0 * x, "y": 0 * x, "cov_xx": xx, "cov_xy": xy, "cov_yy": yy}
    return score([claimed], [{"x": x, "y": y}])


def test_the_true_covariance_covers_as_it_says_and_has_the_best_score():
    honest = figures_when_claiming(1.0)
    assert (honest["in_50"], honest["in_95"]) == pytest.approx((0.5, 0.95), abs=0.015)
    entropy = np.log(2 * np.pi * np.e * np.sqrt(np.linalg.det(COVARIANCE)))
    assert honest["log_density"] == pytest.approx(-entropy, abs=0.03)
    for factor in (0.5, 2.0):
        assert figures_when_claiming(factor)["log_density"] < honest["log_density"] - 0.1


def test_the_truth_is_never_compared_with_a_later_estimate():
    track = {"t": np.array([0.0, 1.0]), "x": np.array([0.0, 9.0]), "y": np.zeros(2)}
    truth = {"t": np.array([0.99]), "x": np.array([9.0]), "y": np.zeros(1)}
    assert score([track], [truth])["mean"] == 9.0
    with pytest.raises(ValueError, match="no estimate yet"):
        score([track], [truth | {"t": np.array([-1.0])}])


def test_no_two_cases_share_a_name():
    names = [case.name for case in listed("cases", "CASES")]
    assert len(set(names)) == len(names)


def test_a_simulated_site_is_scored_beside_the_rivals_without_any_recording(tmp_path, capsys):
    saved = tmp_path / "figures.json"
    words = ["office", "sim-thesis", f"--recordings={tmp_path}", "--seeds=4", f"--save={saved}"]
    assert main(words) == 0
    printed = capsys.readouterr()
    assert "ble-office" in printed.err
    assert "| The thesis's square, 1 dB |" in printed.out
    (outcome,) = json.loads(saved.read_text()).values()
    errors = {method: seeds[0]["mean"] for method, seeds in outcome.items()}
    assert errors.pop("ours") < 0.6
    assert len(errors) >= 2
    assert all(0.4 < error < 2.0 for error in errors.values())

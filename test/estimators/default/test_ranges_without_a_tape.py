"""`wsn-loc fit` places anchors that nobody measured."""

import csv
from pathlib import Path

import numpy as np
import pytest
from mishap_cases import HONEST, coverage, during, error
from uwb_hall import HALL, drive

from wsn_localization import load_site
from wsn_localization.cli.main import main
from wsn_localization.core.inputs import Mark
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.runs import write_run

PLACES = HALL[:, :2] @ (1, 1j)


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)

    def run(driven, marked=(), status=0):
        points = {driven.times[k]: driven.path[k] for k in marked}
        marks = [Mark(t, np.array([at.real, at.imag])) for t, at in points.items()]
        write_run("walk", [*driven.inputs(with_odometry=True), *marks])
        words = "fit walk --profile robot -o site.npz --write-anchors anchors.csv"
        assert main(words.split()) == status
        return "".join(capsys.readouterr()) + caplog.text

    return run


def placed():
    """Each anchor's place, and its stated error."""
    rows = list(csv.DictReader(Path("anchors.csv").read_text().splitlines()))
    rows.sort(key=lambda row: row["anchor"])
    table = np.array([[float(row[k]) for k in ("x", "y", "sigma_x", "sigma_y")] for row in rows])
    return table[:, :2] @ (1, 1j), np.hypot(*table[:, 2:].T)


def test_one_drive_with_marks_places_the_anchors_on_the_map(fit):
    run, later = drive(70), drive(15, seed=1)
    delays = np.array([0.5, 0.4, 0.6, 0.45, 0.55, 0.4])
    said = fit(run.hearing(run.ranges + delays), marked=(10, 100, 200))
    places, errors = placed()
    assert np.all(np.abs(places - PLACES) < 3 * errors)
    assert errors.max() < 0.5
    assert said.count(" ± ") == len(read_anchors("anchors.csv")) == len(HALL)
    estimates = during(later.hearing(later.ranges + delays).followed(load_site("site.npz"))[0], 3)
    assert error(estimates, later) < 0.15
    assert coverage(estimates, later) >= HONEST


def test_with_no_mark_the_frame_is_the_robots_at_its_start(fit):
    run = drive(70)
    fit(run)
    heading = np.exp(1j * np.angle(run.path[1] - run.path[0]))
    assert np.abs(placed()[0] - (PLACES - run.path[0]) / heading).max() < 0.6


def test_a_drive_in_one_corner_is_told_where_to_go_on(fit):
    said = fit(drive(50, path=lambda t: 3 + 3j + 2 * np.exp(0.3j * t)), marked=(0, 40, 100))
    assert "the anchor 'pole-3' is placed only to within" in said
    assert "drive or walk past it, by (" in said


def test_a_straight_drive_is_refused(fit):
    said = fit(drive(30, path=lambda t: 1 + 4j + 0.4 * t), marked=(0, 100), status=2)
    assert "mirror image" in said
    assert not Path("site.npz").exists()


@pytest.mark.parametrize(("factor", "unit"), [(100, "cm"), (1000, "mm")])
def test_ranges_in_another_unit_are_refused_with_the_flag(fit, factor, unit):
    run = drive(30)
    assert f"intake.range_unit={unit}" in fit(run.hearing(factor * run.ranges), status=2)

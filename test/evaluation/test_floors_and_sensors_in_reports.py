"""A report has a plan for each floor, and sets ranges, the field and marks beside the truth."""

import io
import json
import re

import numpy as np
import phone_logs
import pytest
from PIL import Image

from wsn_localization.cli.main import main
from wsn_localization.core.inputs import MagneticField, Mark, Ranges
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.floor_plan import track_picture
from wsn_localization.evaluation.metrics import compare
from wsn_localization.evaluation.recorded import Recorded
from wsn_localization.evaluation.report import report_page
from wsn_localization.io.runs import write_run
from wsn_localization.io.site_file import save_site
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey

T = np.arange(10.0)
TRUTH = Trajectory({"t": T, "x": T, "y": np.zeros(10)})
ANCHORS_ALONE = Site(
    Survey.from_dense((), np.zeros((0, 0)), np.zeros((0, 2))), {"u1": np.array([0.0, 3.0, np.nan])}
)
INPUTS = [
    value
    for t in (0.5, 4.0, 12.0)
    for value in (
        MagneticField(t, (3e-5, 0.0, 4e-5)),
        Ranges(t, ("U1", "stranger"), np.array([np.hypot(t, 3) + 0.25, 1.0])),
    )
]


def pictures_in(page):
    return re.findall(r'alt="([^"]*)"', page)


def test_each_floor_is_drawn_on_its_own_map():
    floors = np.repeat([0.0, 2.0], [6, 4])
    walk = Trajectory({**TRUTH.columns, "floor": floors})
    survey = Survey.from_dense(["a"], np.full((2, 1), -50.0), np.eye(2), np.array([0, 2]))
    maps = {n: FreeSpace(np.full((10, 12), n == 0), 1.0, (-1.0, -5.0, 0.0)) for n in (0, 2)}
    site, comparison = Site(survey, floor_maps=maps), compare(walk, walk)
    plans = pictures_in(report_page({"a": comparison}, site))[:2]
    assert plans == ["Track of a, floor 0", "Track of a, floor 2"]
    for floor, is_walled, is_left in ((0, False, True), (2, True, False)):
        picture = Image.open(io.BytesIO(track_picture(comparison, site, floor=floor)))
        pixels = np.asarray(picture.convert("RGB"))[100:]
        assert ((pixels == 90).all(axis=2).mean() > 0.5) == is_walled
        _, columns = np.nonzero((pixels == (0, 114, 178)).all(axis=2))
        assert (columns.mean() < pixels.shape[1] / 2) == is_left


def test_ranges_and_the_field_count_only_where_the_truth_is_known():
    recorded = Recorded.of(INPUTS)
    errors = recorded.range_errors(TRUTH, ANCHORS_ALONE)
    assert list(errors) == ["u1"] and errors["u1"] == pytest.approx([0.25, 0.25])
    assert np.allclose(recorded.field_strengths(TRUTH), [[0.5, 0, 5e-5], [4, 0, 5e-5]])
    assert not len(recorded.field_strengths(Trajectory({**TRUTH.columns, "t": 100 * T})))


def evaluated(folder, truth, start, capsys, *flags):
    (folder / "track.csv").write_text(f"t,x,y\n{start},3.5,3\n{start + 1},5.5,5\n")
    assert main(["evaluate", str(folder / "track.csv"), str(truth), "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_walk_is_judged_at_its_marks_and_its_sensors_are_reported(tmp_path, capsys):
    marks = [Mark(0.0, np.array([3.5, 2.0])), Mark(5.0, np.array([5.5, 2.0]))]
    write_run(tmp_path / "walk", [*INPUTS, *marks])
    save_site(tmp_path / "site.npz", ANCHORS_ALONE)
    flags = "--site", str(tmp_path / "site.npz"), "--report", str(tmp_path / "report.html")
    assert evaluated(tmp_path, tmp_path / "walk", 0, capsys, *flags)["mean_m"] == 2
    pictures = pictures_in((tmp_path / "report.html").read_text())
    assert pictures[-2:] == ["Range errors", "Magnetic field"]


def test_a_phone_log_is_judged_at_its_waypoints(tmp_path, capsys):
    (tmp_path / "trace.txt").write_text(phone_logs.competition_trace(), encoding="utf-8")
    figures = evaluated(tmp_path, tmp_path / "trace.txt", phone_logs.START, capsys)
    assert (figures["samples"], figures["mean_m"]) == (2, 2)

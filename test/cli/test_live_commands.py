"""`demo`, and `play` into `run`, as a user types them."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from live_graph import LOSSLESS_FLAGS

from wsn_localization.cli.main import main
from wsn_localization.nodes.runtime import topics

OFFICE = Path(__file__).parents[3] / "shared" / "data" / "ble-office"


def test_the_demo_leaves_figures_a_picture_a_report_and_a_bag(live, tmp_path, capsys):
    output = tmp_path / "out"
    demo = live.cli("demo", "--duration", 30, "--rate", 3, "--nav2", "--output", output)
    assert demo.wait(300) == 0, live.output(demo)
    assert "Traceback" not in live.output(demo)
    assert float(re.search(r"goal 12, 2 \(lab\): stopped (\S+) m off", live.output(demo))[1]) < 2
    assert "goal 2.5, 2 (office): not reached in time" in live.output(demo)
    for figure in ("mean", "box", "zone"):
        assert figure in live.output(demo).lower()
    assert {path.name for path in output.iterdir()} == {
        "bag",
        "report.html",
        "site.npz",
        "track.png",
    }
    assert "These data are simulated" in (output / "report.html").read_text()
    assert (output / "track.png").read_bytes().startswith(b"\x89PNG")
    assert main(["evaluate", str(output / "bag"), str(output / "bag"), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["mean_m"] < 2.5
    assert figures["in_box"] > 0.9


@pytest.mark.skipif(not OFFICE.is_dir(), reason="needs the ble-office recordings")
def test_a_real_run_played_into_the_nodes_agrees_with_track(live, tmp_path):
    site, run = tmp_path / "office.npz", min((OFFICE / "runs").iterdir())
    survey, anchors = next(OFFICE.glob("survey.csv*")), OFFICE / "anchors.csv"
    assert main(["fit", str(survey), "--anchors", str(anchors), "-o", str(site)]) == 0
    assert (
        main(["track", str(site), str(run), "--profile", "tag", "-o", str(tmp_path / "t.csv")]) == 0
    )
    with (tmp_path / "t.csv").open() as file:
        rows = list(csv.DictReader(file))

    def columns(*names):
        return np.array([[float(row[name]) for name in names] for row in rows])

    live.cli("run", site, "--profile", "tag", *LOSSLESS_FLAGS)
    poses, boxes = live.collect(topics.POSE), live.collect(topics.BOX)
    live.wait_for_nodes("fingerprint", "kalman_fusion", "interval_fusion")
    assert live.cli("play", run, "--rate", 15).wait(300) == 0
    live.until(lambda: len(poses) == len(boxes) == len(rows), "a pose and a box for each row")
    np.testing.assert_allclose([[pose.t] for pose in poses], columns("t"), atol=1e-3, rtol=0)
    np.testing.assert_allclose([pose.position for pose in poses], columns("x", "y"), atol=0.01)
    corners = [(*box.bounds.low, *box.bounds.high) for box in boxes]
    np.testing.assert_allclose(corners, columns("x_min", "y_min", "x_max", "y_max"), atol=0.01)

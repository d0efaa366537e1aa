"""The report is complete, self-contained, and shows names as text."""

import base64
import io
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image
from shapely.geometry import box

from wsn_localization.cli.main import main
from wsn_localization.core.estimates import Bounds, Box, Estimate, Pose, ZoneEstimate
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.files import write_picture
from wsn_localization.evaluation.metrics import compare
from wsn_localization.evaluation.report import report_page
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone

MARKUP = '"><script>alert(1)</script>$\\oops{$ 漢'
SITE = Site(
    Survey.from_dense(["a"], np.array([[-50.0]]), np.zeros((1, 2))),
    {"a": np.array([1.0, 1.0, np.nan])},
    (Zone(MARKUP, box(-1, -1, 11, 5)),),
    FreeSpace(np.tri(12, 24, 10, dtype=bool), 0.5, (-1.0, -1.0, 0.1)),
)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def comparison():
    truth = [Pose(t, np.array([t, 2.0]), np.eye(2), MARKUP) for t in range(10)]
    estimates = [
        Estimate(
            pose.t,
            MARKUP,
            Pose(pose.t, pose.position + 0.5, np.eye(2)),
            Box(pose.t, Bounds(pose.position - 1, pose.position + 1)),
            ZoneEstimate(pose.t, MARKUP, (MARKUP,), (0.9,)),
        )
        for pose in truth
    ]
    return compare(Trajectory.from_estimates(estimates), Trajectory.from_poses(truth), SITE.zones)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_page_has_every_plot_and_nothing_from_outside(comparison):
    page = Page(report_page({MARKUP: comparison, "_other": comparison}, SITE))
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    plots = [f"Track of {MARKUP}", "Track of _other", "Error over time", "Error CDF", "Coverage"]
    assert [image["alt"] for image in images] == plots
    for image in images:
        data = image["src"].removeprefix("data:image/png;base64,")
        assert Image.open(io.BytesIO(base64.b64decode(data))).width > 500
    assert not any(
        tag in ("script", "link") or "href" in attributes for tag, attributes in page.tags
    )
    assert {MARKUP, "Zone confusion", "0.71 m"} <= set(page.texts)


@pytest.mark.parametrize("count", [3, 100])
def test_rooms_alone_get_a_confusion_table_of_bounded_size(count):
    rooms = np.array([f"room {index}" for index in range(count)], object)
    page = Page(
        report_page({"a": compare(Trajectory({"zone": rooms[::-1]}), Trajectory({"zone": rooms}))})
    )
    assert "Zone confusion" in page.texts and "img" not in dict(page.tags)
    assert len(page.tags) < 300


def test_the_picture_shows_the_track(tmp_path, comparison):
    write_picture(tmp_path / "track.png", comparison, SITE)
    pixels = np.asarray(Image.open(tmp_path / "track.png").convert("RGB"))
    columns = np.flatnonzero((pixels[100:] == (0, 114, 178)).all(axis=2).any(axis=0))
    assert len(columns) > pixels.shape[1] / 3


def test_the_report_says_when_its_truth_came_from_the_simulator(tmp_path):
    assert main(["simulate", "uwb", "--duration", "1", "-o", str(tmp_path)]) == 0
    truth, report = tmp_path / "run/truth.csv", tmp_path / "report.html"
    (real := tmp_path / "real.csv").write_bytes(truth.read_bytes())
    for path, is_simulated in ((truth, True), (real, False)):
        assert main(["evaluate", str(real), str(path), "--report", str(report)]) == 0
        assert ("These data are simulated" in report.read_text()) == is_simulated

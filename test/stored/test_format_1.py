"""What the first release saved keeps opening. The files in format-1/ are simulated."""

import json
from pathlib import Path

import numpy as np
import pytest

from wsn_localization.cli.main import main
from wsn_localization.io.site_file import load_site
from wsn_localization.io.surveys.reader import read_survey

STORED = Path(__file__).with_name("format-1")
SITE, BAG = STORED / "site.npz", STORED / "bag"


def figures_of(estimate, capsys):
    capsys.readouterr()
    assert main(["evaluate", str(estimate), str(BAG), "--site", str(SITE), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_site_holds_its_survey_anchors_rooms_and_map():
    site = load_site(SITE)
    assert (len(site.survey), site.survey.anchors) == (64, ("a0", "a1", "a2", "a3"))
    assert site.anchor_positions["a3"][:2].tolist() == [7.5, 3.5]
    assert {zone.name: zone.shape.area for zone in site.zones} == {"west": 16, "east": 16}
    assert site.free_space.contains(np.array([[4.0, 2.0], [4.0, 1.0]])).tolist() == [True, False]


def test_the_survey_reads_as_it_was_written():
    survey = read_survey(STORED / "survey.csv")
    assert survey.times.tolist() == [1000 + index / 2 for index in range(7)]
    assert survey.positions[0].tolist() == [1.5, 2.0]
    assert set(survey.zones) == {"west"}
    assert survey.dense(0)[0].tolist() == [-47, -47, -63, -63]


def test_the_bag_holds_poses_boxes_and_zones(capsys):
    figures = figures_of(BAG, capsys)
    assert figures["samples"] >= 15
    assert figures["mean_m"] < 0.6
    assert min(figures["in_box"], figures["zone_hit"]) > 0.8


@pytest.mark.parametrize("method", ["auto", "wknn", "grid"])
def test_the_site_still_tracks_the_bag(tmp_path, capsys, method):
    track = tmp_path / "track.csv"
    flags = ["--profile", "robot", "--method", method, "-o", str(track)]
    assert main(["track", str(SITE), str(BAG), *flags]) == 0
    assert figures_of(track, capsys)["mean_m"] < 1.0

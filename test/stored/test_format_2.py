"""A site with a map for each floor keeps opening.

The files in format-2/ are simulated: two floors of 8 by 4 m with a short wall on each, and a tag
that crosses the upper one at 0.5 m/s. They stand for what users have saved, so never write them
again.
"""

from pathlib import Path

import numpy as np
import pytest

from wsn_localization.cli.main import main
from wsn_localization.io.estimates import read_estimates
from wsn_localization.io.site_file import load_site

STORED = Path(__file__).with_name("format-2")
SITE = STORED / "site.npz"


def test_the_site_holds_each_floor_with_its_own_walls():
    with np.load(SITE) as archive:
        assert archive["format_version"] == 2
    site, walls = load_site(SITE), np.array([[3.1, 1.0], [5.1, 1.0]])
    assert (len(site.survey), site.floors, site.free_space) == (128, (0, 1), None)
    assert site.anchor_positions["a3"][:2].tolist() == [7.5, 0.5]
    assert site.map_of(0).contains(walls).tolist() == [False, True]
    assert site.map_of(1).contains(walls).tolist() == [True, False]


@pytest.mark.parametrize("method", ["auto", "wknn"])
def test_the_site_still_tracks_the_tag(tmp_path, method):
    flags = ["--profile", "tag", "--method", method, "-o", str(tmp_path / "track.csv")]
    assert main(["track", str(SITE), str(STORED / "rssi.csv"), *flags]) == 0
    track = read_estimates(tmp_path / "track.csv")
    assert set(track["floor"]) == {1}
    assert np.hypot(track["x"] - 1.5 - 0.5 * track["t"], track["y"] - 2.5).mean() < 1.0

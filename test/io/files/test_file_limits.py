"""Input past a limit is refused by name, before it is held in memory."""

import gzip
import json
import zipfile

import pytest

from wsn_localization.core import limits
from wsn_localization.core.errors import InputError
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.files.yaml_files import read_yaml
from wsn_localization.io.maps import read_map
from wsn_localization.io.runs import read_run
from wsn_localization.io.site_file import load_site
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.io.zones import read_zones

ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(20)
)
MERGES = "a0: &a0 {k: 1}\n" + "".join(
    f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}, *a{i}]}}\n" for i in range(30)
)
CHAIN = "a0: &a0 []\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(100))


def zones(count, ring):
    feature = {"properties": {"name": "a"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    return json.dumps({"features": [feature] * count})


CASES = {
    "aliases": (read_yaml, lambda: ALIASES, "line 6: expands past the limit"),
    "merges": (read_yaml, lambda: MERGES, "expands past the limit"),
    "nesting": (read_yaml, lambda: "[" * 100_000, "line 1: .*nest"),
    "nesting by alias": (read_yaml, lambda: CHAIN, "nested deeper"),
    "cycle": (read_yaml, lambda: "&a [*a]", "holds itself"),
    "python tag": (read_yaml, lambda: "!!python/name:math.pi", "line 1: could not determine"),
    "repeated key": (read_yaml, lambda: "a: 1\na: 2", "line 2: 'a' is given twice"),
    "large yaml": (read_yaml, lambda: "#" * 2_000_000, "larger than the limit"),
    "deep json": (read_zones, lambda: "[" * 100_000, "nested too deeply"),
    "zones": (read_zones, lambda: zones(limits.MAX_ZONES + 1, []), "more zones"),
    "vertices": (
        read_zones,
        lambda: zones(1, [[0, 0]] * (limits.MAX_POLYGON_VERTICES + 1)),
        "feature 1: more vertices",
    ),
    "bow tie": (read_zones, lambda: zones(1, [[0, 0], [1, 1], [1, 0], [0, 1]]), "Self-inter"),
    "columns": (read_survey, lambda: "x,y" + ",a" * 2 * limits.MAX_ANCHORS, "limit of 100,000"),
    "line": (read_survey, lambda: "x" * 9_000_000, "line 1: longer than the limit"),
    "cell": (read_survey, lambda: "x,y,a\n0," + "1" * 2000 + ",-50\n", "line 2: a cell is longer"),
    "name": (read_survey, lambda: "zone,a\n" + "z" * 300 + ",-50\n", "line 2: zone is past"),
    "coordinate": (read_anchors, lambda: "anchor,x,y\na,1e30,0\n", "line 2: a coordinate is past"),
}


@pytest.mark.parametrize("case", CASES)
def test_past_a_limit(tmp_path, case):
    read, text, message = CASES[case]
    (tmp_path / "input").write_text(text())
    with pytest.raises(InputError, match=f"input.*{message}"):
        read(tmp_path / "input")


@pytest.mark.parametrize(
    "limit, read, header",
    [
        ("surveys.rows.MAX_SURVEY_SCANS", read_survey, "x,y,a,b"),
        ("surveys.rows.MAX_SURVEY_SCANS", read_survey, "x,y,anchor,rssi"),
        ("surveys.rows.MAX_SURVEY_READINGS", read_survey, "x,y,a,b"),
        ("surveys.long.MAX_ANCHORS", read_survey, "x,y,anchor,rssi"),
        ("anchors.MAX_ANCHORS", read_anchors, "x,y,anchor,z"),
    ],
)
def test_past_a_lowered_limit(tmp_path, monkeypatch, limit, read, header):
    monkeypatch.setattr(f"wsn_localization.io.{limit}", 3)
    (tmp_path / "input").write_text(header + "".join(f"\n{i},0,-5{i},-50" for i in range(4)) + "\n")
    with pytest.raises(InputError, match="than the limit of 3"):
        read(tmp_path / "input")


@pytest.mark.parametrize("filler", [b"\n", b"0,0,a,-50,0\n"])
@pytest.mark.parametrize("read", [read_survey, read_run])
def test_a_gzip_that_expands_without_bound(tmp_path, monkeypatch, read, filler):
    monkeypatch.setattr("wsn_localization.io.files.text.EXPANSION_ALLOWANCE", 0)
    monkeypatch.setattr("wsn_localization.io.files.text.MAX_EXPANSION", 5)
    member = gzip.compress(filler * (1_000_000 // len(filler)))
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"x,y,anchor,rssi,t\n") + member * 1000)
    with pytest.raises(InputError, match="bomb.gz: expands more than"):
        read(tmp_path / "bomb.gz")


def test_a_truncated_gzip(tmp_path):
    (tmp_path / "s.gz").write_bytes(gzip.compress(b"x,y,a\n" + b"0,0,-50\n" * 100)[:-12])
    with pytest.raises(InputError, match="s.gz: truncated"):
        read_survey(tmp_path / "s.gz")


def test_a_site_file_that_expands_without_bound(tmp_path):
    with zipfile.ZipFile(tmp_path / "site.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("format_version.npy", bytes(20_000_000))
    with pytest.raises(InputError, match="expands to 20,000,000 bytes, past the limit"):
        load_site(tmp_path / "site.npz")


@pytest.mark.parametrize("size", [b"10001 10001", b"900000 900000"])
def test_a_map_of_too_many_cells(tmp_path, size):
    (tmp_path / "m.pgm").write_bytes(b"P5 " + size + b" 255 ")
    (tmp_path / "m.yaml").write_text("{image: m.pgm, resolution: 1, origin: [0, 0, 0]}")
    with pytest.raises(InputError, match="m.pgm: more cells than the limit"):
        read_map(tmp_path / "m.yaml")

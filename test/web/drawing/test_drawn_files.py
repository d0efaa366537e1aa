"""What saving in Draw does to the user's files."""

import gzip
import json
import resource

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from wsn_localization.cli.main import main
from wsn_localization.core.errors import InputError
from wsn_localization.core.names import canonical_anchor
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.maps import read_map, write_map
from wsn_localization.io.zones import read_zones
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.web.drawing.draw import DrawPage
from wsn_localization.web.page import Conflict

SQUARE = [[[[0, 0], [4, 0], [4, 4], [0, 4]]]]
ROOM = {"id": None, "name": "hall", "floor": None, "polygons": SQUARE}
ANCHOR = {"id": None, "name": "new one", "x": 5.5, "y": 6, "z": None}
THEIR_ZONES = """{"type": "FeatureCollection", "crs": {"name": "local"}, "features": [
{"type": "Feature", "id": 12345678901234567890123, "Properties": {"Name": 1.10, "area": 1e1},
 "geometry": {"type": "Polygon", "coordinates": [[[0, 0, 3], [9, 0, 3], [9, 9, 3], [0, 0, 3]],
  [[6, 1, 3], [8, 1, 3], [8, 3, 3], [6, 1, 3]]]}},
{"type": "Feature", "properties": {"door": true},
 "geometry": {"type": "Point", "coordinates": [1, 2]}},
{"type": "Feature", "properties": {"NAME": "old", "colour": "red"},
 "geometry": {"type": "MultiPolygon", "coordinates": [[[[0, 0], [1, 0], [1, 1]]]]}}]}"""


def opened(folder, anchors="anchors.csv", plan="map.yaml"):
    """The page, and each file's part of a request that would change nothing."""
    write_map(folder / "map.yaml", FreeSpace(np.ones((4, 4), bool), 1.0))
    page = DrawPage([(None, folder / plan)], folder / "zones.geojson", folder / anchors)
    return page, json.loads(json.dumps(page.describe()["files"]))


def test_geojson_keeps_all_that_the_page_does_not_edit(tmp_path):
    (tmp_path / "zones.geojson").write_text(THEIR_ZONES)
    page, files = opened(tmp_path)
    first, second = files["rooms"]["content"]
    first["polygons"][0][0][1][0] = 10
    second["name"] = "new"
    page.save({"rooms": files["rooms"]})
    wanted = THEIR_ZONES.replace("[9, 0, 3]", "[10, 0, 3]").replace("old", "new")
    written = (tmp_path / "zones.geojson").read_text()
    assert json.loads(written) == json.loads(wanted) and "1e1" in written
    assert [zone.name for zone in read_zones(tmp_path / "zones.geojson")] == ["1.10", "new"]
    assert not (tmp_path / "anchors.csv").exists()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            '\ufeffSite 7\r\nnote;MAC;X (cm);Y (cm)\r\n"two\r\nlines";a;100,5;200\r\n'
            "# spare\r\nk;b;1;1\r\nlater;c;;\r\n",
            '\ufeffSite 7\r\nnote;MAC;X (cm);Y (cm);z(cm)\r\n"two\r\nlines";a;125,5;200;250\r\n'
            "# spare\r\nlater;c;;;\r\n;new one;550;600;\r\n",
        ),
        (
            'anchor,x,y,z,note\na,1,2.00,,"x, y"\nb,1,1,1,\nc, 3.0,4,5,as it was',
            'anchor,x,y,z,note\na,1.255,2.00,2.5,"x, y"\nc, 3.0,4,5,as it was\nnew one,5.5,6,,\n',
        ),
        (
            "anchor  x  y\na       1  2\nb       1  1\n",
            'anchor  x  y z\na 1.255 2 2.5\n"new one" 5.5 6 ""\n',
        ),
        (
            "anchor,x,y\n,mm,mm\na,1000,2000\nb,1,1\n",
            "anchor,x,y,z\n,mm,mm,mm\na,1255,2000,2500\nnew one,5500,6000,\n",
        ),
    ],
)
def test_a_table_keeps_its_layout_and_its_other_cells(tmp_path, before, after):
    (tmp_path / "anchors.csv").write_bytes(before.encode())
    page, files = opened(tmp_path)
    anchors = files["anchors"]["content"]
    anchors[0] |= {"x": 1.255, "z": 2.5}
    del anchors[1]
    anchors.append(ANCHOR)
    page.save({"anchors": files["anchors"]})
    assert (tmp_path / "anchors.csv").read_bytes().decode() == after


@settings(max_examples=40)
@given(
    st.text(st.characters(exclude_categories=["C", "Z"]) | st.sampled_from("=,;\"'#"), min_size=1)
)
def test_any_name_comes_back_from_both_files(tmp_path_factory, name):
    folder = tmp_path_factory.mktemp("names")
    page, files = opened(folder, "anchors.csv.gz")
    files["rooms"]["content"] = [ROOM | {"name": name}]
    files["anchors"]["content"] = [ANCHOR | {"name": name}]
    page.save(files)
    assert read_zones(folder / "zones.geojson")[0].name == name
    assert list(read_anchors(folder / "anchors.csv.gz")) == [canonical_anchor(name)]
    assert b"\n=" not in gzip.decompress((folder / "anchors.csv.gz").read_bytes())


@pytest.mark.parametrize(
    ("key", "content", "cause"),
    [
        (
            "rooms",
            [ROOM | {"polygons": [[[[0, 0], [4, 4], [4, 0], [0, 4]]]]}],
            "room hall: the out",
        ),
        ("rooms", [ROOM | {"name": "unknown"}], "is kept for"),
        ("rooms", [ROOM | {"name": " "}], "needs a name"),
        ("rooms", [ROOM | {"floor": 1.5}], "whole number"),
        ("rooms", [ROOM | {"polygons": [[[[0, 0], [1, "1"], [1, 0]]]]}], "must be a number"),
        ("rooms", {"not": "a list"}, "must be a list"),
        ("anchors", [ANCHOR, ANCHOR | {"name": "NEW ONE"}], "two anchors"),
        ("anchors", [ANCHOR | {"x": float("nan")}], "must be a number"),
        ("anchors", [ANCHOR | {"name": "a\nb"}], "printable"),
        ("../elsewhere", [], "only these can be saved"),
    ],
)
def test_a_bad_drawing_writes_no_file(tmp_path, key, content, cause):
    page, files = opened(tmp_path)
    files["rooms"]["content"], files["anchors"]["content"] = [ROOM], [ANCHOR]
    files[key] = files.get(key, {}) | {"content": content, "file": "elsewhere"}
    with pytest.raises(InputError, match=cause):
        page.save(files)
    assert {file.name for file in tmp_path.iterdir()} == {"map.yaml", "map.pgm"}


def test_a_second_tab_or_another_program_is_not_overwritten(tmp_path):
    page, files = opened(tmp_path)
    rooms = files["rooms"] | {"content": [ROOM]}
    seen = page.save({"rooms": rooms})["seen"]["rooms"]
    with pytest.raises(Conflict):
        page.save({"rooms": files["rooms"]})
    (tmp_path / "anchors.csv").write_text("anchor,x,y\ntheirs,1,2\n")
    with pytest.raises(Conflict, match="anchors.csv has changed"):
        page.save({"rooms": rooms | {"seen": seen, "content": []}, "anchors": files["anchors"]})
    assert read_zones(tmp_path / "zones.geojson") and "theirs" in read_anchors(
        tmp_path / "anchors.csv"
    )


def test_a_full_disk_leaves_the_file_as_it_was(tmp_path):
    (tmp_path / "zones.geojson").write_text(THEIR_ZONES)
    page, files = opened(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, limits[1]))
    try:
        answer = page.save({"rooms": files["rooms"] | {"content": []}})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "the earlier file is unchanged" in answer["failure"] and not answer["seen"]
    assert (tmp_path / "zones.geojson").read_text() == THEIR_ZONES


def test_a_turned_transparent_picture_becomes_the_map_that_the_page_showed(tmp_path):
    picture, exif = Image.new("RGBA", (40, 20)), Image.Exif()
    picture.paste("black", (0, 0, 10, 20))
    exif[0x0112] = 6  # shown turned a quarter clockwise, so the black end is at the top
    picture.save(tmp_path / "photo.png", exif=exif)
    for resolution in (0.5, 0.25):  # the second time, the map file exists
        page, files = opened(tmp_path, plan="photo.png")
        page.save({"scale0": files["scale0"] | {"content": resolution}})
        with (tmp_path / "photo.yaml").open("a") as file:
            file.write("# mine\n")
    space = read_map(tmp_path / "photo.yaml")
    assert (space.free.shape, space.resolution) == ((40, 20), 0.25)
    assert space.free[:30].all() and not space.free[30:].any()
    assert (tmp_path / "photo.yaml").read_text().count("# mine") == 2


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("zones.geojson", '{"features": [\n,', "zones.geojson, line 2"),
        ("anchors.csv", "anchor,x,y\na,1,oops\n", "anchors.csv, line 2"),
        ("plan.png", "no picture", "plan.png: not a readable picture"),
        ("plan.yaml", "image: other.pgm", "another picture's map"),
    ],
)
def test_edit_refuses_a_bad_file_and_leaves_it(tmp_path, capsys, name, text, cause):
    Image.new("L", (4, 4), 255).save(tmp_path / "plan.png")
    (tmp_path / name).write_text(text)
    assert main(["edit", "--map", str(tmp_path / "plan.png"), "--web", "0"]) == 2
    assert cause in capsys.readouterr().err and (tmp_path / name).read_text() == text

"""An ambiguous file is refused with the flag that settles it, and a broken one with its line."""

from pathlib import Path

import numpy as np
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.runs import read_run
from wsn_localization.io.surveys.reader import read_scans, read_survey
from wsn_localization.io.tables.layout import Layout

CAMPUS = Path(__file__).parents[3] / "shared/data/wifi-campus/original-layout-sample.csv"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file.csv").write_bytes(text.encode(encoding))
        return tmp_path / "file.csv"

    return save


@pytest.mark.parametrize(
    "text", ["x,y,a,b\n0,0,50,60\n1,0,55,100\n", "x,y,anchor,rssi\n0,0,a,50\n0,0,b,60\n1,0,a,55\n"]
)
def test_positive_rssi(saved, text):
    with pytest.raises(InputError, match="line 2.*--positive-rssi"):
        read_survey(saved(text))
    assert read_survey(saved(text), Layout(positive_rssi=True)).rssi.tolist() == [-50, -60, -55]


def test_positive_rssi_in_a_run(saved):
    path = saved("t,anchor,rssi\n0,a,50\n")
    with pytest.raises(InputError, match="--positive-rssi"):
        list(read_run(path))
    assert next(read_run(path, Layout(positive_rssi=True))).rssi.tolist() == [-50]


def test_degrees(saved):
    path = saved("x,y,a\n11.5,48.0,-50\n11.501,48.001,-60\n")
    with pytest.raises(InputError, match="degrees.*--origin 11.500000,48.000000.*--length-unit"):
        read_survey(path)
    # A degree at 48° north is 74.625 km east and 111.190 km north.
    metres = read_survey(path, Layout(origin=(11.5, 48.0))).positions
    assert metres == pytest.approx(np.array([[0, 0], [74.625, 111.190]]), abs=0.01)
    assert read_survey(path, Layout(length_unit="m")).positions[0].tolist() == [11.5, 48.0]


@pytest.mark.parametrize(
    "name, values", [("user", (3, 7)), ("offset", (-1, -2)), ("Heading (deg)", (-45, -90))]
)
def test_a_column_that_may_not_be_an_anchor(saved, name, values):
    path = saved(f"x,y,ap,{name}\n0,0,-50,{values[0]}\n1,0,-60,{values[1]}\n")
    with pytest.raises(InputError, match="may not be RSSI.*--ignore-columns.*--anchor-columns"):
        read_survey(path)
    assert read_survey(path, Layout(ignore_columns=(name,))).anchors == ("ap",)
    assert read_survey(path, Layout(anchor_columns=("A*",))).anchors == ("ap",)
    assert read_scans(path, known={"ap"})[0].anchors == ("ap",)


def test_remarks_and_an_unnamed_index_are_left_out(saved, caplog):
    survey = read_survey(saved(",x,y,ap,notes\n1,0,0,-50,door open\n2,1,0,-60,\n"))
    assert survey.anchors == ("ap",)
    assert "column notes holds text" in caplog.text


def test_ways_to_say_not_heard(saved, caplog):
    cells = ["", "100", "127", "0", "-200", "NaN", "n/a", "-60"]
    path = saved("x,y,a,b\n" + "".join(f"{x},0,-50,{cell}\n" for x, cell in enumerate(cells)))
    assert read_survey(path).dense(1)[:, 1].tolist() == [1] * 7 + [-60]
    path = saved("x,y,a,b\n0,0,-50,-110\n1,0,-110,-60\n")
    assert len(read_survey(path).rssi) == 4
    assert "--not-heard -110" in caplog.text
    assert read_survey(path, Layout(not_heard=-110)).rssi.tolist() == [-50, -60]


def test_day_or_month_first(saved):
    path = saved("t,anchor,rssi\n01/02/1970 12:00:01 AM,a,-50\n")
    with pytest.raises(InputError, match="line 2.*--date-order"):
        read_run(path)
    assert next(read_run(path, Layout(date_order="dmy"))).t == 31 * 86400 + 1
    assert next(read_run(path, Layout(date_order="mdy"))).t == 86400 + 1


def test_times_whose_size_does_not_tell_their_unit(saved, caplog):
    path = saved("t,anchor,rssi\n" + "".join(f"{500 * i},a,-50\n" for i in range(5)))
    read_run(path)
    assert "--time-unit ms" in caplog.text
    assert [scan.t for scan in read_run(path, Layout(time_unit="ms"))] == [0, 0.5, 1, 1.5, 2]
    path = saved("t,anchor,rssi\n45352.5,a,-50\n45352.5000115741,a,-50\n")
    with pytest.raises(InputError, match="--time-unit d"):
        read_run(path)
    first, second = read_run(path, Layout(time_unit="d"))
    assert second.t - first.t == pytest.approx(1, abs=1e-4)


def test_another_code_page(saved, caplog):
    path = saved("zone,a\nКухня,-50\n", "cp1251")
    read_survey(path)
    assert "--encoding" in caplog.text
    assert read_survey(path, Layout(encoding="cp1251")).zones.tolist() == ["Кухня"]


@pytest.mark.parametrize(
    "heights, floors, dimensions",
    [
        ((1.0, 1.0, 1.0, 1.0), (0, 0, 0, 0), 2),
        ((1.1, 1.3, 1.0, 1.2), (0, 0, 0, 0), 2),
        ((1.0, 1.0, 4.0, 4.0), (0, 0, 1, 1), 2),
        ((0.5, 2.0, 0.5, 2.0), (0, 0, 0, 0), 3),
    ],
    ids=["constant", "hand-held", "one height a floor", "two heights"],
)
def test_a_site_is_3d_only_where_height_varies_within_a_floor(saved, heights, floors, dimensions):
    rows = [f"{i},0,{z},{f},-50\n" for i, (z, f) in enumerate(zip(heights, floors, strict=True))]
    path = saved("x,y,z,floor,a\n" + "".join(rows))
    assert read_survey(path).positions.shape[1] == dimensions
    assert read_survey(path, Layout(dimensions=5 - dimensions)).positions.shape[1] == 5 - dimensions


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "is empty"),
        ("x,y,a\n", "line 1: no rows"),
        ("east,north,a\n0,0,-50\n", "line 1: no column x, y.*--column x=NAME --column y=NAME"),
        ("Title\n\nx,y,a\n0,0,-50\n\n1,oops,-60\n", "line 6: column y: 'oops' is not a number"),
        ("x,y,a\n0,0,-50\n1,0,-6O\n", "line 3: column a: '-6O' is not a number"),
        ("x,y,a\n0,0,-50\n1,,-60\n", "line 3: column y has no finite value"),
        ("x,y,a\n0,0,-50\n1_0,0,-60\n", "line 3.*not a number"),
        ("x,y,a\n0,0,-50\n1,5,0,-60\n", "line 3: 4 cells.*decimal commas"),
        ("x,y,a,b\n0,0,-50\n1,0,-60,-70\n", "line 2: 3 cells"),
        ('x,y,zone,a\n0,0,"hall,-50\n1,0,b,-60\n', "line 2: a quote"),
        ('x,y,a\n2.5,0,-50\n"1,234",0,-60\n', "line 3.*thousands"),
        ("x (yd),y,a\n0,0,-50\n", "line 1.*unit must be one of"),
        ("x,X,y,a\n0,0,0,-50\n", "line 1: both 'x' and 'X'"),
        ("x,y,AA:BB:CC:00:11:22,aa-bb-cc-00-11-22\n0,0,-50,-60\n", "the same anchor"),
        ("x,y,floor,a\n0,0,1.5,-50\n", "line 2: floor 1.5"),
        ("x,y,anchor,rssi\n0,0,a,-50\n0,0, ,-50\n", "line 3: the anchor has no name"),
        ("x,y,a\n0,0,\n", "no anchor is heard"),
        ("PK\3\4", "save it as CSV"),
    ],
)
def test_a_broken_survey_is_refused_with_file_line_and_cause(saved, text, message):
    with pytest.raises(InputError, match=f"file.csv.*{message}"):
        read_survey(saved(text))


def test_an_anchor_cannot_be_in_two_places(saved):
    with pytest.raises(InputError, match="line 4: anchor 'a' was already"):
        read_anchors(saved("anchor,x,y\na,0,0\na,0,0\nA,1,0\n"))


@pytest.mark.parametrize("torn", ["12,0,a,-6", "12,0,a,-67.", "12,0"])
def test_a_last_line_torn_by_a_power_cut_is_left_out(saved, caplog, torn):
    rows = "".join(f"{x},0,a,-67.00\n" for x in range(12))
    assert read_survey(saved("x,y,anchor,rssi\n" + rows + torn)).rssi.tolist() == [-67] * 12
    assert "line 14: the last line is cut short" in caplog.text


@pytest.mark.skipif(not CAMPUS.exists(), reason="needs the UJIIndoorLoc sample")
def test_the_published_campus_layout_needs_only_its_columns_named():
    columns = {"x": "LONGITUDE", "y": "LATITUDE"}
    with pytest.raises(InputError, match="BUILDINGID, PHONEID may not be RSSI"):
        read_survey(CAMPUS, Layout(columns))
    for choice in ({"anchor_columns": ("WAP*",)}, {"ignore_columns": ("BUILDINGID", "PHONEID")}):
        survey = read_survey(CAMPUS, Layout(columns, **choice))
        assert len(survey) == 40 and survey.rssi.max() < 0 and survey.floors is not None
        assert all(name.startswith("wap") for name in survey.anchors)

"""Files that are well formed, and still not what their authors meant."""

import re
import unicodedata

import numpy as np
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Ranges
from wsn_localization.core.names import respellings
from wsn_localization.io.anchors import read_anchor_floors, read_anchors
from wsn_localization.io.runs import read_run
from wsn_localization.io.surveys.reader import read_scans, read_survey
from wsn_localization.io.tables.layout import Layout
from wsn_localization.web.drawing.anchors import AnchorsDocument

DECOMPOSED = unicodedata.normalize("NFD", "Küche")


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def grid(step=1.0):
    return [f"{x * step},{y * step},-{50 + x},-{60 + y}" for x in range(12) for y in range(8)]


@pytest.mark.parametrize("step", [0.3, 1.0, 5.0])
@pytest.mark.parametrize("repeats", [1, 20])
def test_a_far_place_is_left_out_with_its_line(saved, caplog, step, repeats):
    rows = grid(step)
    clean = read_survey(saved("\n".join(["x,y,a,b", *rows, ""]), "clean.csv"))
    assert not caplog.text
    rows[40:40] = [f"{11 * step + 100},2,-55,-61"] * repeats
    survey = read_survey(saved("\n".join(["x,y,a,b", *rows, ""])))
    assert "line 42: (" in caplog.text
    assert re.search("10[01] m from the rest", caplog.text)
    assert np.array_equal(survey.positions, clean.positions)


def test_a_far_scan_of_a_long_survey_is_named_by_its_first_line(saved, caplog):
    rows = [f"{t},{t if t != 5 else -100},0,{a},-60" for t in range(20) for a in "ab"]
    assert len(read_survey(saved("\n".join(["t,x,y,anchor,rssi", *rows, ""])))) == 19
    assert "line 12:" in caplog.text


def test_another_building_and_a_sparse_survey_are_no_mistakes(saved, caplog):
    annex = [f"{300 + 2 * x},{2 * y},-90,-40" for x in range(2) for y in range(2)]
    assert len(read_survey(saved("\n".join(["x,y,a,b", *grid(), *annex, ""])))) == 100
    assert len(read_survey(saved("\n".join(["x,y,a,b", *grid(80.0), ""])))) == 96
    assert not caplog.text


@pytest.mark.parametrize("heading, cell", [("height", 2.5), ("Height (cm)", 250), ("z", 2.5)])
def test_an_anchors_height_and_floor_are_read(saved, heading, cell):
    path = saved(f"anchor,x,y,{heading},Floor\na,1,2,{cell},-1\nb,3,4,,\n")
    assert read_anchors(path)["a"].tolist() == [1, 2, 2.5]
    assert read_anchor_floors(path) == {"a": -1}


def test_the_editor_keeps_a_height_in_its_own_column(saved):
    document = AnchorsDocument(saved("anchor,x,y,height\na,1,2,2.5\nb,3,4,2\n"))
    a, b = document.content()
    assert document.rewritten([a, {**b, "z": 3}]) == b"anchor,x,y,height\na,1,2,2.5\nb,3,4,3\n"


@pytest.mark.parametrize("row, unit", [("1,150,250,350", "cm"), ("1,1.5 m,2.5 m,350", None)])
def test_a_wide_table_of_ranges_takes_the_unit_of_length(saved, row, unit):
    path = saved(f"t,a,b,c (cm)\n{row}\n", "ranges.csv")
    [ranges] = read_run(path, Layout(length_unit=unit))
    assert ranges.ranges == pytest.approx([1.5, 2.5, 3.5])


def test_a_room_has_one_spelling_in_any_order_of_the_rows(saved, caplog):
    rows = [
        f"{room},-{50 + i},-60" for i, room in enumerate([DECOMPOSED, "küche", "Küche", "Flur"])
    ]
    for order in (rows, rows[::-1]):
        survey = read_survey(saved("\n".join(["room,a,b", *order, ""])))
        assert set(survey.zones) == {"Küche", "Flur"}
    assert "'Küche' and 'küche' are taken to be one" in caplog.text
    assert set(read_survey(saved("\n".join(["room,a,b", *rows])), rooms=["KÜCHE"]).zones) == {
        "KÜCHE",
        "Flur",
    }


def test_names_that_differ_by_an_accent_stay_apart():
    assert not respellings(["Küche", "Kuche"])


@pytest.mark.parametrize("name", ["uwb_log.csv", "rssi.csv", "2024-03-01.log"])
def test_a_lone_table_is_told_by_its_columns(saved, name):
    [value] = read_run(saved("t,anchor,range\n1,a,2.5\n", name))
    assert isinstance(value, Ranges)


def test_a_folders_readings_are_told_by_their_columns_unless_it_has_others(saved, caplog):
    folder = saved("t,anchor,range\n1,a,2.5\n", "uwb_log.csv").parent
    saved("t,x,y,anchor,rssi\n1,0,0,a,-60\n", "survey.csv")
    assert [type(value) for value in read_run(folder)] == [Ranges]
    saved("t,anchor,range\n2,a,2.5\n", "uwb_log2.csv")
    with pytest.raises(InputError, match="must be named ranges.csv"):
        read_run(folder)
    saved("t,anchor,rssi\n1,a,-60\n", "rssi.csv")
    assert Ranges not in map(type, read_run(folder))
    assert "uwb_log.csv: is not read; to use it, name it ranges.csv" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "x,y,a,b\n---,---,,---\n1,2,,-60\n3,4,-70,-80\n",
        "x    y    a     b\n---  ---  ----  ----\n1    2          -60\n3    4    -70   -80\n",
        "  x    y     a     b\n---  ---  ----  ----\n  1    2         -60\n  3    4   -70   -80\n",
        "x  y    a    b\n--------------\n1  2       -60\n3  4  -70  -80\n--------------\n",
        "x (m) y  a   b\n===== == === ===\n1     2      -60\n3     4  -70 -80\n",
        "| x | y | a | b |\n|:--|--:|---|---|\n| 1 | 2 |  | -60 |\n| 3 | 4 | -70 | -80 |\n",
        " x | y |  a  |  b\n---+---+-----+-----\n 1 | 2 |     | -60\n 3 | 4 | -70 | -80\n",
        "+---+\n| x | y | a | b |\n+---+\n| 1 | 2 |  | -60 |\n| 3 | 4 | -70 | -80 |\n+---+\n",
        "```csv\nx,y,a,b\n１．０,2,,－60\n3,4,-70,-80\n```\n",
        "x\ty\ta\tb\n-\t-\t\t-\n1\t2\t\t-60\n3\t4\t-70\t-80\n",
    ],
)
def test_a_rule_under_the_header_and_a_blank_cell(saved, text):
    survey = read_survey(saved(text))
    assert (survey.anchors, survey.positions.tolist()) == (("a", "b"), [[1, 2], [3, 4]])
    assert survey.dense(0).tolist() == [[0, -60], [-70, -80]]


def test_a_rule_shows_where_names_with_spaces_end(saved):
    lines = ["room         AP 1  AP 2", "-----------  ----  ----", "living room  -50   -60"]
    survey = read_survey(saved("\n".join([*lines, "hall               -70", ""])))
    assert dict(zip(survey.zones, survey.dense(0).tolist(), strict=True)) == {
        "living room": [-50, -60],
        "hall": [0, -70],
    }


def test_a_table_with_no_readable_level_names_a_cell(saved):
    with pytest.raises(InputError, match="line 2: column b: '60-' is not a number"):
        read_survey(saved("x,y,a,b\n1,2,50-,60-\n3,4,70-,80-\n"))


def test_only_single_dashes_are_a_scan_that_heard_nothing(saved):
    assert len(read_scans(saved("a,b\n-,-\n-50,-60\n"))[0]) == 2
    assert len(read_scans(saved("a,b\n---,---\n-50,-60\n"))[0]) == 1

"""Indexes, totals, rows of units, spaces and workbooks give what the clean file gives."""

import sys
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from saved_tables import plain

from wsn_localization.core.errors import InputError
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.runs import read_run
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.io.tables.layout import Layout

LEVELS = np.random.default_rng(0).integers(-90, -40, (24, 2))
FRAME = pd.DataFrame(
    {"x": np.arange(24) // 2 * 0.5, "y": 2.0, "a1": LEVELS[:, 0], "a2": LEVELS[:, 1]}
)
CLEAN = FRAME.to_csv(index=False)
BODY = CLEAN.partition("\n")[2]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.txt").write_text(text, encoding="utf-8")
        return tmp_path / "file.txt"

    return save


@pytest.fixture
def clean(saved):
    return plain(read_survey(saved(CLEAN)))


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


SPELLINGS = {
    "index saved twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "index made a column": FRAME.reset_index().to_csv(index=False),
    "one space": FRAME.to_csv(sep=" ", index=False),
    "spaces and decimal commas": FRAME.to_csv(sep=" ", decimal=",", index=False),
    "spaces and tabs": CLEAN.replace(",", " \t", 40).replace(",", "  "),
    "aligned": "Survey of the hall\n\n" + FRAME.to_string(index=False),
    "printed with its index": FRAME.to_string(),
    "R": FRAME.set_axis(range(1, 25)).to_csv(sep=" ", index_label=False, quoting=2),
    "NumPy": "# x y a1 a2\n# by hand\n" + BODY.replace(",", " "),
    "spaces and units": "x (m)  y [m]  a1  a2 (dBm)\n" + BODY.replace(",", "  "),
    "row of units": "x,y,a1,a2\nm,metres,dBm,dBm\n" + BODY,
    "row of some units": "x;y;a1;a2\n\n[m];[m];;-\n" + BODY.replace(",", ";"),
    "row of units with spaces": "x y a1 a2\n(m) (m) (dBm) (dBm)\n" + BODY.replace(",", " "),
    "rule of dashes": "x  y  a1  a2\n-- -- --- ---\n" + BODY.replace(",", " "),
    "total": CLEAN + "Total,,-1500,-1600\n",
    "short total": CLEAN + "\nTotal:,24\n",
    "summaries": FRAME.to_csv() + "mean,2.7,2,-61,-62\nmin,0,2,-90,-90\nmax,5,2,-40,-40",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_survey_reads_as_the_clean_one(saved, clean, name):
    assert plain(read_survey(saved(SPELLINGS[name]))) == clean


def test_two_spaces_are_an_empty_cell_only_where_the_row_needs_one(saved):
    survey = read_survey(saved("x y a b\n0 0  -60\n1  0 -51 -61\n2 0 -52 \n"))
    assert survey.dense(0).tolist() == [[0, -60], [-51, -61], [-52, 0]]
    with pytest.raises(InputError, match="line 3: 3 cells"):
        read_survey(saved("x  y    a    b\n0  0  -50  -60\n1  0       -61\n"))


def test_a_date_and_its_time_are_one_cell_among_spaces(saved):
    assert next(read_run(saved("t anchor rssi\n1970-01-01 00:01:00 a -50\n"))).t == 60


def test_a_row_of_units_converts_and_keeps_the_line_numbers(saved, caplog):
    survey = read_survey(saved("x,y,a,tilt\ncm,mm,dBm,deg\n150,500,-50,-45\n"))
    assert survey.positions.tolist() == [[1.5, 0.5]] and survey.anchors == ("a",)
    assert "tilt is in deg" in caplog.text
    assert next(read_run(saved("t anchor rssi\nms - dBm\n1500 a -50\n"))).t == 1.5
    with pytest.raises(InputError, match="line 4: column y"):
        read_survey(saved("x,y,a\nm,m,dBm\n0,0,-50\n1,?,-50\n"))
    with pytest.raises(InputError, match="unit must be one of"):
        read_survey(saved("x,y,a\nyd,m,dBm\n0,0,-50\n"))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("Point", 30 + 5 * np.arange(24)),
        ("Messpunkt", 31 + np.arange(24) // 2),
        ("P", np.random.default_rng(1).permutation(24) + 1),
    ],
)
def test_point_numbers_are_left_out_with_a_warning(saved, clean, caplog, name, numbers, sign):
    frame = FRAME.assign(a1=sign * FRAME.a1, a2=sign * FRAME.a2, **{name: numbers})
    survey = read_survey(saved(frame.to_csv(index=False)), Layout(positive_rssi=sign < 0))
    assert plain(survey) == clean and f"column {name} counts" in caplog.text


def test_an_identifier_does_not_pass_for_positive_rssi(saved):
    with pytest.raises(InputError, match="PhoneID may not be RSSI"):
        read_survey(saved("x,y,a,PhoneID\n0,0,50,23\n1,0,60,23\n"), Layout(positive_rssi=True))


def test_a_total_is_no_anchor(saved, caplog):
    assert list(read_anchors(saved("anchor,x,y\nMax,1,2\nb,3,4\nTotal,4,6\n"))) == ["b", "max"]
    assert "line 4: the row 'Total'" in caplog.text
    assert len(list(read_run(saved("t,anchor,rssi\n1,a,-50\n2,a,-40\n3,Sum,-90\n")))) == 2
    read_anchors(saved("anchor,x,y\nAverage,2,3\nb,3,4\n"))
    assert "line 2: 'average' was taken for an anchor" in caplog.text


@pytest.mark.parametrize("end", ["\n", ""])
def test_a_name_that_other_rows_have_too_is_no_summary(saved, end):
    survey = read_survey(saved("zone,a\nhall,-50\nTotal,-60\nTotal,-61" + end))
    assert survey.zones.tolist().count("Total") == 2


@pytest.mark.parametrize("name", ["FloorID", "floor_no", "Floor Number", "Storey"])
def test_other_names_of_the_floor(saved, name):
    assert read_survey(saved(f"x,y,{name},a\n0,0,1,-50\n0,0,2,-60\n")).floors.tolist() == [1, 2]


def test_a_column_that_may_be_the_floor_is_named_with_its_flag(saved, caplog):
    with pytest.raises(InputError, match="give --column floor=Etage"):
        read_survey(saved("x,y,Etage,a\n0,0,1,-50\n0,0,2,-60\n"))
    read_survey(saved("x,y,Level,anchor,rssi\n0,0,1,a,-50\n0,0,2,a,-60\n"))
    assert "read as one floor; if Level is the floor, give --column floor=Level" in caplog.text


def test_a_workbook_reads_as_its_first_filled_sheet(tmp_path, clean, caplog):
    rows = [["Hall, May"], [], [None, *FRAME], *([None, *row] for row in FRAME.values.tolist())]
    path = workbook(tmp_path / "s.xlsx", [*rows, ["Total", "=SUM(B4:B27)"]], [["notes"]])
    assert plain(read_survey(path)) == clean
    assert "only the first of its sheets" in caplog.text


def test_a_workbook_keeps_dates_names_and_row_numbers(tmp_path):
    name, moment = 'the "big",\none', datetime(1970, 1, 2, 0, 0, 1, 500_000)
    rows = [["t", "rssi", "anchor", "target"], [moment, -50, "000101", name], [moment, -51, 7]]
    first, second = read_run(workbook(tmp_path / "r.xlsx", rows))
    found = {scan.anchors: (scan.t, scan.target) for scan in (first, second)}
    assert found == {("000101",): (86401.5, 'the "big", one'), ("7",): (86401.5, "")}
    with pytest.raises(InputError, match="line 4: column y: 'oops'"):
        read_anchors(
            workbook(tmp_path / "a.xlsx", [["anchor", "x", "y"], [], [], ["a", 1, "oops"]])
        )


def test_a_workbook_that_cannot_be_read_says_why(tmp_path, monkeypatch):
    path = workbook(tmp_path / "s.xlsx", [["x", "y", "a"], [0, 0, -50]])
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "openpyxl", None)
        with pytest.raises(InputError, match="pip install openpyxl"):
            read_survey(path)
    whole = path.read_bytes()
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/blank", bytes(30_000_000))
    with pytest.raises(InputError, match="expands more than"):
        read_survey(path)
    path.write_bytes(whole[:-200])
    with pytest.raises(InputError, match="truncated or damaged"):
        read_survey(path)

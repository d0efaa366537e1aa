"""Every registered sensor goes through a run folder and a bag, and runs as people save them."""

from dataclasses import asdict, replace
from typing import get_args

import numpy as np
import pytest
from bag_files import entries_of, write_bag

from wsn_localization.core import inputs
from wsn_localization.core.errors import InputError
from wsn_localization.io.runs import read_marks, read_run, write_run
from wsn_localization.io.sensors.registry import RECORDED, SENSORS

MARKS = [
    inputs.Mark(1.0, np.array([1.0, 2.0])),
    inputs.Mark(2.0, np.array([1.0, 2.0, 3.0]), -1, "hall"),
    inputs.Mark(3.0, None, None, "küche"),
]
READINGS = [
    inputs.ImuSample(1.0, (0.5, 0.0, 9.75), (0.0, 0.0, 0.25)),
    inputs.OdometrySample(1.0, 1.0, -2.0, 0.0),
    inputs.MagneticField(1.0, (2e-5, -1e-5, -4e-5)),
    inputs.Scan(1.0, ("a", "b"), np.array([-50.0, -60.5]), np.array([0.0, 1.5])),
    inputs.Ranges(1.0, ("a", "b"), np.array([-0.5, 12.25]), np.array([0.125, 0.25]), "tag"),
    inputs.Trends(1.0, ("a", "b"), np.array([True, False])),
    inputs.Ranges(2.0, ("a",), np.array([3.0])),
]


def assert_same(found, expected):
    np.testing.assert_equal(list(map(asdict, found)), list(map(asdict, expected)))


def saved(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def test_every_input_is_registered_and_has_an_example_here():
    assert {sensor.kind for sensor in SENSORS} == set(get_args(inputs.Input)) - {inputs.Start}
    assert {sensor.kind for sensor in RECORDED} == set(map(type, READINGS + MARKS))


@pytest.mark.parametrize("form", ["folder", "bag"])
def test_a_recording_comes_back_as_it_was(tmp_path, form):
    values = sorted(READINGS + MARKS, key=lambda value: value.t)
    if form == "bag":
        write_bag(tmp_path / "run", entries_of(values))
    else:
        write_run(tmp_path / "run", values)
    assert_same(read_run(tmp_path / "run"), READINGS)
    assert_same([replace(mark, line=0) for mark in read_marks(tmp_path / "run")], MARKS)


def test_ranges_alone_are_a_run_and_their_failures_reach_the_intake(tmp_path):
    file = saved(tmp_path, "ranges.csv", "t,anchor,range (mm)\n1,A,1500\n1,b,nan\n1,c,\n")
    for path in (tmp_path, file):
        assert_same(read_run(path), [inputs.Ranges(1.0, ("a", "b"), np.array([1.5, np.inf]))])
        assert read_marks(path) == []


def test_marks_may_be_minutes_apart(tmp_path, caplog):
    saved(tmp_path, "marks.csv", "t,zone\n0,a\n100,b\n200,c\n300,d\n")
    assert [mark.zone for mark in read_marks(tmp_path)] == list("abcd")
    assert not caplog.text


def test_half_a_mark_is_refused(tmp_path):
    saved(tmp_path, "marks.csv", "t,x,y\n1,2,3\n2,4,\n")
    with pytest.raises(InputError, match=r"marks\.csv, line 3: a mark needs both x and y"):
        read_marks(tmp_path)


def test_a_run_may_have_a_column_for_each_anchor(tmp_path):
    long = "t,tag,anchor,rssi\n1,x,a,-50\n1,x,b,-60\n2,x,b,-61\n2,y,a,-70\n"
    wide = "note,time,tag,B (dBm),A\nlate,2,x,-61,100\n,1,x,-60,-50\n,3,x,,\n,2,y,NaN,-70\n"
    expected = list(read_run(saved(tmp_path, "long.csv", long)))
    assert_same(read_run(saved(tmp_path, "wide.csv", wide)), expected)
    ranges = saved(tmp_path, "ranges.csv", "t,a (cm),b (cm),c (cm)\n1,150,,200\n")
    assert_same(read_run(ranges), [inputs.Ranges(1.0, ("a", "c"), np.array([1.5, 2.0]))])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,beacon,signal\n1,7,-50\n", "no column anchor, rssi .* --column anchor=NAME"),
        ("t,a,b,c\n1,-50,-60,-70\n2,-50,-60,oops\n", "line 3: column c"),
    ],
)
def test_what_only_resembles_a_column_for_each_anchor_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        list(read_run(saved(tmp_path, "rssi.csv", text)))


@pytest.mark.parametrize("names", [("Cart 7", "cart 7"), ("caf\u00e9", "CAFE\u0301")])
def test_a_tag_in_two_spellings_is_one_tag(tmp_path, caplog, names):
    write_run(tmp_path, [replace(READINGS[3], t=t, target=names[t % 2]) for t in range(4)])
    assert [scan.target for scan in read_run(tmp_path)] == [names[0]] * 4
    assert caplog.text.count(f"{names[0]!r} and {names[1]!r}") == 1

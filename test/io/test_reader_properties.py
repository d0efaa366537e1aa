"""What holds for any file: it reads back, or it is refused with an InputError."""

import csv
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from saved_tables import plain

from wsn_localization.core.errors import InputError
from wsn_localization.core.names import canonical_anchor
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.estimates import read_truth
from wsn_localization.io.maps import read_map
from wsn_localization.io.runs import read_run
from wsn_localization.io.surveys.reader import read_scans, read_survey
from wsn_localization.io.surveys.writer import write_survey
from wsn_localization.io.tables.names import distinct_names
from wsn_localization.io.tables.numbers import parse_numbers
from wsn_localization.io.tables.spreadsheet import cell_text, text_cell
from wsn_localization.io.zones import read_zones
from wsn_localization.settings.checked import checked_settings
from wsn_localization.site.survey import Survey

seeded = settings(max_examples=70, derandomize=True, deadline=None, database=None)
NAMES = (
    st.text(st.sampled_from("=+-@'\",;|\t\n #01aé漢e.()"), min_size=1, max_size=8)
    | st.sampled_from(["x", "T", "zone", "a (dBm)", "-50", "heading"])
).filter(lambda name: name == name.strip())
SAMPLES = {
    "wide": (b"t,x,y,floor,zone,a,b\n1,0,0,0,hall,-50,\n2,1.5,0,1,,-55,-60\n", read_survey),
    "long": (b"x,y,z,anchor,rssi,age\n0,0,1,a,-50,1\n0,0,1,b,-60,\n3,0,2,a,-55,0\n", read_survey),
    "scans": (b"a,b\n-50,-60\n,\n-55,\n", read_scans),
    "anchors": (b"anchor,x,y,z\na,0,0,1\nb,5,0,\n", read_anchors),
    "run": (
        b"t,anchor,rssi,target\n2024-03-01T09:30:00Z,a,-50,p\n2024-03-01T09:30:01,b,-60,q\n",
        lambda path: list(read_run(path)),
    ),
    "truth": (b"t,x,y,yaw,zone\n0,1,2,0.5,hall\n1,2,3,0.5,hall\n", read_truth),
    "zones": (
        b'{"features":[{"properties":{"name":"a","floor":1},"geometry":{"type":"Polygon",'
        b'"coordinates":[[[0,0],[4,0],[4,3],[0,0]]]}}]}',
        read_zones,
    ),
    "parameters": (
        b"/**:\n  ros__parameters:\n    targets: &a {limit: 5}\n"
        b"    inertial.mounting_rpy: [0,0,1]\n",
        lambda path: checked_settings(path, {}),
    ),
    "map": (b"image: map.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\n", read_map),
}
SCRAPS = [b"", b"\n", b"\r", b",", b";", b'"', b"-", b"\0", b"\xff", b"\xfe\xff", b"1e999", b"nan"]
SCRAPS += [b" ", b"[", b"]", b"{", b"*a", b":", b"!!int ", b"9" * 30, b"x", b"null", b"#", b"0"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("properties")
    (folder / "map.pgm").write_bytes(b"P5 1 1 255 \xfe")
    return folder / "file.csv"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
@seeded
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(SCRAPS)), max_size=3))
def test_a_damaged_file_is_read_or_refused_by_name(path, kind, edits):
    data, read = SAMPLES[kind]
    for place, length, scrap in edits:
        start = int(place * len(data))
        data = data[:start] + scrap + data[start + length :]
    path.write_bytes(data)
    with suppress(FileNotFoundError, IsADirectoryError):  # of the map's image
        try:
            read(path)
        except InputError as error:
            assert edits and str(path.parent) in str(error)


@seeded
@given(st.data())
def test_a_written_survey_reads_back(path, data):
    anchors = data.draw(st.lists(NAMES.map(canonical_anchor), min_size=2, max_size=4, unique=True))
    zones = np.array(data.draw(st.lists(NAMES, min_size=1, max_size=4)))
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    rssi = rng.integers(-360, -120, (len(zones), len(anchors))) / 4
    positions = rng.uniform(-1e4, 1e4, (len(zones), 2)).round(3)
    write_survey(
        path, Survey.from_dense(anchors, rssi, positions, None, zones, 1.5 + np.r_[: len(zones)])
    )
    survey = read_survey(path)
    assert sorted(survey.anchors) == sorted(anchors)
    assert plain(survey.dense()[:, [survey.anchors.index(a) for a in anchors]]) == plain(rssi)
    assert plain((survey.zones, survey.positions)) == plain((zones, positions))


@seeded
@given(NAMES)
def test_a_name_never_becomes_a_formula_and_comes_back_whole(name):
    ((cell,),) = csv.reader([text_cell(name)])
    assert cell_text(cell) == name
    if cell[0] in "=+-@":
        assert np.isfinite(float(cell))


@seeded
@given(
    st.lists(st.from_regex(r"(-?([0-9]{1,9}(\.[0-9]{0,8})?|\.[0-9]))?", fullmatch=True), min_size=1)
)
def test_numbers_are_exactly_those_of_python(texts):
    expected = [float(text or "nan") for text in texts]
    assert plain(parse_numbers(np.array(texts, "S"))) == plain(expected)


@seeded
@given(st.lists(st.text("ab", max_size=20), min_size=1))
def test_names_that_differ_anywhere_stay_apart(texts):
    names, codes = distinct_names(np.array(texts, "S"))
    assert [names[code] for code in codes] == texts
    assert len(names) == len(set(texts))

"""However a file was saved, it reads as the clean one does."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from saved_tables import SINGLE_CHANGES, STYLES, Style, plain, save

from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.estimates import read_truth
from wsn_localization.io.profiles import load_settings
from wsn_localization.io.runs import read_run
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.io.zones import read_zones
from wsn_localization.settings.checked import checked_settings

ANCHORS = ["000101", "1e10", "aa:bb:cc:00:11:22"]
PLACES = [
    ["1709285400.25", "1.25", "-2.5", "0", "Küche"],
    ["1709285401.000001", "1001.5", "2.75", "0", "Küche"],
    ["1709285402.5", "3", "4.5", "1", "hall; west, 2"],
]
LEVELS = [["-50.5", "", "-70"], ["-52", "-61.25", "-71"], ["", "-63", "-72"]]
LABELS = ["t", "x", "y", "floor", "zone"]
WIDE = (LABELS + ANCHORS, [place + levels for place, levels in zip(PLACES, LEVELS, strict=True)])
READINGS = [
    (place, anchor, rssi)
    for place, levels in zip(PLACES, LEVELS, strict=True)
    for anchor, rssi in zip(ANCHORS, levels, strict=True)
    if rssi
]
LONG = ([*LABELS, "anchor", "rssi"], [[*place, anchor, rssi] for place, anchor, rssi in READINGS])
RUN = (
    ["t", "anchor", "rssi", "age", "target"],
    [[p[0], anchor, rssi, "0.5", tag] for tag in ("Müller", "007") for p, anchor, rssi in READINGS],
)
PLACED = (["anchor", "x", "y", "z"], [[name, "1.5", "-2.25", ""] for name in ANCHORS])
KINDS = {
    "wide": (WIDE, read_survey),
    "long": (LONG, read_survey),
    "run": (RUN, lambda path: list(read_run(path))),
    "anchors": (PLACED, read_anchors),
    "truth": ((LABELS, PLACES), lambda path: (t := read_truth(path)).subset(np.argsort(t["t"]))),
}


def assert_all_read_as_clean(folder, style):
    for kind, (table, read) in KINDS.items():
        clean = read(save(folder / "clean.csv", *table))
        assert plain(read(save(folder / "saved.csv", *table, style))) == plain(clean), kind


@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
def test_the_clean_survey_has_the_values_that_were_written(tmp_path, table):
    survey = read_survey(save(tmp_path / "survey.csv", *table))
    assert set(survey.anchors) == set(ANCHORS)
    levels = survey.dense(0)[:, [survey.anchors.index(name) for name in ANCHORS]]
    assert levels.tolist() == [[-50.5, 0, -70], [-52, -61.25, -71], [0, -63, -72]]
    assert survey.times.tolist() == [1709285400.25, 1709285401.000001, 1709285402.5]
    assert survey.positions.tolist() == [[1.25, -2.5], [1001.5, 2.75], [3, 4.5]]
    assert survey.floors.tolist() == [0, 0, 1]
    assert survey.zones.tolist() == ["Küche", "Küche", "hall; west, 2"]


@pytest.mark.parametrize("change", SINGLE_CHANGES, ids=str)
def test_each_habit_alone(tmp_path, change):
    assert_all_read_as_clean(tmp_path, Style(**change))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(STYLES)
def test_any_mix_of_habits(tmp_path_factory, style):
    assert_all_read_as_clean(tmp_path_factory.mktemp("mix"), style)


@pytest.mark.parametrize("style", [Style(), Style("utf-16", ";", "\r\n", quoted=True)], ids=str)
def test_where_chunks_end_makes_no_difference(tmp_path, monkeypatch, style):
    path = save(tmp_path / "survey.csv", *LONG, style)
    whole = plain(read_survey(path))
    for size in (16, 31, 50):
        monkeypatch.setattr("wsn_localization.io.files.text.CHUNK_BYTES", size)
        assert plain(read_survey(path)) == whole


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_zone_and_parameter_files_in_any_encoding(tmp_path, encoding):
    ring = [[0, 0], [2, 0], [2, 1]]
    feature = {
        "properties": {"Name ": "Küche", "FLOOR": "2"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    text = json.dumps({"features": [feature]}, ensure_ascii=False, indent=1)
    (tmp_path / "zones.geojson").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    (zone,) = read_zones(tmp_path / "zones.geojson")
    assert (zone.name, zone.floor, zone.shape.area) == ("Küche", 2, 1.0)

    text = (
        "# Büro\r\n\r\n/**:\r\n\tros__parameters:\r\n\t\tIntake:\r\n\t\t\tPacket period: 0,25\r\n"
    )
    (tmp_path / "profile.yaml").write_bytes(text.encode(encoding))
    assert checked_settings(tmp_path / "profile.yaml", {}) == {"intake.packet_period": 0.25}


def test_yaml_keeps_ids_as_text_and_lets_a_node_override_the_rest(tmp_path):
    (tmp_path / "p.yaml").write_text(
        "zoning:\n  ros__parameters: {a: 2}\n"
        "/**:\n  ros__parameters: {a: 1, b: 1e-3, c: [000101, 12:34:56]}\n"
    )
    assert load_settings(tmp_path / "p.yaml") == {"a": 2, "b": 0.001, "c": ["000101", "12:34:56"]}


def test_units_in_headings_are_converted(tmp_path):
    (tmp_path / "rssi.csv").write_text("Time (ms),MAC,RSS_dBm,age [ms]\n1500,a,-50 dBm,250\n")
    (tmp_path / "odom.csv").write_text("t,x (cm),y/mm,yaw (°)\n1,150,250,90\n")
    (tmp_path / "imu.csv").write_text("t,ax,ay,az (g),gx,gy,gz [deg/s]\n0.5,0,0,1,0,0,180\n")
    imu, odometry, scan = read_run(tmp_path)
    assert (imu.acceleration[2], imu.angular_velocity[2]) == pytest.approx((9.80665, np.pi))
    assert (odometry.x, odometry.y, odometry.yaw) == pytest.approx((1.5, 0.25, np.pi / 2))
    assert (scan.t, scan.rssi.tolist(), scan.age.tolist()) == (1.5, [-50], [0.25])

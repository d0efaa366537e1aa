"""Every app's log of one walk gives the same inputs, in SI units with gravity upwards."""

import gzip
import zipfile

import numpy as np
import phone_logs as walk
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, MagneticField, Scan
from wsn_localization.drivers.phones.annotations import mark_of
from wsn_localization.drivers.phones.sensor_logger import MAX_PUSH_ROWS, read_push
from wsn_localization.drivers.recordings import is_phone_log, read_marks, read_recording
from wsn_localization.io.tables.layout import Layout


def saved(folder, text, name="log.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def of_kind(inputs, kind):
    return [value for value in inputs if type(value) is kind]


def check_walk(inputs, start=walk.START, age=None, oriented=True):
    inputs = list(inputs)
    assert [value.t for value in inputs] == sorted(value.t for value in inputs)
    motion = of_kind(inputs, ImuSample)
    assert [sample.t - start for sample in motion] == pytest.approx(walk.TIMES, abs=1e-5)
    assert np.allclose([sample.acceleration for sample in motion], walk.GRAVITY + walk.BOUNCE)
    assert np.allclose([sample.angular_velocity for sample in motion], walk.RATE, atol=1e-6)
    if oriented:
        assert np.allclose([sample.orientation for sample in motion], walk.QUATERNIONS)
    else:
        assert {sample.orientation for sample in motion} == {None}
    fields = np.array([value.field for value in of_kind(inputs, MagneticField)])
    assert np.allclose(fields * 1e6, walk.FIELD)
    wifi, packet = of_kind(inputs, Scan)
    assert wifi.anchors == tuple(map(str.lower, walk.ACCESS_POINTS)) and wifi.t == start + 1
    assert wifi.rssi.tolist() == [-66, -48]
    assert wifi.age is None if age is None else wifi.age.tolist() == [age, age]
    assert (packet.anchors, packet.rssi.tolist()) == ((walk.BEACON.lower(),), [-74])


def places(marks, start=walk.START):
    return [
        (round(m.t - start, 3), m.position is not None and m.position.tolist(), m.floor, m.zone)
        for m in marks
    ]


@pytest.mark.parametrize(("name", "floor"), [("F2", 2), ("B1", -1), ("3F", 3), ("LG", None)])
def test_a_competition_trace(tmp_path, name, floor):
    path = tmp_path / "trace.txt.gz"
    path.write_bytes(gzip.compress(walk.competition_trace(name).encode()))
    check_walk(read_recording(path), age=0.25)
    assert places(read_marks(path)) == [(0, [3.5, 2], floor, ""), (1.9, [5.5, 2], floor, "")]


def test_an_ipin_log_takes_its_spacing_from_the_sensors_clock(tmp_path):
    check_walk(read_recording(saved(tmp_path, walk.ipin_log())), start=0, age=0.25)


def test_ipin_marks_are_degrees_and_need_an_origin(tmp_path, caplog):
    path = saved(tmp_path, walk.ipin_log())
    with pytest.raises(InputError, match="--origin 11.501000,48.001000"):
        read_marks(path)
    (mark,) = read_marks(path, Layout(origin=(11.5, 48.0)))
    assert mark.position == pytest.approx([74.625, 111.190], abs=0.01) and mark.floor == -1
    assert "1 of its POSI lines have no latitude" in caplog.text


def test_a_table_beside_the_log_replaces_its_marks(tmp_path):
    saved(tmp_path, "t,x,y\n1.5,7,8\n", "log.marks.csv")
    assert places(read_marks(saved(tmp_path, walk.ipin_log())), 0) == [(1.5, [7, 8], None, "")]


def test_the_marks_of_such_a_table_may_be_minutes_apart(tmp_path, caplog):
    saved(tmp_path, "t,x,y\n0,7,8\n99,1,2\n198,30,4\n297,5,6\n", "log.marks.csv")
    assert len(read_marks(saved(tmp_path, walk.ipin_log()))) == 4
    assert not caplog.text


@pytest.mark.parametrize("form", ["zip", "folder", "json", "sqlite"])
def test_each_export_of_sensor_logger(tmp_path, caplog, form):
    path = walk.export(tmp_path, walk.logger_tables(), form)
    check_walk(read_recording(path))
    assert not caplog.text
    assert places(read_marks(path)) == [(0, [3.5, 2], None, ""), (1.9, False, None, "Küche")]
    assert "taken for rooms, such as 'Küche'" in caplog.text


@pytest.mark.parametrize("phone", [("ios", False), ("ios", True), ("ios", True, "1.40.1")])
def test_an_iphone_reads_as_an_android_phone(tmp_path, phone):
    check_walk(read_recording(walk.export(tmp_path, walk.logger_tables(*phone))))


@pytest.mark.parametrize(("platform", "unit"), [("android", 1), ("ios", -9.80665)])
def test_the_raw_accelerometer_stands_in_for_missing_gravity(tmp_path, platform, unit):
    tables = walk.logger_tables(platform)
    total = (walk.GRAVITY + walk.BOUNCE) / unit
    tables["AccelerometerUncalibrated"] = [
        row | dict(zip("xyz", values, strict=True))
        for row, values in zip(tables.pop("Gravity"), total.tolist(), strict=True)
    ]
    check_walk(read_recording(walk.export(tmp_path, tables)))


def test_an_orientation_that_contradicts_gravity_is_not_used(tmp_path):
    tables = walk.logger_tables()
    tables["Orientation"] = [row | {"qx": 0.7, "qw": 0.7} for row in tables["Orientation"]]
    check_walk(read_recording(walk.export(tmp_path, tables)), oriented=False)


@pytest.mark.parametrize("oriented", [True, False])
@pytest.mark.parametrize("platform", ["android", "ios"])
def test_a_live_message_shows_its_platform_by_gravity(platform, oriented):
    tables = walk.logger_tables(platform)
    message = walk.push(tables if oriented else tables | {"Orientation": []})
    message["payload"] += [{"name": "gravity", "time": 1}, 7]
    inputs, marks, skipped = read_push(message)
    check_walk(inputs, oriented=oriented)
    assert {value.target for value in inputs} == {"d-1"} and (len(marks), skipped) == (2, 2)


@pytest.mark.parametrize(
    "document",
    [
        [],
        {"payload": []},
        walk.push({}, "a\0"),
        walk.push({}) | {"payload": [0] * (MAX_PUSH_ROWS + 1)},
    ],
)
def test_a_live_message_that_is_no_batch_is_refused(document):
    with pytest.raises(InputError):
        read_push(document)


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"manufacturerData": f"4c000215{'ab' * 16}00010007c5"}, "ibeacon:abababab-"),
        ({"serviceData": f"180f:5a|feaa:00ee{'a1' * 10}{'07' * 6}"}, "eddy:a1a1"),
        ({"manufacturerData": "zz"}, "an-id"),
    ],
)
def test_a_beacon_is_named_by_its_identity(fields, name):
    row = {"time": 10**18, "id": "an-id", "rssi": -70, **fields}
    assert read_push(walk.push({"Bluetooth": [row]})).inputs[0].anchors[0].startswith(name)


def test_packets_join_the_wifi_scan_that_follows(tmp_path):
    lines = ["BLE4;1.0;iBeacon;b;-90", "BLE4;8.0;iBeacon;b;-70", "BLE4;9.0;iBeacon;b;-74"]
    lines += ["WIFI;10.0;0;depot;02:00:5e:30:00:01;-66"]
    early, joined = read_recording(saved(tmp_path, "\n".join(lines)))
    assert early.rssi.tolist() == [-90] and joined.rssi.tolist() == [-66, -72]
    assert joined.age.tolist() == [0, 1.5]
    lines += [f"WIFI;{t}.0;0;depot;02:00:5e:30:00:01;-66" for t in (12, 14, 16)]
    *_, last = read_recording(saved(tmp_path, "\n".join([*lines, "BLE4;17.0;iBeacon;b;-70"])))
    assert last.t == 16


@pytest.mark.parametrize(
    ("text", "position", "floor", "zone"),
    [
        ("3.5,-12", [3.5, -12], None, ""),
        ("3,5", [3, 5], None, ""),
        ("3,5; 12,25", [3.5, 12.25], None, ""),
        ("1,2,3", [1, 2, 3], None, ""),
        ("(1, 2) floor -1 store room", [1, 2], -1, "store room"),
        ("Y=2 x=1,5 floor=3 room=hall", [1.5, 2], 3, "hall"),
        ("Room 101", False, None, "Room 101"),
        ("2 3rd door", False, None, "2 3rd door"),
    ],
)
def test_annotations(text, position, floor, zone):
    assert places([mark_of(0, text)], 0) == [(0, position, floor, zone)]


def test_bad_lines_are_left_out_and_named(tmp_path, caplog):
    text = "WIFI;1.0;0;a;02:00:5e:30:00:01;2412;-66\n" * 3 + "ACCE;1.1;5.0;NaN;0;0;3\nGYRO;1."
    assert len(list(read_recording(saved(tmp_path, text)))) == 1
    assert "line 4: a field is missing or is not a finite number; 2 such lines" in caplog.text
    assert "gives no steps" in caplog.text
    with pytest.raises(InputError, match="line 4.*most of the lines"):
        read_recording(saved(tmp_path, text + "\nGYRO;2.0;x" * 9))


def test_a_log_without_radio_readings_is_refused(tmp_path):
    tables = {name: rows for name, rows in walk.logger_tables().items() if name.startswith("G")}
    with pytest.raises(InputError, match="no WiFi or Bluetooth readings"):
        read_recording(walk.export(tmp_path, tables))


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"a/WiFi.csv": "", "b/WiFi.csv": ""}, "several recordings"),
        ({"notes.txt": ""}, "no Sensor Logger recording"),
        ({"WiFi.csv": 20_000_000}, "expands more than"),
    ],
)
def test_archives_that_are_no_recording(tmp_path, members, cause):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content and bytes(content))
    with pytest.raises(InputError, match=cause):
        read_recording(tmp_path / "a.zip")


def test_tables_and_run_folders_are_no_phone_logs(tmp_path):
    saved(tmp_path, "what,where\n", "Metadata.csv")
    assert not is_phone_log(saved(tmp_path, "t;anchor;rssi\n1.0;WIFI;-50\n", "rssi.csv"))
    assert not is_phone_log(tmp_path) and not is_phone_log(tmp_path / "absent")


@pytest.mark.parametrize(("fields", "anchor"), [({"id": "u-1"}, "u-1"), ({}, "ruuvi38ef")])
def test_an_iphone_may_name_the_sensor_after_the_beacon(fields, anchor):
    row = {"name": "BluetoothRuuvi38EF", "time": 10**18, "values": {"rssi": -70, **fields}}
    pushed = read_push({"deviceId": "d-1", "payload": [row]})
    [scan] = pushed.inputs
    assert (scan.anchors, scan.rssi.tolist(), pushed.skipped) == ((anchor,), [-70], 0)

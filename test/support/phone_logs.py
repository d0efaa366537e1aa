"""One invented walk, as each app would log it."""

import csv
import io
import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
from scipy.spatial.transform import Rotation

from wsn_localization.core.inputs import ImuSample, MagneticField, Mark, Scan

START = 1_800_000_000
TIMES = np.arange(100) / 50
TURNING = Rotation.from_euler("ZX", np.c_[0.5 + 0.3 * TIMES, np.full(100, 0.4)])
QUATERNIONS = TURNING.as_quat()
GRAVITY = TURNING.inv().apply([0, 0, 9.80665])
BOUNCE = np.outer(np.sin(4 * np.pi * TIMES), [0.2, 0.5, 2.0])
RATE = TURNING.inv().apply([0, 0, 0.3])
FIELD = TURNING.inv().apply([0, 20.0, -40.0])  # in microtesla
ACCESS_POINTS = {"02:00:5E:30:00:01": -66, "02:00:5E:30:00:02": -48}
BEACON = "C2:00:5E:10:00:A7"


def joined(values, separator):
    return separator.join(f"{value:.8f}" for value in values)


def line(t, kind, *fields):
    return "\t".join(map(str, (round((START + t) * 1000), f"TYPE_{kind}", *fields)))


def trace_of(values):
    """Any inputs and marks as a trace of the Indoor Location Competition."""
    lines = ["#\tFloorName:F1"]
    for value in values:
        match value:
            case ImuSample(t, acceleration, rate, (*axis, w)):
                lines.append(line(t, "ACCELEROMETER", *acceleration, 3))
                lines.append(line(t, "GYROSCOPE", *rate, 3))
                lines.append(line(t, "ROTATION_VECTOR", *np.copysign(1, w) * np.array(axis), 3))
            case MagneticField(t, field):
                lines.append(line(t, "MAGNETIC_FIELD", *np.multiply(field, 1e6), 3))
            case Scan(t, anchors, levels):
                seen, heard = round((START + t) * 1000), zip(anchors, levels, strict=True)
                lines += [line(t, "WIFI", "", name, round(dbm), 2412, seen) for name, dbm in heard]
            case Mark(t, position):
                lines.append(line(t, "WAYPOINT", *position))
    return "\n".join(lines) + "\n"


def competition_trace(floor="F2"):
    sensors = {
        "ACCELEROMETER": GRAVITY + BOUNCE,
        "ACCELEROMETER_UNCALIBRATED": GRAVITY + 1,
        "GYROSCOPE": RATE,
        "MAGNETIC_FIELD": FIELD,
        "ROTATION_VECTOR": QUATERNIONS[:, :3],
    }
    lines = [f"#\tSiteName:倉庫\tFloorName:{floor}", line(1.9, "WAYPOINT", 5.5, 2)]
    for kind, rows in sensors.items():
        lines += [line(t, kind, joined(row, "\t"), 3) for t, row in zip(TIMES, rows, strict=True)]
    seen = START * 1000 + 750
    lines += [line(1, "WIFI", "", mac, rssi, 2412, seen) for mac, rssi in ACCESS_POINTS.items()]
    lines += [line(1.5, "BEACON", "5A1E0C3D", 0, 0, -59, -74, 5.6, BEACON, 0)]
    return "\n".join([*lines, line(0, "WAYPOINT", 3.5, 2)]) + "\n"


def ipin_log():
    """The app reads the samples late and in bursts, while the sensors' own clock is even."""
    lines = ["% LogFile of a test", "% 'ACCE;AppTimestamp(s);SensorTimestamp(s)'", ""]
    for i, t in enumerate(TIMES):
        times = f"{t + 0.02 * (-i % 4):.4f};{5000 + t:.4f}"
        for tag, rows in (("ACCE", GRAVITY + BOUNCE), ("GYRO", RATE), ("MAGN", FIELD)):
            lines.append(f"{tag};{times};{joined(rows[i], ';')};3")
        lines.append(f"AHRS;{times};1;2;3;{joined(QUATERNIONS[i, :3], ';')};3")
    lines += [f"WIFI;1.000;5000.75;a;b;{mac};2412;{rssi}" for mac, rssi in ACCESS_POINTS.items()]
    lines += [f"BLE4;1.500;iBeacon;{BEACON};-74;0;1;7;5a1e0c3d", "SOUN;1.6;30.1;0.09;73.4"]
    return "\n".join([*lines, "POSI;0.000;1;48.001;11.501;-1;0", "POSI;1.900;2;0.0;0.0;0;0"])


def logger_tables(platform="android", standardised=False, version="1.60.0"):
    def rows(values, names="xyz"):
        return [
            {"time": stamp(t), **dict(zip(names[::-1], row[::-1].tolist(), strict=True))}
            for t, row in zip(TIMES, values, strict=True)
        ]

    def stamp(t):
        return START * 10**9 + round(t * 1e9)

    sign = -1 if platform == "ios" and not standardised else 1
    from_north = sign < 0 or (platform == "ios" and version < "1.51")
    turning = Rotation.from_euler("z", -np.pi / 2) * TURNING if from_north else TURNING
    standardisation = str(standardised).lower()
    return {
        "Metadata": [
            {"platform": platform, "standardisation": standardisation, "appVersion": version}
        ],
        "Accelerometer": rows(sign * BOUNCE),
        "Gravity": rows(sign * GRAVITY),
        "Gyroscope": rows(RATE),
        "Magnetometer": rows(FIELD),
        "Orientation": rows(turning.as_quat(), ("qx", "qy", "qz", "qw")),
        "WiFi": [
            {"time": stamp(1), "ssid": "a, b", "bssid": mac, "level": rssi}
            for mac, rssi in ACCESS_POINTS.items()
        ],
        "Bluetooth": [{"time": stamp(1.5), "id": BEACON, "rssi": rssi} for rssi in (-74, None)],
        "BluetoothMetadata": [{"time": stamp(1.5), "id": BEACON, "name": "cart"}],
        "Annotation": [
            {"time": stamp(0), "text": "3.5, 2"},
            {"time": stamp(1.9), "text": "Küche"},
        ],
    }


def csv_text(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def export(folder, tables, form="zip"):
    path = folder / f"walk.{form}"
    if form == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, rows in tables.items():
                archive.writestr(f"{name}.csv", csv_text(rows))
    elif form == "folder":
        path.mkdir()
        for name, rows in tables.items():
            (path / f"{name}.csv").write_text(csv_text(rows), encoding="utf-8")
    elif form == "json":
        records = [
            {"sensor": name, **{key: value and str(value) or value for key, value in row.items()}}
            for name, rows in tables.items()
            for row in rows
        ]
        path.write_text(json.dumps(records, indent=1))
    else:
        with closing(sqlite3.connect(path)) as database, database:
            for name, rows in tables.items():
                database.execute(f"CREATE TABLE {name} ({', '.join(rows[0])})")
                blanks = ", ".join(f":{key}" for key in rows[0])
                database.executemany(f"INSERT INTO {name} VALUES ({blanks})", rows)
    return path


def push(tables, device="d-1"):
    """A live message, which says nothing of the platform."""
    payload = [
        {"name": name.lower(), "time": row.pop("time"), "values": row}
        for name, rows in tables.items()
        if name != "Metadata"
        for row in map(dict, rows)
    ]
    return {"messageId": 4, "sessionId": "s-1", "deviceId": device, "payload": payload}

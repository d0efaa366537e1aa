"""Writes a run folder."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan, Trends
from wsn_localization.io.tables.sparse_writer import SparseWriter, sparse_writer

_FILES = {
    Scan: ("rssi", "t anchor rssi", "age target"),
    ImuSample: ("imu", "t ax ay az gx gy gz", "qx qy qz qw target"),
    OdometrySample: ("odom", "t x y yaw", "target"),
    Trends: ("trends", "t anchor approaching", "target"),
}


def write_run(folder: str | Path, values: Iterable[Any]) -> None:
    """A file for each kind of input among `values`; other values are passed over."""
    writers: dict[type, SparseWriter] = {}
    with ExitStack() as stack:
        for value in values:
            kind = type(value)
            if kind in _FILES and kind not in writers:
                name, always, optional = _FILES[kind]
                path, columns = Path(folder, f"{name}.csv"), f"{always} {optional}".split()
                writers[kind] = stack.enter_context(sparse_writer(path, columns, always.split()))
            if kind in writers:
                writers[kind].extend(_rows(value))
    # A file left from an earlier run would be read as part of this one.
    for kind in _FILES.keys() - writers.keys():
        Path(folder, f"{_FILES[kind][0]}.csv").unlink(missing_ok=True)


def _rows(value: Any) -> Iterator[tuple[Any, ...]]:
    t, target = value.t, value.target or None
    if type(value) is ImuSample:
        orientation = (None,) * 4 if value.orientation is None else value.orientation
        yield t, *value.acceleration, *value.angular_velocity, *orientation, target
    elif type(value) is OdometrySample:
        yield t, value.x, value.y, value.yaw, target
    elif type(value) is Trends:
        for anchor, approaching in zip(value.anchors, value.approaching.tolist(), strict=True):
            yield t, anchor, int(approaching), target
    else:
        ages = [None] * len(value.anchors) if value.age is None else value.age.tolist()
        for anchor, rssi, age in zip(value.anchors, value.rssi.tolist(), ages, strict=True):
            yield t, anchor, rssi, age, target

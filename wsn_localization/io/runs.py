"""A recording: a folder with a table for each sensor, or a rosbag2."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import lru_cache
from operator import attrgetter
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Mark
from wsn_localization.core.limits import MAX_TARGETS
from wsn_localization.core.names import Spellings
from wsn_localization.io.files.endings import BAG_ENDINGS, TABLE_ENDINGS
from wsn_localization.io.files.text import warn
from wsn_localization.io.sensors.marks import MARKS
from wsn_localization.io.sensors.registry import RECORDED, SENSORS
from wsn_localization.io.sensors.timed_file import TimedFile
from wsn_localization.io.tables.layout import DETECT, Layout
from wsn_localization.io.tables.sparse_writer import SparseWriter, sparse_writer
from wsn_localization.io.tables.table import Table

Remap = Mapping[str, str] | None
# Files further apart than this, in seconds, were not stamped by one clock.
_LARGEST_GAP = 600.0
_LOCATING = {sensor.name: sensor.columns for sensor in SENSORS if sensor.locates}


def is_bag(path: str | Path) -> bool:
    path = Path(path)
    if not path.is_dir():
        return path.name.endswith(BAG_ENDINGS)
    holds_bag = any(f.name.endswith((*BAG_ENDINGS, "metadata.yaml")) for f in path.iterdir())
    return holds_bag and not any(run_file(path, name) for name in _LOCATING)


def run_file(folder: Path, name: str) -> Path | None:
    """The folder's table of that name, in any letter case. A CSV file goes before other forms."""
    found = sorted(f for f in folder.iterdir() if _table_name(f) == name)
    found = [f for f in found if ".csv" in f.name.lower()] or found
    if len(found) > 1:
        raise InputError(f"{folder}: holds both {found[0].name} and {found[1].name}; remove one")
    return found[0] if found else None


def run_files(path: Path, layout: Layout | None = None) -> dict[str, Path]:
    """The files that `read_run` reads for a folder or a lone table, by their sensor's name.

    Without a `layout`, a folder's files are known by their names alone.
    """
    if not path.is_dir():
        named = _table_name(path) if _table_name(path) in _LOCATING else "rssi"
        return {_sensor_by_columns(path, layout or DETECT) or named: path}
    files = {s.name: file for s in SENSORS if (file := run_file(path, s.name))}
    if layout is None:
        return files
    has_readings = not files.keys().isdisjoint(_LOCATING)
    for file in sorted(path.iterdir()):
        is_stranger = _table_name(file) not in ("", *files)
        name = is_stranger and _sensor_by_columns(file, layout, unless=("x", "zone"))
        if name and has_readings and name not in files:
            warn(f"{file}: is not read; to use it, name it {name}.csv")
        elif name and not has_readings and files.setdefault(name, file) != file:
            raise InputError(f"{path}: {files[name].name} or {file.name} must be named {name}.csv")
    return files


def _sensor_by_columns(file: Path, layout: Layout, unless: Iterable[str] = ()) -> str | None:
    with suppress(InputError, OSError):  # the reader will give the cause
        table = Table(file, layout) if file.is_file() else ()
        fitting = [name for name, columns in _LOCATING.items() if all(c in table for c in columns)]
        if fitting and not any(column in table for column in unless):
            return next(name for name in (_table_name(file), "rssi", *fitting) if name in fitting)
    return None


def read_run(
    path: str | Path, layout: Layout = DETECT, remap: Remap = None, dimensions: int = 2
) -> Iterator[Input]:
    """The inputs in time order, read as they are needed.

    A lone table's columns tell what it holds, and failing that its name; the default is RSSI.
    `remap` and the site's `dimensions` matter only to a bag.
    """
    path = Path(path)
    if is_bag(path):
        from wsn_localization.io.bags import read_bag

        return _under_one_spelling(read_bag(path, remap, dimensions), path)
    paths = run_files(path, layout)
    files = [(s, s.open(paths[s.name], layout)) for s in SENSORS if s.name in paths]
    if not files:
        raise InputError(f"{path}: holds neither rssi.csv, ranges.csv nor a rosbag2")
    filled = [(sensor, file) for sensor, file in files if file.first <= file.last]
    if not filled:
        raise InputError(f"{files[-1][1].path}: no rows follow the header")
    _check_clocks([file for _, file in filled])
    values = heapq.merge(*(sensor.read(file) for sensor, file in filled), key=attrgetter("t"))
    return _under_one_spelling(values, path)


def read_marks(path: str | Path, layout: Layout = DETECT, remap: Remap = None) -> list[Mark]:
    """The marks of a run folder, a bag or a lone marks.csv in time order; there may be none."""
    path = Path(path)
    if is_bag(path):
        from wsn_localization.io.bags import read_bag_marks

        return read_bag_marks(path, remap)
    if path.is_dir():
        file = run_file(path, MARKS.name)
    else:
        file = path if _table_name(path) == MARKS.name else None
    return list(MARKS.read(MARKS.open(file, layout))) if file else []


def write_run(folder: str | Path, values: Iterable[object]) -> None:
    """A file for each sensor among `values`, and one for marks; other values are passed over."""
    sensors = {sensor.kind: sensor for sensor in RECORDED}
    writers: dict[str, SparseWriter] = {}
    with ExitStack() as stack:
        for value in values:
            if (sensor := sensors.get(type(value))) is None:
                continue
            if sensor.name not in writers:
                columns = (*sensor.columns, *sensor.optional_columns)
                writer = sparse_writer(Path(folder, f"{sensor.name}.csv"), columns, sensor.columns)
                writers[sensor.name] = stack.enter_context(writer)
            writers[sensor.name].extend(sensor.rows(value))
    # A file left from an earlier run would be read as part of this one.
    for sensor in RECORDED:
        if sensor.name not in writers:
            Path(folder, f"{sensor.name}.csv").unlink(missing_ok=True)


def _under_one_spelling(values: Iterable[Input], path: Path) -> Iterator[Input]:
    spellings = Spellings()

    @lru_cache(maxsize=MAX_TARGETS)
    def spelled(name: str) -> str:
        if (first := spellings.first(name)) != name:
            warn(f"{path}: the targets {first!r} and {name!r} are taken to be one")
        return first

    for value in values:
        if value.target:
            value.target = spelled(value.target)
        yield value


def _table_name(file: Path) -> str:
    name, dot, ending = file.name.lower().partition(".")
    return name if dot + ending in TABLE_ENDINGS else ""


def _check_clocks(files: list[TimedFile]) -> None:
    early, late = min(files, key=attrgetter("last")), max(files, key=attrgetter("first"))
    if late.first - early.last > _LARGEST_GAP:
        raise InputError(
            f"{early.path} ends at {early.last:.3f} s, long before {late.path.name} starts at "
            f"{late.first:.3f} s; they need one clock, and dates need their offset from UTC"
        )

"""Tells a phone's log by its content, and reads it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Mark
from wsn_localization.drivers.phones import exports, get_sensor_data, location_competition
from wsn_localization.drivers.phones.readings import PhoneReadings
from wsn_localization.io.files.text import read_chunks, warn
from wsn_localization.io.runs import is_bag, run_file, run_files
from wsn_localization.io.sensors.marks import MARKS
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.tables.workbook import is_workbook


class App(NamedTuple):
    readings: Callable[[Path], PhoneReadings]
    marks: Callable[[Path, Layout], list[Mark]]


_SENSOR_LOGGER = App(
    exports.read_export, lambda path, _: exports.read_export(path, marks_only=True).marks
)
_LOCATION_COMPETITION = App(
    location_competition.read_trace,
    lambda path, _: location_competition.read_trace(path, marks_only=True).marks,
)
_GET_SENSOR_DATA = App(get_sensor_data.read_log, get_sensor_data.read_log_marks)


def app_of(path: Path) -> App | None:
    """The app that wrote this file or folder. A pipe is no log, and is left unread."""
    if not (path.is_dir() or path.is_file()) or is_bag(path):
        return None
    if path.is_dir():
        return _SENSOR_LOGGER if exports.holds_export(path) and not run_files(path) else None
    with path.open("rb") as file:
        if file.read(16).startswith((exports.ZIP_SIGNATURE, exports.SQLITE_SIGNATURE)):
            return None if is_workbook(path) else _SENSOR_LOGGER
    with suppress(InputError):
        # Every byte is a character in Latin-1, so no file is warned of before it is read.
        _, start = next(read_chunks(path, "latin-1"), (1, b""))
        if exports.JSON_SIGNATURE.match(start):
            return _SENSOR_LOGGER
        if location_competition.SIGNATURE.search(start):
            return _LOCATION_COMPETITION
        if get_sensor_data.SIGNATURE.search(start):
            return _GET_SENSOR_DATA
    return None


def read_inputs(path: Path, app: App) -> Iterator[Input]:
    readings = app.readings(path)
    if not (readings.wifi or readings.bluetooth):
        raise InputError(f"{path}: has no WiFi or Bluetooth readings; turn them on in the app")
    if not readings.has_motion:
        warn(
            f"{path}: gives no steps, since it lacks the acceleration with gravity, or has neither "
            "a gyroscope nor an orientation"
        )
    return readings.inputs()


def read_marks(path: Path, app: App, layout: Layout) -> list[Mark]:
    """A table of marks in the log's folder, or beside its file, replaces the log's own."""
    table = run_file(path, MARKS.name) if path.is_dir() else path.with_suffix(".marks.csv")
    if table is not None and table.exists():
        return list(MARKS.read(MARKS.open(table, layout)))
    return sorted(app.marks(path, layout), key=attrgetter("t"))

"""Sensor Logger's exports: a zip of CSV files or its unpacked folder, JSON and SQLite."""

import csv
import io
import json
import re
import sqlite3
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.phones.lines import read_each
from wsn_localization.drivers.phones.readings import PhoneReadings
from wsn_localization.drivers.phones.sensor_logger import Recording, Row, sensor_of
from wsn_localization.io.files.limits import EXPANSION_ALLOWANCE, MAX_EXPANSION
from wsn_localization.io.files.text import read_text, warn

JSON_SIGNATURE = re.compile(rb'\s*\[\s*\{[^{}]*"sensor"\s*:')
ZIP_SIGNATURE, SQLITE_SIGNATURE = b"PK\3\4", b"SQLite format 3\0"
MAX_JSON_BYTES = 256_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, csv.Error)
_Choice = Callable[[str], str]


def holds_export(folder: Path) -> bool:
    return any(_sensor_of_file(file.name, sensor_of) for file in folder.iterdir())


def read_export(path: Path, marks_only: bool = False) -> PhoneReadings:
    def choose(name: str) -> str:
        sensor = sensor_of(name)
        return sensor if sensor == "annotation" or not marks_only else ""

    recording = Recording()
    try:
        _reader_of(path)(path, recording, choose)
    except InputError:
        raise
    except (*_DAMAGE, sqlite3.Error) as error:
        raise InputError(f"{path}: the export is truncated or damaged ({error})") from None
    readings = recording.readings()
    if marks_only and recording.unplaced:
        warn(f"{path}: {recording.unplaced} of its annotations name no place, and were left out")
    if marks_only and (rooms := {m.zone for m in readings.marks if m.position is None}):
        shown = ", ".join(map(repr, sorted(rooms)[:5]))
        warn(f"{path}: annotations without x and y were taken for rooms, such as {shown}")
    return readings


def _reader_of(path: Path) -> Callable[[Path, Recording, _Choice], None]:
    if path.is_dir():
        return _read_folder
    with path.open("rb") as file:
        start = file.read(len(SQLITE_SIGNATURE))
    if start.startswith(ZIP_SIGNATURE):
        return _read_zip
    return _read_sqlite if start == SQLITE_SIGNATURE else _read_json


def _sensor_of_file(name: str, choose: _Choice) -> str:
    return choose(name[:-4]) if name.lower().endswith(".csv") else ""


def _read_folder(path: Path, recording: Recording, choose: _Choice) -> None:
    for file in sorted(path.iterdir()):
        if sensor := _sensor_of_file(file.name, choose):
            with file.open("rb") as content:
                read_each(file, _csv_rows(content), partial(recording.add, sensor))


def _read_zip(path: Path, recording: Recording, choose: _Choice) -> None:
    with zipfile.ZipFile(path) as archive:
        members = [(member, PurePosixPath(member.filename)) for member in archive.infolist()]
        members = [pair for pair in members if _sensor_of_file(pair[1].name, sensor_of)]
        if len(folders := {name.parent for _, name in members}) != 1:
            held = "several recordings; unpack it" if folders else "no Sensor Logger recording"
            raise InputError(f"{path}: the archive holds {held}")
        size = sum(member.file_size for member, _ in members)
        if size > EXPANSION_ALLOWANCE + MAX_EXPANSION * path.stat().st_size:
            raise InputError(f"{path}: expands more than the limit of {MAX_EXPANSION} times")
        for member, name in members:
            if member.header_offset < 0 or member.compress_type > zipfile.ZIP_DEFLATED:
                raise ValueError(f"{name.name} is misplaced, or has an unknown compression")
            if sensor := _sensor_of_file(name.name, choose):
                with archive.open(member) as content:
                    read_each(path / name.name, _csv_rows(content), partial(recording.add, sensor))


def _csv_rows(content: IO[bytes]) -> Iterator[tuple[int, Row]]:
    with io.TextIOWrapper(content, "utf-8-sig", "replace", newline="") as text:
        reader = csv.reader(text)
        header = [name.strip() for name in next(reader, [])]
        for cells in filter(any, reader):
            yield reader.line_num, dict(zip(header, cells, strict=False))


def _read_json(path: Path, recording: Recording, choose: _Choice) -> None:
    def add(row: object) -> None:
        if not isinstance(row, dict) or not isinstance(name := row.get("sensor"), str):
            raise ValueError("no sensor")
        recording.add(choose(name), row)

    rows = json.loads(read_text(path, MAX_JSON_BYTES))
    read_each(path, enumerate(rows if isinstance(rows, list) else [], 1), add, "record")


def _read_sqlite(path: Path, recording: Recording, choose: _Choice) -> None:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
        database.row_factory = sqlite3.Row
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        for (name,) in tables:
            if sensor := choose(str(name)):
                quoted = str(name).replace('"', '""')
                rows = map(dict, database.execute(f'SELECT * FROM "{quoted}"'))
                add = partial(recording.add, sensor)
                read_each(f"{path}, table {name}", enumerate(rows, 1), add, "row")

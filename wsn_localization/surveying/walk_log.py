"""A walk's folder while it is being recorded."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Mark
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.runs import is_bag, run_file
from wsn_localization.io.sensors.marks import MARKS
from wsn_localization.io.sensors.registry import RECORDED, SENSORS, SomeSensor
from wsn_localization.io.sensors.sensor import Row
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.tables.spreadsheet import text_cell
from wsn_localization.surveying.appended import AppendedCsv, lock

_ADVICE = "only a walk that `survey` began can be continued, so name a new folder"
# Two marks that lie close together would otherwise look like degrees.
_AS_WRITTEN = Layout(length_unit="m", time_unit="s")
_SENSOR_OF = {sensor.kind: sensor for sensor in SENSORS}


class WalkLog:
    """A sensor's file begins with its first reading. An existing walk is continued."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and (not path.is_dir() or is_bag(path)):
            raise InputError(f"{path}: is in the way, since a walk needs a folder of its own")
        path.mkdir(parents=True, exist_ok=True)
        self._folder = os.open(path, os.O_RDONLY)
        self._files: dict[str, AppendedCsv] = {}
        try:
            lock(self._folder, path)
            for sensor in RECORDED:
                if found := run_file(path, sensor.name):
                    if found != self._path_of(sensor):
                        raise InputError(f"{found}: {_ADVICE}")
                    self._open(sensor)
        except BaseException:
            self.close()
            raise
        self._filled = {name for name, file in self._files.items() if file.had_rows}
        if marks := self._files.pop(MARKS.name, None):  # it is replaced, and not appended to
            marks.close()

    def earlier(self, sensor: SomeSensor) -> Iterator[Input | Mark]:
        """What the folder held of this sensor when it was opened."""
        if sensor.name in self._filled:
            yield from sensor.read(sensor.open(self._path_of(sensor), _AS_WRITTEN))

    def append(self, value: Input) -> None:
        """The value outlives a kill once this returns, and a power cut after the next `sync`."""
        sensor = _SENSOR_OF[type(value)]
        file = self._files.get(sensor.name) or self._open(sensor)
        file.write(_lines(sensor.rows(value)), sync=False)

    def sync(self) -> None:
        for file in self._files.values():
            file.write("", sync=True)

    def write_marks(self, marks: Sequence[Mark]) -> None:
        with atomic_write(self._path_of(MARKS)) as file:
            file.write(",".join((*MARKS.columns, *MARKS.optional_columns)) + "\n")
            file.writelines(_lines(MARKS.rows(mark)) for mark in marks)
        os.fsync(self._folder)

    def close(self) -> None:
        for file in self._files.values():
            file.close()
        os.close(self._folder)

    def _path_of(self, sensor: SomeSensor) -> Path:
        return self.path / f"{sensor.name}.csv"

    def _open(self, sensor: SomeSensor) -> AppendedCsv:
        columns = (*sensor.columns, *sensor.optional_columns)
        self._files[sensor.name] = file = AppendedCsv(self._path_of(sensor), columns, _ADVICE)
        return file


def _lines(rows: Iterable[Row]) -> str:
    """The first cell is the time, which needs more digits than any other."""
    return "".join(",".join([f"{t:.6f}", *map(_cell, cells)]) + "\n" for t, *cells in rows)


def _cell(value: float | str | None) -> str:
    return "" if value is None else text_cell(value) if isinstance(value, str) else f"{value:.11g}"

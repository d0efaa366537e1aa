"""The description of one sensor, from which files, bags and topics are all made."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, Literal, TypeVar

from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.timed_file import TimedFile
from wsn_localization.io.tables.layout import Layout

Value = TypeVar("Value")
Row = tuple[float | str | None, ...]
Frame = Literal["map", "odom", "base"]


@dataclass(frozen=True)
class Sensor(Generic[Value]):
    """`name` is that of its topic, and of its file without ".csv"."""

    name: str
    kind: type[Value]
    # The columns that the file always has, and those that are written only if they have a value.
    columns: tuple[str, ...]
    optional_columns: tuple[str, ...]
    read: Callable[[TimedFile], Iterator[Value]]
    rows: Callable[[Value], Iterable[Row]]
    # The message's type. `fill(message, value, *frames)` fills a new message and returns it.
    message: str
    fill: Callable[..., Message]
    decode: Callable[[Message], Value]
    frames: tuple[Frame, ...] = ()
    # `decode` takes the message's bytes, which spares a fast sensor the making of a message.
    raw: bool = False
    # Its readings can place a target, so a recording needs at least one such sensor.
    locates: bool = False
    # For each column that tables don't know already, the factor from each of its units to SI.
    units: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    # Its rows may rightly be minutes apart.
    is_sparse: bool = False

    def open(self, path: Path, layout: Layout) -> TimedFile:
        return TimedFile(path, layout, self.columns, self.units, self.is_sparse)

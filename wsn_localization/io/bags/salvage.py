"""Opens the files of a recording that was cut short, without changing them."""

import shutil
import sqlite3
import struct
from collections.abc import Collection, Generator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from rosbags.rosbag2 import Reader
from rosbags.rosbag2.storage_mcap import McapReader

_MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")  # opcode and length
_PADDING, _END_OF_DATA = 0x00, 0x0F


def is_unfinished(file: Path) -> bool:
    if file.suffix == ".db3":
        return bool(_journals(file))
    with file.open("rb") as content:
        begins = content.read(len(_MAGIC)) == _MAGIC
        content.seek(max(file.stat().st_size - len(_MAGIC), 1))
        return begins and content.read() != _MAGIC


def open_file(file: Path, stack: ExitStack) -> Any:
    """A rosbags reader of one .mcap or .db3 file, which closes with the stack."""
    reader: Any
    if not is_unfinished(file):
        reader = Reader(file)
    elif file.suffix == ".mcap":
        reader = _UnfinishedMcap(file)
    else:
        reader = Reader(_settled_copy(file, Path(stack.enter_context(TemporaryDirectory()))))
    reader.open()
    stack.callback(reader.close)
    return reader


class _UnfinishedMcap(McapReader):
    """Has no index, so it is read from the front up to its last whole record."""

    def _open(self) -> None:
        assert self.bio is not None
        self.data_start, self.data_end = len(_MAGIC), _end_of_whole_records(self.bio)
        self.meta_scan()
        counts = self.statistics.channel_message_counts if self.statistics else {}
        self.connections = [c._replace(msgcount=counts.get(c.id, 0)) for c in self.connections]

    def messages(
        self, connections: Collection[Any], start: int | None = None, stop: int | None = None
    ) -> Generator[Any, None, None]:
        return self.messages_scan(connections, start, stop)


def _end_of_whole_records(content: BinaryIO) -> int:
    size, end = content.seek(0, 2), len(_MAGIC)
    while end + _RECORD.size <= size:
        content.seek(end)
        opcode, length = _RECORD.unpack(content.read(_RECORD.size))
        if opcode in (_PADDING, _END_OF_DATA) or end + _RECORD.size + length > size:
            break
        end += _RECORD.size + length
    return end


def _journals(file: Path) -> list[Path]:
    beside = (file.with_name(file.name + ending) for ending in ("-journal", "-wal"))
    return [journal for journal in beside if journal.exists()]


def _settled_copy(file: Path, folder: Path) -> Path:
    """SQLite undoes or completes a broken-off transaction when it may write to the file."""
    for part in (file, *_journals(file)):
        shutil.copyfile(part, folder / part.name)
    with closing(sqlite3.connect(folder / file.name)) as database:
        database.execute("SELECT count(*) FROM sqlite_master").fetchall()
    return folder / file.name

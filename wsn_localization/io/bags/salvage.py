"""Opens a recording's storage files as they were left, without changing them.

Only topics, types and bytes are read. Type definitions and QoS are passed over, since recorders
write them in many ways and nothing here needs them.
"""

import shutil
import sqlite3
import struct
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from importlib import import_module
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rosbags.rosbag2.storage_mcap import Channel, McapReader, Schema

from wsn_localization.io.files.text import warn

# rosbags brings the backport where the standard library has no zstd.
zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")

_MAGIC, _ZSTD_MAGIC = b"\x89MCAP0\r\n", b"\x28\xb5\x2f\xfd"
_RECORD = struct.Struct("<BQ")  # opcode and length
_PADDING, _END_OF_DATA = 0x00, 0x0F
_LARGEST_MESSAGE = 1 << 28


class Topic(NamedTuple):
    id: int
    name: str
    type: str
    serialization: str


Message = tuple[Topic, int, bytes]  # with the nanoseconds at which it was received


def is_unfinished(file: Path) -> bool:
    if file.suffix != ".mcap":
        return bool(_journals(file))
    with file.open("rb") as content:
        begins = content.read(len(_MAGIC)) == _MAGIC
        content.seek(max(file.stat().st_size - len(_MAGIC), 1))
        return begins and content.read() != _MAGIC


def open_storage(file: Path, scratch: Callable[[], Path]) -> "McapFile | SqliteFile":
    """`scratch` gives a new folder, for a file that must be expanded or mended in a copy."""
    if file.suffix == ".zstd":
        file = _expanded_copy(file, scratch())
    if file.suffix == ".mcap":
        return McapFile(file)
    return SqliteFile(_settled_copy(file, scratch()) if _journals(file) else file)


def plain_message(data: bytes) -> bytes:
    """A message that was compressed on its own shows by its first bytes, which in CDR are zero."""
    if data.startswith(_ZSTD_MAGIC):
        with suppress(zstd.ZstdError):  # it is then counted as a damaged message
            return bytes(zstd.ZstdDecompressor().decompress(data, _LARGEST_MESSAGE))
    return data


class McapFile:
    """`topics` are those that have messages."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with closing(_McapReader(path)) as reader:
            self.topics = [
                Topic(link.id, link.topic, link.msgtype, reader.channels[link.id].message_encoding)
                for link in reader.connections
                if link.msgcount
            ]

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        wanted = {topic.id: topic for topic in topics}
        with closing(_McapReader(self._path)) as reader:
            read = reader.messages if reader.chunks else reader.messages_scan
            for link, received, data in read([c for c in reader.connections if c.id in wanted]):
                yield wanted[link.id], received, bytes(data)


class _Schemas(dict[int, Schema]):
    def __setitem__(self, key: int, schema: Schema) -> None:
        super().__setitem__(key, schema._replace(encoding=""))


class _Channels(dict[int, Channel]):
    def __setitem__(self, key: int, channel: Channel) -> None:
        super().__setitem__(key, channel._replace(metadata=b""))


class _McapReader(McapReader):
    """Reads a file that has no index from the front, up to its last whole record."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        # rosbags refuses the whole file for one definition or QoS that it can't parse.
        self.schemas, self.channels = _Schemas(), _Channels()
        self._is_unfinished = is_unfinished(path)
        self.open()

    def _open(self) -> None:
        if not self._is_unfinished:
            super()._open()
            return
        assert self.bio is not None
        self.data_start, self.data_end = len(_MAGIC), _end_of_whole_records(self.bio)
        self.meta_scan()
        counts = self.statistics.channel_message_counts if self.statistics else {}
        self.connections = [c._replace(msgcount=counts.get(c.id, 0)) for c in self.connections]


class SqliteFile:
    """`topics` are those that have messages. A damaged file is read up to its first bad page."""

    def __init__(self, path: Path) -> None:
        self._path, self._is_damaged = path, False
        used: set[int] = set()
        with closing(self._connect()) as database:
            listed = "SELECT id, name, type, serialization_format FROM topics"
            topics = [Topic(*row) for row in database.execute(listed)]
            try:
                for (key,) in database.execute("SELECT DISTINCT topic_id FROM messages"):
                    used.add(key)
            except sqlite3.DatabaseError:
                self._is_damaged = True
        self.topics = [topic for topic in topics if self._is_damaged or topic.id in used]

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        wanted = {topic.id: topic for topic in topics}
        # The index of times may be what is damaged.
        order = "id" if self._is_damaged else "timestamp"
        query = (
            "SELECT topic_id, timestamp, data FROM messages "
            f"WHERE topic_id IN ({','.join('?' * len(wanted))}) ORDER BY {order}"
        )
        with closing(self._connect()) as database:
            try:
                for key, received, data in database.execute(query, list(wanted)):
                    yield wanted[key], received, data
            except sqlite3.DatabaseError:
                warn(f"{self._path}: is cut short or damaged; it was read up to that place")

    def _connect(self) -> sqlite3.Connection:
        address = f"{self._path.absolute().as_uri()}?immutable=1"
        # A node may read on from another thread, though never from two at once.
        database = sqlite3.connect(address, uri=True, check_same_thread=False)
        # This lets SQLite open a file that is shorter than its header says. Nothing is written.
        database.execute("PRAGMA writable_schema = ON")
        return database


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
    return [journal for journal in beside if journal.exists() and journal.stat().st_size]


def _settled_copy(file: Path, folder: Path) -> Path:
    """SQLite undoes or completes a broken-off transaction when it may write to the file."""
    for part in (file, *_journals(file)):
        shutil.copyfile(part, folder / part.name)
    with closing(sqlite3.connect(folder / file.name)) as database:
        database.execute("SELECT count(*) FROM sqlite_master").fetchall()
    return folder / file.name


def _expanded_copy(file: Path, folder: Path) -> Path:
    with zstd.open(file, "rb") as packed, (folder / file.stem).open("wb") as copy:
        try:
            while data := packed.read1():
                copy.write(data)
        except EOFError:
            warn(f"{file}: is cut short; it was read up to that place")
    return folder / file.stem

"""Writes a bag so that what was flushed survives a kill, a power cut or a full disk."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.rosbag2.storage_mcap import McapWriter
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer

from wsn_localization.core.errors import InputError
from wsn_localization.io.bags.types import typestore


class BagWriter:
    """`storage` is mcap or sqlite3. After an OSError the bag is closed, as of its last flush."""

    def __init__(self, path: str | Path, storage: str = "mcap") -> None:
        self.path = Path(path)
        if self.path.exists():
            raise InputError(f"{path}: exists already, and a recording is never overwritten")
        if storage == "sqlite3" and set(str(path)) & set("?#%"):
            raise InputError(f"{path}: the path of a sqlite3 bag can't hold ?, # or %")
        self.saved = self._written = self._newest = 0
        self._connections: dict[str, Connection] = {}
        plugin = StoragePlugin[storage.upper()]
        self._writer = Writer(self.path, version=8, storage_plugin=plugin)
        with self._explained():
            self._writer.open()
            self._sync()

    @property
    def is_open(self) -> bool:
        return self._writer.storage is not None

    def write(
        self, topic: str, kind: str, received: int, data: bytes, latched: bool = False
    ) -> None:
        """`received` is in nanoseconds. Readers sort by it, so it is kept increasing."""
        self._newest = max(received, self._newest + 1)
        with self._explained():
            if topic not in self._connections:
                self._connections[topic] = self._writer.add_connection(
                    topic, kind, typestore=typestore(), offered_qos_profiles=[_offered(latched)]
                )
            self._writer.write(self._connections[topic], self._newest, data)
        self._written += 1

    def flush(self) -> None:
        if self._written > self.saved:
            with self._explained():
                self._sync()
            self.saved = self._written

    def close(self) -> None:
        if self.is_open:
            self.flush()
            with self._explained():
                self._writer.close()

    def _sync(self) -> None:
        # Left alone, rosbags keeps a megabyte of MCAP in memory, and all of SQLite uncommitted.
        storage = self._writer.storage
        if isinstance(storage, Sqlite3Writer):
            storage.conn.commit()
        elif isinstance(storage, McapWriter):
            if storage.chunk.msgs:
                storage.close_chunk()
            storage.bio.flush()
            os.fsync(storage.bio.fileno())

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            with suppress(OSError, sqlite3.Error):
                self._writer.abort()
            cause = getattr(error, "strerror", None) or error
            outcome = f"{cause}; recording stopped, and the first {self.saved} messages are whole"
            raise OSError(getattr(error, "errno", errno.EIO), outcome, str(self.path)) from error


def _offered(latched: bool) -> Qos:
    """How `ros2 bag play` is to publish the topic."""
    never = QosTime(0, 0)
    durability = QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE
    history, reliability = QosHistory.KEEP_LAST, QosReliability.RELIABLE
    return Qos(
        history, 100, reliability, durability, never, never, QosLiveliness.AUTOMATIC, never, False
    )

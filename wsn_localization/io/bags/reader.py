"""A bag's messages as bytes, under this package's topic names."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.rosbag2 import Reader

from wsn_localization.core.errors import InputError
from wsn_localization.io.bags.salvage import is_unfinished, open_file
from wsn_localization.io.bags.types import RSSI, TOPIC_TYPES
from wsn_localization.io.files.text import warn


class Record(NamedTuple):
    name: str  # ours, whatever the topic is called in the bag
    type: str
    received: float
    data: bytes


class Bag:
    """A rosbag2 folder or one of its files. `remap` gives the bag's topic for a name of ours."""

    def __init__(self, path: str | Path, remap: Mapping[str, str] | None = None) -> None:
        self.path = Path(path)
        self._remap = {name.strip("/"): topic for name, topic in (remap or {}).items()}
        if unknown := self._remap.keys() - TOPIC_TYPES.keys():
            raise InputError(f"can't remap {min(unknown)!r}; choose from {', '.join(TOPIC_TYPES)}")
        self._files = self._list_files()
        has_metadata = (self.path / "metadata.yaml").exists()
        unfinished = any(map(is_unfinished, self._files))
        self._is_whole_folder = has_metadata and not unfinished
        if unfinished or (self.path.is_dir() and not has_metadata):
            warn(f"{self.path}: the recording was interrupted; reading up to its last whole chunk")
        with self._readers() as readers:
            connections = [c for reader in readers for c in reader.connections if c.msgcount]
            self._types: dict[str, str] = {c.topic: c.msgtype for c in connections}
        for name in self._remap:
            self.topic(name)

    def topic(self, name: str) -> str | None:
        """The remapped topic, or else the one of that name and type, in whatever namespace."""
        types = TOPIC_TYPES[name]
        if name in self._remap:
            topic = "/" + self._remap[name].strip("/")
            if topic not in self._types:
                raise self.lacks(f"no messages on {topic}")
            if self._types[topic] not in types:
                wanted = " or ".join(types)
                raise InputError(f"{self.path}: {topic} is {self._types[topic]}, not {wanted}")
            return topic
        found = [t for t, kind in self._types.items() if t.endswith(f"/{name}") and kind in types]
        if name != "rssi" and (rssi := self.topic("rssi")):
            # One robot's RSSI goes with that robot's other topics, and never with another's.
            ours = rssi.rpartition("/")[0]
            if f"{ours}/{name}" in found:
                return f"{ours}/{name}"
            theirs = {topic.rpartition("/")[0] for topic in self.topics_of_type(RSSI)} - {ours, ""}
            found = [t for t in found if not t.startswith(tuple(f"{space}/" for space in theirs))]
        if len(found) > 1:
            raise InputError(
                f"{self.path}: {name} could be {' or '.join(sorted(found))}; "
                f"choose with --remap {name}:=TOPIC"
            )
        return found[0] if found else None

    def type_of(self, name: str) -> str | None:
        return self._types.get(self.topic(name) or "")

    def is_remapped(self, name: str) -> bool:
        return name in self._remap

    def topics_of_type(self, kind: str) -> list[str]:
        return sorted(topic for topic, its_type in self._types.items() if its_type == kind)

    def lacks(self, what: str) -> InputError:
        held = ", ".join(sorted(self._types)) or "no messages"
        return InputError(f"{self.path}: {what}; the bag holds {held} (see --remap)")

    def records(self, names: Collection[str]) -> Iterator[Record]:
        """Those topics' messages, in the order in which they were recorded."""
        ours = {topic: name for name in names if (topic := self.topic(name))}
        with self._readers() as readers:
            for reader in readers:
                if chosen := [c for c in reader.connections if c.topic in ours]:
                    for link, nanoseconds, data in reader.messages(chosen):
                        yield Record(ours[link.topic], link.msgtype, nanoseconds / 1e9, bytes(data))

    def _list_files(self) -> list[Path]:
        if not self.path.is_dir():
            return [self.path]
        files = [file for file in self.path.iterdir() if file.suffix in (".mcap", ".db3")]
        # rosbag2 numbers the parts of a long recording without leading zeros.
        return sorted(files, key=lambda file: [int(n) for n in re.findall(r"\d+", file.stem)])

    @contextmanager
    def _readers(self) -> Iterator[list[Any]]:
        try:
            with ExitStack() as stack:
                if self._is_whole_folder:
                    yield [stack.enter_context(Reader(self.path))]
                else:
                    yield [open_file(file, stack) for file in self._files if file.stat().st_size]
        except (InputError, OSError):
            raise
        except Exception as error:
            # A damaged file surfaces as an error of rosbags, SQLite, a codec or struct.
            raise InputError(f"{self.path}: can't be read as a rosbag2: {error}") from error

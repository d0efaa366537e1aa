"""A bag's messages as bytes, under this package's topic names."""

import shutil
import weakref
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from tempfile import mkdtemp
from typing import NamedTuple

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.io.bags.ros1 import Ros1File
from wsn_localization.io.bags.salvage import (
    McapFile,
    SqliteFile,
    Topic,
    is_unfinished,
    open_storage,
    plain_message,
)
from wsn_localization.io.bags.types import TOPIC_TYPES, typestore
from wsn_localization.io.files.endings import BAG_ENDINGS
from wsn_localization.io.files.text import warn
from wsn_localization.io.files.yaml_files import read_yaml
from wsn_localization.io.tables.names import natural_order


class Record(NamedTuple):
    name: str  # ours, whatever the topic is called in the bag
    type: str
    received: float
    data: bytes
    # Odometry, decoded already since it may have come from /tf.
    sample: OdometrySample | None = None


class Bag:
    """A rosbag2 folder, or a bag's file. `remap` gives the bag's topic for a name of ours."""

    def __init__(self, path: str | Path, remap: Mapping[str, str] | None = None) -> None:
        self.path = Path(path)
        self._remap = {name.strip("/"): topic for name, topic in (remap or {}).items()}
        if unknown := self._remap.keys() - TOPIC_TYPES.keys():
            raise InputError(f"can't remap {min(unknown)!r}; choose from {', '.join(TOPIC_TYPES)}")
        with self._explained():
            self._storages = [self._open(f) for f in _storage_files(self.path)]
        topics = [topic for storage in self._storages for topic in storage.topics]
        self._types = {t.name: t.type for t in topics if t.serialization == "cdr"}
        self._note_unknown_types(topics)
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
        radio = self._leading_radio()
        if name != radio and (readings := self.topic(radio)):
            # One robot's readings go with that robot's other topics, and never with another's.
            ours = readings.rpartition("/")[0]
            if f"{ours}/{name}" in found:
                return f"{ours}/{name}"
            theirs = self._robots() - {ours, ""}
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
        with self._explained():
            for storage in self._storages:
                if chosen := [topic for topic in storage.topics if topic.name in ours]:
                    for source, received, data in storage.messages(chosen):
                        yield Record(
                            ours[source.name], source.type, received / 1e9, plain_message(data)
                        )

    def _leading_radio(self) -> str:
        """The name of the readings whose namespace says which robot is followed."""
        is_picked_by_ranges = "ranges" in self._remap and "rssi" not in self._remap
        if not self._namespaces("rssi") or (is_picked_by_ranges and self._robots()):
            return "ranges"
        return "rssi"

    def _robots(self) -> set[str]:
        """Each robot's namespace, if the bag holds several.

        One robot may have /wifi/rssi and /uwb/ranges. So radios of different kinds are taken for
        different robots only where each has odometry beside it.
        """
        rssi, ranges = self._namespaces("rssi"), self._namespaces("ranges")
        driven = (rssi | ranges) & self._namespaces("odom")
        groups = (rssi or ranges, driven)
        return {space for group in groups if len(group) > 1 for space in group}

    def _namespaces(self, name: str) -> set[str]:
        return {topic.rpartition("/")[0] for topic in self.topics_of_type(TOPIC_TYPES[name][0])}

    def _note_unknown_types(self, topics: Iterable[Topic]) -> None:
        known = {kind for kinds in TOPIC_TYPES.values() for kind in kinds}
        unknown = {
            f"{topic.name} ({topic.type})"
            for topic in topics
            if topic.serialization != "cdr"
            or (topic.type not in known and topic.type not in typestore().types)
        }
        if unknown:
            more = f" and {len(unknown) - 5} more" if len(unknown) > 5 else ""
            shown = ", ".join(sorted(unknown)[:5])
            warn(f"{self.path}: skipped the topics of unknown types, {shown}{more}")

    def _open(self, file: Path) -> "McapFile | SqliteFile | Ros1File":
        return Ros1File(file) if file.suffix == ".bag" else open_storage(file, self._scratch)

    def _scratch(self) -> Path:
        folder = Path(mkdtemp(prefix="wsn-loc-bag-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError):
            raise
        except Exception as error:
            # A damaged file surfaces as an error of rosbags, SQLite, a codec or struct.
            raise InputError(f"{self.path}: can't be read as a rosbag2: {error}") from error


def _storage_files(path: Path) -> list[Path]:
    """The files that the metadata lists or, if the recorder never finished, all that it left."""
    found = {path.name: path}
    if path.is_dir():
        found = {file.name: file for file in path.iterdir() if file.name.endswith(BAG_ENDINGS)}
        if not found:
            raise InputError(f"{path}: holds no .mcap or .db3 file, so it is no rosbag2")
    if all(name.endswith(".bag") for name in found):  # ROS 1 keeps no metadata
        return [found[name] for name in sorted(found, key=natural_order)]
    listed = _listed_files(path / "metadata.yaml") if path.is_dir() else [path.name]
    if not listed or any(map(is_unfinished, found.values())):
        warn(f"{path}: the recording was interrupted; reading up to its last whole chunk")
    elif missing := [name for name in listed if name not in found]:
        warn(f"{path}: lacks {missing[0]}, which its metadata lists; reading the other files")
    else:
        return [found[name] for name in listed]
    # A part that is there both plain and compressed was being compressed at the time.
    files = [
        file
        for file in found.values()
        if file.stat().st_size and not (file.suffix == ".zstd" and file.stem in found)
    ]
    # rosbag2 numbers the parts of a long recording without leading zeros.
    return sorted(files, key=lambda file: natural_order(file.name))


def _listed_files(metadata: Path) -> list[str]:
    with suppress(FileNotFoundError, InputError):
        match read_yaml(metadata):
            case {"rosbag2_bagfile_information": {"relative_file_paths": list(names)}}:
                return [PureWindowsPath(str(name)).name for name in names]
    return []

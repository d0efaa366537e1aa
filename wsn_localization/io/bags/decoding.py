"""A bag's messages as values, in order of their stamps."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Ranges, Scan
from wsn_localization.io.bags import types
from wsn_localization.io.bags.ordering import in_stamp_order
from wsn_localization.io.bags.reader import Bag, Record
from wsn_localization.io.files.text import warn
from wsn_localization.io.messages import estimates, poses, starts, wire
from wsn_localization.io.messages.foreign import FOREIGN_TYPES
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.registry import RECORDED

Remap = Mapping[str, str] | None
_SENSORS = {sensor.name: sensor for sensor in RECORDED}
POSE_FROM: dict[str, Callable[[Message], Pose]] = {
    types.ESTIMATE: estimates.estimate_from,
    types.POSE: lambda message: poses.truth_from(message, 3),
    types.POSE_WITH_COVARIANCE: lambda message: poses.pose_from(message, 3),
    types.ODOMETRY: lambda message: poses.pose_from(message, 3),
}
_VALUE_FROM: dict[str, Callable[[Message], object]] = {
    **POSE_FROM,
    types.START: starts.start_from,
    types.BOX: estimates.box_from,
    types.ZONE: estimates.zone_from,
    types.TRANSFORMS: lambda message: list(message.transforms),
}


class DecodedBag(Bag):
    """Besides topics, `remap` may give the bag's names for the frames map and base_link, and as
    odom_frame that of the odometry's frame.

    `dimensions` is the site's, for `initialpose`.
    """

    def __init__(self, path: str | Path, remap: Remap = None, dimensions: int = 2) -> None:
        topics = dict(remap or {})
        self.map_frame = topics.pop("map", "map").lstrip("/")
        self.base_frame = topics.pop("base_link", "base_link").lstrip("/")
        self.odom_frame = topics.pop("odom_frame", "odom").lstrip("/")
        super().__init__(path, topics)
        self._dimensions = dimensions
        self._tags: dict[str, set[str]] = {}

    def topic(self, name: str) -> str | None:
        """Failing a topic of ours, the one whose type another package has for such readings."""
        if (ours := super().topic(name)) is not None:
            return ours
        kinds = [kind for kind, foreign in FOREIGN_TYPES.items() if foreign.topic == name]
        found = [topic for kind in kinds for topic in self.topics_of_type(kind)]
        if len(found) > 1:
            raise InputError(
                f"{self.path}: {name} could be {' or '.join(found)}; "
                f"choose with --remap {name}:=TOPIC"
            )
        return found[0] if found else None

    def values(self, names: Collection[str]) -> Iterator[tuple[Record, object]]:
        return self.decoded(self.records(names))

    def decoded(self, records: Iterable[Record]) -> Iterator[tuple[Record, object]]:
        """As in the nodes, a bad message is counted and does not end the run."""
        skipped: Counter[str] = Counter()
        for _, record in in_stamp_order(records):
            try:
                value = self.value(record)
            except Exception as error:
                skipped[f"{record.name}: {error if type(error) is InputError else 'damaged'}"] += 1
            else:
                yield record, value
        for cause, count in skipped.items():
            warn(f"{self.path}: skipped {count} messages on {cause}")

    def value(self, record: Record) -> object:
        if record.sample:
            return record.sample
        if record.type in FOREIGN_TYPES:
            reading = _foreign_reading(record)
            if len(self._tags_on(record.name)) == 1:
                reading.target = ""  # a lone tag is the robot's
            return reading
        if record.name in ("initialpose", "marks") and not self.is_in_map(record):
            raise InputError("not in the map frame")
        sensor = _SENSORS.get(record.name)
        if sensor and sensor.raw:
            return sensor.decode(record.data)
        message = types.deserialize(record.data, record.type)
        if record.name == "initialpose":
            return poses.start_from_initial_pose(message, self._dimensions)
        return sensor.decode(message) if sensor else _VALUE_FROM[record.type](message)

    def is_in_map(self, record: Record) -> bool:
        """A message that names no frame is taken to be, as is one in a robot's own `NAME/map`."""
        frame = wire.frame_of(record.data).lstrip("/")
        return frame in ("", self.map_frame) or frame.endswith(f"/{self.map_frame}")

    def _tags_on(self, name: str) -> set[str]:
        if name not in self._tags:
            tags = self._tags[name] = set()
            for record in self.records([name]):
                with suppress(Exception):  # it is counted when its turn comes
                    tags.add(_foreign_reading(record).target)
        return self._tags[name]


def _foreign_reading(record: Record) -> Scan | Ranges:
    message = types.deserialize(record.data, record.type)
    return FOREIGN_TYPES[record.type].convert(message, record.received)

"""Inputs, estimates, truth and surveys straight from a bag."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate, Pose
from wsn_localization.core.inputs import Mark, Quaternion, Scan
from wsn_localization.io.bags import types
from wsn_localization.io.bags.ordering import in_stamp_order
from wsn_localization.io.bags.reader import Bag, Record
from wsn_localization.io.files.text import warn
from wsn_localization.io.messages import estimates, poses, starts, wire
from wsn_localization.io.sensors.imu import IMU
from wsn_localization.io.sensors.registry import RECORDED, SENSORS
from wsn_localization.io.surveying.pairing import Pairing, survey_of
from wsn_localization.io.surveying.readings import SurveyReadings
from wsn_localization.io.surveying.transforms import TransformTree
from wsn_localization.pipeline.tracking import estimates_of
from wsn_localization.site.survey import Survey

Remap = Mapping[str, str] | None
INPUTS = ("start", "initialpose", *(sensor.name for sensor in SENSORS))
_SENSORS = {sensor.name: sensor for sensor in RECORDED}
FROM_MESSAGE: dict[str, Callable[[Any], Any]] = {
    types.START: starts.start_from,
    types.ESTIMATE: estimates.estimate_from,
    types.BOX: estimates.box_from,
    types.ZONE: estimates.zone_from,
    types.POSE: lambda message: poses.truth_from(message, 3),
    types.POSE_WITH_COVARIANCE: lambda message: poses.pose_from(message, 3),
    types.ODOMETRY: lambda message: poses.pose_from(message, 3),
    types.TRANSFORMS: lambda message: message.transforms,
}


def read_bag(path: str | Path, remap: Remap = None, dimensions: int = 2) -> Iterator[Any]:
    """The inputs in order of their stamps. `dimensions` is the site's, for `initialpose`."""
    bag = Bag(path, remap)
    check_inputs(bag)
    return (value for _, value in _decoded(bag, INPUTS, dimensions))


def check_inputs(bag: Bag) -> None:
    """Refuses a bag with nothing to localize by, and names sensors that would be overlooked."""
    if not any(bag.topic(sensor.name) for sensor in SENSORS if sensor.locates or sensor is IMU):
        raise bag.lacks("no rssi topic and no ranges topic")
    for name in _SENSORS:
        others = bag.topics_of_type(types.TOPIC_TYPES[name][0])
        if others and not bag.topic(name):
            warn(
                f"{bag.path}: has no topic {name}; to use {others[0]}, --remap {name}:={others[0]}"
            )


def read_bag_marks(path: str | Path, remap: Remap = None) -> list[Mark]:
    marks = [mark for _, mark in _decoded(Bag(path, remap), ["marks"])]
    return sorted(marks, key=lambda mark: mark.t)


def read_bag_mounting(path: str | Path, remap: Remap = None) -> Quaternion | None:
    """The IMU's orientation in base_link, if the bag's static transforms tell it."""
    bag, tree = Bag(path, remap), TransformTree()
    for _, transforms in _decoded(bag, ["tf_static"]):
        tree.add(transforms, static=True)
    first = next(bag.records(["imu"]), None)
    return tree.rotation("base_link", wire.frame_of(first.data)) if first else None


def read_bag_estimates(path: str | Path, remap: Remap = None) -> Iterator[Estimate]:
    """This package's estimates with their boxes and zones, or any localizer's poses."""
    bag = Bag(path, remap)
    source = _first(bag, ("estimate", "pose", "amcl_pose", "zone"), "no estimates")
    if source == "zone" or (source == "estimate" and not bag.is_remapped(source)):
        return estimates_of(value for _, value in _decoded(bag, {source, "box", "zone"}))
    return estimates_of(_flattened(value for _, value in _decoded(bag, [source])))


def read_bag_truth(path: str | Path, remap: Remap = None) -> Iterator[Pose]:
    bag, names = Bag(path, remap), ("ground_truth", "ground_truth/targets")
    _first(bag, names, "no ground_truth topic")
    return _flattened(value for _, value in _decoded(bag, names))


def read_bag_survey(path: str | Path, remap: Remap = None) -> Survey:
    """The robot's scans, each at its pose from a topic or from map -> base_link."""
    bag = Bag(path, remap)
    _first(bag, ["rssi"], "no rssi topic")
    sources = ["ground_truth", "tf", "amcl_pose", "pose"]
    sources = [name for name in sources if bag.is_remapped(name)] or sources
    if bag.topic("estimate") and not any(map(bag.is_remapped, sources)):
        # This package was running, so the other poses may be its own guesses.
        sources = sources[:1]
    for source in filter(bag.topic, sources):
        if pairs := list(_paired(bag, source)):
            return survey_of(pairs)
    raise bag.lacks(f"no scan has a pose from {' or '.join(sources)} near its stamp")


def _paired(bag: Bag, source: str) -> Iterator[tuple[Scan, Any]]:
    drops: Counter[str] = Counter()
    readings, pairing, tree = SurveyReadings("", drops), Pairing(drops), TransformTree()
    names = ["rssi", source, *(["tf_static"] if source == "tf" else [])]
    for name, value in _decoded(bag, names):
        if name == "rssi":
            yield from pairing.add_scan(scan) if (scan := readings.add(value)) else ()
        elif name in ("tf", "tf_static"):
            tree.add(value, static=name == "tf_static")
            yield from pairing.add_pose(pose) if (pose := tree.pose("map", "base_link")) else ()
        elif not value.target:
            yield from pairing.add_pose(value)


def _first(bag: Bag, names: Collection[str], complaint: str) -> str:
    """The first of these topics that the bag has; one that the user remapped goes before all."""
    for name in (*filter(bag.is_remapped, names), *names):
        if bag.topic(name):
            return name
    raise bag.lacks(complaint)


def _flattened(values: Iterable[Pose]) -> Iterator[Pose]:
    """A standard message always has a z. Where that is zero throughout, the poses are 2D."""
    held = list(values)
    if any(pose.position[2:].any() for pose in held):
        return iter(held)
    return (replace(p, position=p.position[:2], covariance=p.covariance[:2, :2]) for p in held)


def _decoded(bag: Bag, names: Collection[str], dimensions: int = 2) -> Iterator[tuple[str, Any]]:
    skipped: Counter[str] = Counter()
    for _, record in in_stamp_order(bag.records(names)):
        try:
            value = _value(record, dimensions)
        except Exception as error:  # as in the nodes, one bad message does not end the run
            skipped[f"{record.name}: {error if type(error) is InputError else 'damaged'}"] += 1
        else:
            yield record.name, value
    for cause, count in skipped.items():
        warn(f"{bag.path}: skipped {count} messages on {cause}")


def _value(record: Record, dimensions: int) -> Any:
    sensor = _SENSORS.get(record.name)
    if sensor and sensor.raw:
        return sensor.decode(record.data)
    message = types.deserialize(record.data, record.type)
    if sensor:
        return sensor.decode(message)
    if record.name == "initialpose":
        if message.header.frame_id.lstrip("/") != "map":
            raise InputError("not in the map frame")
        return poses.start_from_initial_pose(message, dimensions)
    return FROM_MESSAGE[record.type](message)

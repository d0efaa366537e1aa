"""Inputs, marks, estimates and truth from a bag."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

from wsn_localization.core.estimates import Box, Estimate, Pose, ZoneEstimate
from wsn_localization.core.inputs import Input, Mark
from wsn_localization.io.bags.decoding import DecodedBag, Remap
from wsn_localization.io.bags.reader import Bag
from wsn_localization.io.bags.rig import with_tf_odometry
from wsn_localization.io.files.text import warn
from wsn_localization.io.sensors.imu import IMU
from wsn_localization.io.sensors.registry import RECORDED, SENSORS
from wsn_localization.pipeline.tracking import estimates_of

INPUTS = ("start", "initialpose", *(sensor.name for sensor in SENSORS))


def read_bag(path: str | Path, remap: Remap = None, dimensions: int = 2) -> Iterator[Input]:
    """The inputs in order of their stamps. `dimensions` is the site's, for `initialpose`."""
    bag = DecodedBag(path, remap, dimensions)
    check_inputs(bag)
    return (cast(Input, value) for _, value in bag.decoded(with_tf_odometry(bag, INPUTS)))


def check_inputs(bag: Bag) -> None:
    """Refuses a bag with nothing to localize by, and names sensors that would be overlooked."""
    if not any(bag.topic(sensor.name) for sensor in SENSORS if sensor.locates or sensor is IMU):
        raise bag.lacks("no rssi topic and no ranges topic")
    for sensor in RECORDED:
        name, others = sensor.name, bag.topics_of_type(sensor.message)
        if others and not bag.topic(name):
            warn(
                f"{bag.path}: has no topic {name}; to use {others[0]}, --remap {name}:={others[0]}"
            )


def read_bag_marks(path: str | Path, remap: Remap = None) -> list[Mark]:
    marks = [cast(Mark, mark) for _, mark in DecodedBag(path, remap).values(["marks"])]
    return sorted(marks, key=lambda mark: mark.t)


def read_bag_estimates(path: str | Path, remap: Remap = None) -> Iterator[Estimate]:
    """This package's estimates with their boxes and zones, or any localizer's poses."""
    bag = DecodedBag(path, remap)
    source = _first(bag, ("estimate", "pose", "amcl_pose", "zone"), "no estimates")
    if source == "zone" or (source == "estimate" and not bag.is_remapped(source)):
        values = bag.values({source, "box", "zone"})
        return estimates_of(cast(Pose | Box | ZoneEstimate, value) for _, value in values)
    return estimates_of(_poses(bag, [source]))


def read_bag_truth(path: str | Path, remap: Remap = None) -> Iterator[Pose]:
    bag, names = DecodedBag(path, remap), ("ground_truth", "ground_truth/targets")
    _first(bag, names, "no ground_truth topic")
    return iter(_poses(bag, names))


def _first(bag: Bag, names: Collection[str], complaint: str) -> str:
    """The first of these topics that the bag has; one that the user remapped goes before all."""
    for name in (*filter(bag.is_remapped, names), *names):
        if bag.topic(name):
            return name
    raise bag.lacks(complaint)


def _poses(bag: DecodedBag, names: Collection[str]) -> Iterable[Pose]:
    """A standard message always has a z. Where that is zero throughout, the poses are 2D."""
    held = [cast(Pose, pose) for _, pose in bag.values(names)]
    if any(pose.position[2:].any() for pose in held):
        return held
    return (replace(p, position=p.position[:2], covariance=p.covariance[:2, :2]) for p in held)

"""What a bag's transforms tell of the robot: its odometry, and where its sensors sit."""

import struct
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import cast

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Fix
from wsn_localization.core.inputs import Quaternion, Ranges, Scan
from wsn_localization.inertial.odometry_sources import OdometrySwitch
from wsn_localization.io.bags.decoding import DecodedBag, Remap
from wsn_localization.io.bags.reader import Record
from wsn_localization.io.bags.types import ODOMETRY
from wsn_localization.io.files.text import warn
from wsn_localization.io.messages import wire
from wsn_localization.io.messages.foreign import FOREIGN_TYPES
from wsn_localization.io.messages.tf_odometry import TfOdometry
from wsn_localization.io.messages.transforms import TransformTree

_DAMAGED = (InputError, IndexError, struct.error)


def with_tf_odometry(bag: DecodedBag, names: Collection[str]) -> Iterator[Record]:
    """Those topics' records. As in the nodes, /tf gives the odometry while `odom` is silent."""
    try:
        tree = _static_tree(bag) if bag.topic("tf") or bag.topic("tf_static") else None
    except InputError as ambiguity:
        if not bag.topic("odom"):
            warn(f"{ambiguity}; until then, no odometry is read from there")
        tree = None
    if tree is None:
        yield from bag.records(names)
        return
    tf, switch = TfOdometry(tree, bag.odom_frame, bag.base_frame), OdometrySwitch("odom")
    for record in bag.records([*names, "tf"]):
        sample = None
        if record.name in ("odom", "tf"):
            with suppress(*_DAMAGED):
                sample = (tf.read if record.name == "tf" else tf.of_base)(record.data)
        if sample:
            for given in switch.add(record.name, sample):
                yield Record("odom", ODOMETRY, record.received, b"", given)
        elif record.name != "tf":
            yield record
    if bag.topic("tf") and not bag.topic("odom") and tf.top != bag.odom_frame:
        warn(
            f"{bag.path}: has no odometry, since {bag.topic('tf')} does not lead from "
            f"{bag.odom_frame} to {bag.base_frame}; for other frames, give "
            "--remap odom_frame:=NAME or --remap base_link:=NAME"
        )


def read_bag_mounting(path: str | Path, remap: Remap = None) -> Quaternion | None:
    """The IMU's orientation on the robot, if the bag's static transforms tell it."""
    bag = DecodedBag(path, remap)
    tree = _static_tree(bag)
    first = next(bag.records(["imu"]), None) or next(bag.records(["mag"]), None)
    return tree.rotation(bag.base_frame, wire.frame_of(first.data)) if first else None


def read_bag_antennas(path: str | Path, remap: Remap = None) -> dict[type, tuple[float, float]]:
    """The x and y on the robot of the antenna behind each kind of measurement, where told."""
    bag, antennas = DecodedBag(path, remap), {}
    tree = _static_tree(bag)
    kinds: dict[str, type] = {"rssi": Fix, "ranges": Ranges}
    for name, kind in kinds.items():
        if bag.topic("tf_static") and bag.type_of(name) not in FOREIGN_TYPES:
            own = (r for r, value in bag.values([name]) if not cast(Scan | Ranges, value).target)
            first = next(own, None)
            if first and (offset := tree.offset(bag.base_frame, wire.frame_of(first.data))):
                antennas[kind] = offset
    return antennas


def _static_tree(bag: DecodedBag) -> TransformTree:
    tree = TransformTree()
    for _, transforms in bag.values(["tf_static"]):
        tree.add(cast(list[object], transforms), static=True)
    return tree

"""A survey from a bag: the robot's scans, each at its pose in the map."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan
from wsn_localization.io.bags.decoding import DecodedBag, Remap
from wsn_localization.io.files.text import warn
from wsn_localization.io.messages import wire
from wsn_localization.io.messages.transforms import TransformTree
from wsn_localization.site.survey import Survey
from wsn_localization.surveying.pairing import Pair, Pairing, survey_of
from wsn_localization.surveying.readings import SurveyReadings


def read_bag_survey(path: str | Path, remap: Remap = None) -> Survey:
    """The poses come from a topic, or from the transform between the map and the robot."""
    bag = DecodedBag(path, remap)
    if not bag.topic("rssi"):
        raise bag.lacks("no rssi topic")
    sources = ["ground_truth", "tf", "amcl_pose", "pose"]
    sources = [name for name in sources if bag.is_remapped(name)] or sources
    if bag.topic("estimate") and not any(map(bag.is_remapped, sources)):
        # This package was running, so the other poses may be its own guesses.
        sources = sources[:1]
    unplaced: Counter[tuple[str, str]] = Counter()
    for source in filter(bag.topic, sources):
        if pairs := list(_paired(bag, source, unplaced)):
            for (name, frame), count in unplaced.items():
                warn(f"{bag.path}: left out {count} poses on {name}: no transform from {frame}")
            return survey_of(pairs)
    if unplaced:
        name, frame = unplaced.most_common(1)[0][0]
        raise InputError(
            f"{bag.path}: the poses on {bag.topic(name)} are in the frame {frame}, and no "
            f"transform leads from there to {bag.map_frame}; record /tf too or, if the site is to "
            f"be in that frame, give --remap map:={frame}"
        )
    raise bag.lacks(f"no scan has a pose from {' or '.join(sources)} near its stamp")


def _paired(bag: DecodedBag, source: str, unplaced: Counter[tuple[str, str]]) -> Iterator[Pair]:
    """`unplaced` counts, by topic and frame, the poses that could not be brought into the map."""
    drops: Counter[str] = Counter()
    readings, pairing, tree = SurveyReadings("", drops), Pairing(drops), TransformTree()
    needs_tree = source == "tf" or not all(map(bag.is_in_map, bag.records([source])))
    for record, value in bag.values({"rssi", source, *(("tf", "tf_static") if needs_tree else ())}):
        if isinstance(value, Scan):
            if scan := readings.add(value):
                yield from pairing.add_scan(scan)
        elif isinstance(value, list):
            tree.add(value, static=record.name == "tf_static")
            if source == "tf" and (pose := tree.pose(bag.map_frame, bag.base_frame)):
                yield from pairing.add_pose(pose)
        elif isinstance(value, Pose) and not value.target:
            frame = wire.frame_of(record.data)
            if pose := value if bag.is_in_map(record) else _moved(value, frame, bag, tree):
                yield from pairing.add_pose(pose)
            else:
                unplaced[source, frame] += 1


def _moved(pose: Pose, frame: str, bag: DecodedBag, tree: TransformTree) -> Pose | None:
    """The pose in the map. Odometry's covariance grows without end, and says nothing of that."""
    if (matrix := tree.matrix(bag.map_frame, frame)) is None:
        return None
    size = len(pose.position)
    position = matrix[:size, :size] @ pose.position + matrix[:size, 3]
    is_rigid = tree.matrix(bag.map_frame, frame, rigid=True) is not None
    return replace(pose, position=position, covariance=pose.covariance * is_rigid)

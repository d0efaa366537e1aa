"""The live nodes' cost, latency and capacity, each beside its peer in the same run."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.serialization import deserialize_message

from benchmarks.live_rig import Rig
from benchmarks.result import Result
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.core.parameters import Settings
from wsn_localization.io.profiles import load_settings
from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.bringup.simulated import surveyed_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

_EPOCH = 1000.0
_SECONDS = 20
_ROUND_TRIPS = 500
_TAG_COUNTS = (100, 300, 500, 750, 1000, 1500, 2000, 3000)
_TAG_SECONDS = 10
_PING, _PONG = (replace(topics.RSSI, name=name) for name in ("ping", "pong"))


def measure() -> Iterator[Result]:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "59")
    rclpy.init(args=[])
    try:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            save_site(folder / "site.npz", surveyed_site(Simulation(load_scenario("building"))))
            for line in (cost, latency, capacity):
                yield from line(folder)
    finally:
        rclpy.try_shutdown()


def cost(folder: Path) -> Iterator[Result]:
    """A 200 Hz IMU, 20 Hz odometry and 2 Hz scans, with a subscriber on every output."""
    values = _inputs(_SECONDS, {"imu.rate": 200, "odometry.rate": 20, "radio.rate": 2})
    with Rig(folder) as rig:
        rig.start_peer("empty")
        names = rig.start_nodes(_settings(folder, "robot"))
        for topic in (topics.POSE, topics.BOX, topics.ZONE):
            rig.listen(topic)
        rig.connect(topics.IMU, subscribers=2)
        rig.connect(topics.TOPIC_OF[OdometrySample])
        rig.connect(topics.RSSI)
        before = rig.cpu_seconds()
        rig.play((value.t - _EPOCH, topics.TOPIC_OF[type(value)], value) for value in values)
        share = {n: 100 * (used - before[n]) / _SECONDS for n, used in rig.cpu_seconds().items()}
        memory = max(rig.processes[name].memory_info().rss for name in names) / 1e6
    empty, inertial, five = share["empty"], share["inertial"], sum(share[name] for name in names)
    unit = "% of a core"
    yield Result(
        "inertial node, IMU and odometry", inertial, empty, unit, "at most 1x", inertial <= empty
    )
    yield Result(
        "five nodes, IMU, odometry and RSSI", five, empty, unit, "at most 3x", five <= 3 * empty
    )
    yield Result("largest node's memory", memory, None, "MB", "at most 150", memory <= 150)


def latency(folder: Path) -> Iterator[Result]:
    """Scans and bare round trips take turns, so that both meet the same machine.

    Odometry comes just before each scan, so the scan meets the filter that a robot runs.
    """
    # Two milliseconds apart, the answer to a scan can be told from the answer to its odometry.
    values = _inputs(_ROUND_TRIPS / 2, {"imu": None, "odometry.rate": 2, "radio.rate": 2})
    odometry = {v.t: replace(v, t=v.t - 0.002) for v in values if type(v) is OdometrySample}
    scans = [value for value in values if type(value) is not OdometrySample]
    wheels = topics.TOPIC_OF[OdometrySample]
    with Rig(folder) as rig:
        rig.start_peer("echo")
        rig.start_nodes(_settings(folder, "robot"))
        poses, pongs = rig.listen(topics.POSE), rig.listen(_PONG)
        for topic in (topics.BOX, topics.ZONE):
            rig.listen(topic)
        for topic in (wheels, topics.RSSI, _PING):
            rig.connect(topic)
        # The inertial node gathers odometry for 50 ms, so the scan follows after 75 ms.
        sent = rig.play(
            (0.125 * index + delay, topic, value)
            for index, scan in enumerate(scans)
            for delay, topic, value in (
                (0.0, wheels, odometry[scan.t]),
                (0.075, topics.RSSI, scan),
                (0.1, _PING, scan),
            )
        )
        rig.idle(1.0)
    ours = np.percentile(_delays(scans, sent[1::3], poses, topics.POSE), 99) * 1e3
    bare = np.percentile(_delays(scans, sent[2::3], pongs, _PONG), 99) * 1e3
    yield Result(
        "scan to pose, 99th percentile", ours, bare, "ms", "at most 10x", ours <= 10 * bare
    )


def capacity(folder: Path) -> Iterator[Result]:
    """More and more tags at 1 Hz, until one loses a zone; then far more than that."""
    for layout, single_process in (("five nodes", False), ("one process", True)):
        settings = {**_settings(folder, "tag"), "single_process": single_process}
        held = 0
        for count in _TAG_COUNTS:
            answered, delays = _tags(folder, settings, count)
            if answered < 1 or delays.max() > 1:
                break
            held = count
        work = f"tags at 1 Hz with nothing dropped, {layout}"
        yield Result(work, held, None, "tags", "at least 2,000", held >= 2000)
    answered, delays = _tags(folder, settings, 3 * count)
    worst = float(delays.max())
    work = f"longest delay with {3 * count} tags, {1 - answered:.0%} shed"
    yield Result(work, worst, None, "s", "at most 3", worst <= 3)


def _tags(folder: Path, settings: Settings, count: int) -> tuple[float, Any]:
    """The share of the scans that got a zone, and how long each of those took."""
    scans = _inputs(_TAG_SECONDS - 0.01, {"run.tags": count, "radio.rate": 1})
    with Rig(folder) as rig:
        rig.start_nodes({**settings, "input.silence": 1000.0})
        zones = rig.listen(topics.ZONE)
        rig.listen(topics.ESTIMATE)
        rig.listen(topics.BOX)
        rig.connect(topics.RSSI)
        sent = rig.play((index / count, topics.RSSI, scan) for index, scan in enumerate(scans))
        rig.idle(4.0)
    delays = _delays(scans, sent, zones, topics.ZONE)
    return len(delays) / len(scans), delays


def _delays(scans: list[Any], sent: list[float], arrivals: list[Any], topic: topics.Topic) -> Any:
    """From each scan to the first answer with its target and stamp."""
    waiting = {(scan.target, round(scan.t, 3)): at for scan, at in zip(scans, sent, strict=True)}
    delays = []
    for at, data in arrivals:
        answer = topic.decode(deserialize_message(data, topic.message))
        if (asked := waiting.pop((answer.target, round(answer.t, 3)), None)) is not None:
            delays.append(at - asked)
    return np.array(delays)


def _inputs(seconds: float, changes: dict[str, Any]) -> list[Any]:
    scenario = load_scenario("building", {"run.duration": seconds, **changes})
    return list(Simulation(scenario).inputs(_EPOCH))


def _settings(folder: Path, profile: str) -> dict[str, Any]:
    return {**load_settings(profile), "site": str(folder / "site.npz")}

"""Many targets, shards, overload, and the same graph across hosts."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from live_graph import LOSSLESS
from rclpy.serialization import serialize_message
from simulated_input import Feed, building, newest_positions, offline_outputs, reached

from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.inbox import SHED

EPOCH = 1000.0
BURST = 3000


def test_one_graph_tracks_many_tags_as_the_pipeline_does(live, building_site):
    processes = live.start_localizer(building_site, LOSSLESS, ["fingerprint", "kalman_fusion"])
    poses, standard = live.collect(topics.ESTIMATE), live.collect(topics.POSE)
    feed = Feed(live, [Scan])
    live.wait_for_nodes(*processes)
    scans = list(building(4, {"run.tags": 100, "radio.rate": 1}).inputs(EPOCH))
    feed(scans)
    expected = offline_outputs(building_site, {}, scans)
    live.until(lambda: len(poses) == len(expected), "every pose")
    got = newest_positions(poses)
    assert len(got) == 100
    for target, position in newest_positions(expected).items():
        assert got[target] == pytest.approx(position, abs=1e-3)
    assert not standard


def test_an_overloaded_node_sheds_the_oldest_input_and_says_so(live, building_site):
    impatient = LOSSLESS | {"input.max_wait": 0.01}
    [process] = live.start_localizer(building_site, impatient, ["fingerprint"]).values()
    fixes, radio = live.collect(topics.FIX), live.publisher(topics.RSSI)
    live.wait_for_nodes("fingerprint")
    scan = next(building(1, {"run.tags": 1}).inputs(EPOCH))
    names = (f"tag{number}" for number in count())

    def shed():
        return int(live.facts("fingerprint").get(f"dropped: {SHED}", 0))

    for sent in range(BURST, 20 * BURST, BURST):  # the first one does it, unless this side is slow
        burst = [topics.RSSI.encode(replace(scan, target=next(names))) for _ in range(BURST)]
        for data in list(map(serialize_message, burst)):
            radio.publish(data)
        live.until(lambda n=sent: len(fixes) + shed() == n, "each scan to be used or counted")
        if shed():
            break
    assert shed()
    live.until(lambda: f"dropping: {SHED}" in live.output(process), "the warning")
    later = iter(np.arange(1.0, 1e4))

    def resumes():
        radio.publish(topics.RSSI.encode(replace(scan, t=EPOCH + next(later))))
        return reached(fixes, EPOCH + 1)

    live.until(resumes, "a fix after the burst")


def test_a_backlog_of_a_fast_and_a_slow_topic_is_read_in_step(live, building_site):
    [process] = live.start_localizer(building_site, LOSSLESS, ["inertial"]).values()
    motions, feed = live.collect(topics.MOTION), Feed(live, (ImuSample, OdometrySample))
    live.wait_for_nodes("inertial")
    run = building(9, {"imu.rate": 50, "odometry.rate": 5}).inputs(EPOCH)
    process.send_signal(signal.SIGSTOP)
    feed(value for value in run if type(value) is not Scan)
    process.send_signal(signal.SIGCONT)
    live.until(lambda: reached(motions, EPOCH + 9), "motion")
    live.wait_for_nodes("inertial")
    assert np.all(np.diff([motion.t for motion in motions]) > 0)


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True)


@pytest.fixture
def hosts():
    """Three network namespaces: two hosts, and a hub whose bridge is their only link."""
    if os.geteuid() or not shutil.which("ip"):
        pytest.skip("network namespaces need root and iproute2")
    hub, *others = names = [f"wsn-{os.getpid()}-{name}" for name in ("hub", "a", "b")]
    with ExitStack() as stack:
        for name in names:
            try:
                ip("netns", "add", name)
            except subprocess.CalledProcessError:
                pytest.skip("this machine allows no network namespaces")
            stack.callback(ip, "netns", "delete", name)
            ip("-n", name, "link", "set", "lo", "up")
        ip("-n", hub, "link", "add", "switch", "up", "type", "bridge")
        ip("-n", hub, "address", "add", "10.0.0.1/24", "dev", "switch")
        for number, name in enumerate(others):
            port = f"port{number}"
            ip("-n", hub, "link", "add", port, "type", "veth", "peer", "eth0", "netns", name)
            ip("-n", hub, "link", "set", port, "master", "switch", "up")
            ip("-n", name, "address", "add", f"10.0.0.{number + 2}/24", "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up")
        yield names


@pytest.mark.parametrize("layout", ["shards", "clusters"])
def test_two_hosts_equal_one_and_a_host_that_was_cut_off_resumes(
    hosts, building_site, tmp_path, layout
):
    here = Path(__file__).parent
    done = subprocess.run(
        ["ip", "netns", "exec", hosts[0], sys.executable, here / "across_hosts.py"]
        + [layout, building_site, tmp_path, *hosts[1:]],
        env=os.environ
        | {
            "PYTHONPATH": str(here.parents[1] / "support"),
            "ROS_STATIC_PEERS": "10.0.0.1;10.0.0.2;10.0.0.3",
        },
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stdout + done.stderr

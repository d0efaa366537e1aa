"""`wsn-loc record` and `wsn-loc play` over DDS."""

import resource
import signal

import numpy as np
import pytest
from bag_files import entries_of, transform, write_bag
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from wsn_localization.cli.main import main
from wsn_localization.core.inputs import ImuSample, Scan
from wsn_localization.io.bags import read_bag, read_bag_truth
from wsn_localization.io.bags.reader import Bag
from wsn_localization.io.messages.geometry import seconds
from wsn_localization.io.runs import read_marks, read_run
from wsn_localization.nodes.runtime import topics


def scan(t):
    return Scan(t, ("a", "b"), np.array([-50.0, -60.0]))


@pytest.mark.parametrize(("storage", "end"), [("sqlite3", "kill"), ("mcap", "full disk")])
def test_a_recorder_that_is_cut_off_leaves_what_it_had_saved(live, storage, end):
    bag = live.folder / "bag"
    words = ["--storage", storage, "--remap", "imu:=/imu/data", "--topic", "notes"]
    recorder = live.cli("record", "-o", bag, *words)
    rssi = live.publisher(topics.RSSI)
    imu = live.node.create_publisher(topics.IMU.message, "/imu/data", topics.BEST_EFFORT)
    notes = live.node.create_publisher(String, "notes", topics.LATCHED)
    notes.publish(String(data="door was shut"))
    live.until(imu.get_subscription_count)
    live.wait_for_nodes("recorder")
    for t in range(1, 21):
        imu.publish(topics.IMU.encode(ImuSample(t, (0, 0, 9.8), (0, 0, 0))))
        rssi.publish(topics.RSSI.encode(scan(t)))
    live.until(lambda: live.facts("recorder")["saved"] == "41")
    if end == "kill":
        live.stop(recorder, signal.SIGKILL)
    else:
        size = (bag / "bag.mcap").stat().st_size + 20
        resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (size, size))
        rssi.publish(topics.RSSI.encode(scan(21)))
        assert recorder.wait(120) == 2
        assert "recording stopped, and the first 41 messages are whole" in live.output(recorder)
    expected = [(kind, t) for t in range(1, 21) for kind in (ImuSample, Scan)]
    assert [(type(value), value.t) for value in read_bag(bag)] == expected
    assert Bag(bag).topics_of_type("std_msgs/msg/String") == ["/notes"]


def test_a_played_folder_is_recorded_from_its_first_message_to_its_last(live, tmp_path):
    assert main(["simulate", "building", "--duration", "8", "-o", str(tmp_path)]) == 0
    for name, text in (
        ("ranges", "t,anchor,range\n1,u1,2.5\n1,u2,-0.5\n"),
        ("mag", "t,mx,my,mz\n1,2e-5,0,-4e-5\n"),
        ("marks", "t,x,y\n2,3,4\n"),
    ):
        (tmp_path / "run" / f"{name}.csv").write_text(text)
    player = live.cli("play", tmp_path / "run", "--rate", 8, "--namespace", "r1")
    live.wait_for_nodes("r1/player")
    recorder = live.cli("record", "-o", tmp_path / "bag", "--ros-args", "-r", "__ns:=/r1")
    assert player.wait(120) == 0
    assert live.stop(recorder) == 0
    recorded, played = list(read_bag(tmp_path / "bag")), list(read_run(tmp_path / "run"))
    assert [type(value) for value in recorded] == [type(value) for value in played]
    assert [value.t for value in recorded] == pytest.approx([value.t for value in played], abs=1e-9)
    assert played[0].t == 0 < recorded[0].t
    assert len(list(read_bag_truth(tmp_path / "bag"))) == 81
    assert [(mark.t, *mark.position) for mark in read_marks(tmp_path / "bag")] == [(2, 3, 4)]


def test_a_bag_loops_with_its_own_stamps_and_without_the_old_map_transform(live):
    both = transform(51, "map", "odom")
    both.transforms += transform(51, "odom", "base_link").transforms
    entries = [("/wifi", message, at) for _, message, at in entries_of(map(scan, (50, 51, 52)))]
    bag = write_bag(live.folder / "bag", [*entries, ("/tf", both, 52)])
    scans, clock = live.collect(topics.RSSI), live.collect_messages(Clock, "/clock")
    links = live.collect_messages(TFMessage, "/tf")
    player = live.cli("play", bag, "--loop", "--clock", "--rate", 4, "--remap", "rssi:=/wifi")
    live.until(lambda: len(scans) >= 6 and links and 52 in [seconds(x.clock) for x in list(clock)])
    assert live.stop(player) == 0
    assert [value.t for value in scans[:6]] == [50, 51, 52] * 2
    ticks = [seconds(tick.clock) for tick in clock]
    assert 50 <= min(ticks) < max(ticks) == 52
    assert {link.child_frame_id for message in links for link in message.transforms} == {
        "base_link"
    }


def test_a_recording_that_is_not_there_is_refused_at_once(live):
    player = live.cli("play", live.folder / "nothing")
    assert player.wait(120) == 2
    assert "nothing" in live.output(player)
    assert "Traceback" not in live.output(player)

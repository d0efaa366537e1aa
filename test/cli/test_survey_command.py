"""`wsn-loc survey` over DDS."""

import itertools
import signal
import subprocess
import sys

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from wsn_localization.cli.main import main
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import ImuSample, MagneticField, OdometrySample, Ranges, Scan
from wsn_localization.io.messages.geometry import set_point, set_yaw, stamped
from wsn_localization.io.runs import read_marks, read_run
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.transform_listener import STATIC_TF


def survey(live, *words):
    process = live.cli("survey", "-o", live.folder / "survey.csv", *words)
    rssi = live.publisher(topics.RSSI)
    live.wait_for_nodes("surveyor")

    def send(*stamps):
        for t in stamps:
            rssi.publish(topics.RSSI.encode(Scan(t, ("a", "b"), np.array([-50.0, -60.0 - t]))))

    return process, send


def test_a_kill_loses_no_scan_and_the_next_room_is_appended(live):
    process, send = survey(live, "--room", "kitchen")
    send(1, 2, 3)
    live.until(lambda: live.facts("surveyor").get("scans") == "3")
    live.stop(process, signal.SIGKILL)
    process, send = survey(live, "--room", "hall", "--scans", 2)
    # DDS may take a while to stop sending to the process that was killed.
    stamps = itertools.count(4.0, 0.01)
    live.until(lambda: send(next(stamps)) or process.poll() is not None, "the second survey's end")
    assert process.returncode == 0
    assert "5 scans, 2 anchors, kitchen: 3, hall: 2" in live.output(process)
    written = read_survey(live.folder / "survey.csv")
    assert (written.positions, written.zones.tolist()) == (None, ["kitchen"] * 3 + ["hall"] * 2)


def test_each_click_takes_its_scans_and_shows_in_the_coverage(live):
    clicks = live.node.create_publisher(PointStamped, "clicked_point", 10)
    grids = live.collect_messages(OccupancyGrid, "survey/coverage", topics.LATCHED)
    process, send = survey(live, "--pose", "click", "--scans", 2)
    for count, place in enumerate([(1.5, 2.5, 0.3), (4.5, 2.5, 0.0)], start=1):
        click = stamped(PointStamped(), 0.0, "map")
        set_point(click.point, place)
        clicks.publish(click)
        live.until(
            lambda: live.facts("surveyor").get("state") in ("collecting", "waiting for rssi")
        )
        send(*range(10 * count, 10 * count + 4))
        live.until(lambda n=count: live.facts("surveyor")["rssi messages"] == str(4 * n))
    live.until(lambda: grids and [value > 0 for value in grids[-1].data] == [1, 0, 0, 1])
    assert live.stop(process, signal.SIGTERM) == 0
    written = read_survey(live.folder / "survey.csv")
    assert written.positions.tolist() == [[1.5, 2.5]] * 2 + [[4.5, 2.5]] * 2


def test_amcl_poses_place_the_scans_between_them(live):
    amcl = live.publisher(topics.AMCL_POSE, topics.LATCHED, subscribers=0)
    amcl.publish(topics.AMCL_POSE.encode(Pose(1.0, np.array([0.0, 3.0]), np.eye(2) / 100)))
    process, send = survey(live, "--pose", "amcl_pose")
    send(1.5, 9.0)
    amcl.publish(topics.AMCL_POSE.encode(Pose(2.0, np.array([1.0, 3.0]), np.eye(2) / 100)))
    live.until(
        lambda: {"scans": "1", "rssi messages": "2"}.items() <= live.facts("surveyor").items()
    )
    assert live.stop(process) == 0
    assert "Left out 1: no pose near its stamp" in live.output(process)
    assert read_survey(live.folder / "survey.csv").positions.tolist() == [[0.5, 3.0]]


def test_poses_in_another_frame_are_transformed_or_refused(live):
    link = stamped(TransformStamped(child_frame_id="world"), 0.0, "map")
    set_point(link.transform.translation, (10.0, 0.0))
    set_yaw(link.transform.rotation, np.pi / 2)
    static = live.node.create_publisher(TFMessage, "/tf_static", STATIC_TF)
    static.publish(TFMessage(transforms=[link]))
    poses = live.publisher(topics.AMCL_POSE, subscribers=0)
    process, send = survey(live, "--pose", "amcl_pose")
    live.until(lambda: poses.get_subscription_count() and static.get_subscription_count())
    live.wait_for_nodes("surveyor")
    send(2.0)
    for t, frame in ((1.0, "nowhere"), (2.0, "world")):
        poses.publish(
            topics.AMCL_POSE.encode(Pose(t, np.array([3.0, 1.0]), np.eye(2) / 100), frame)
        )
    live.until(lambda: live.facts("surveyor").get("scans") == "1")
    assert live.stop(process) == 0
    assert "Left out 1: pose is not in frame map" in live.output(process)
    assert read_survey(live.folder / "survey.csv").positions.tolist() == [[9.0, 3.0]]


def test_a_killed_walk_has_every_sensor_and_the_marks_from_rviz_and_the_keyboard(live):
    walk, readings = (
        live.folder / "walk",
        [
            ImuSample(50.0, (0.0, 0.0, 9.75), (0.0, 0.0, 0.5)),
            OdometrySample(50.0, 1.0, 2.0, 0.0),
            MagneticField(50.0, (2e-5, 0.0, -4e-5)),
            Scan(50.0, ("a",), np.array([-50.0])),
            Ranges(50.0, ("a",), np.array([2.5])),
        ],
    )
    command = [sys.executable, "-m", "wsn_localization", "survey", "-o", f"{walk}/"]
    with subprocess.Popen(command, env=live.environment, stdin=subprocess.PIPE) as process:
        try:
            clicks = live.node.create_publisher(PointStamped, "clicked_point", 10)
            outlets = [live.publisher(topics.TOPIC_OF[type(value)]) for value in readings]
            live.wait_for_nodes("surveyor")
            for outlet, value in zip(outlets, readings, strict=True):
                outlet.publish(topics.TOPIC_OF[type(value)].encode(value))
            live.until(lambda: len(list(walk.iterdir())) == len(readings), "a file for each")
            click = stamped(PointStamped(), 9999.0, "map")
            set_point(click.point, (1.5, 2.5, 0.3))
            clicks.publish(click)
            live.until(lambda: read_marks(walk), "the click")
            process.stdin.write(b"3,5 2\n4 5\n")
            process.stdin.flush()
            live.until(lambda: len(read_marks(walk)) == 2, "the typed mark")
            dots = live.collect_messages(MarkerArray, "survey/marks", topics.LATCHED)
            live.until(lambda: dots and len(dots[-1].markers[0].points) == 2, "both in RViz")
        finally:
            process.kill()
    written, marks = list(read_run(walk)), read_marks(walk)
    assert written[:3] == readings[:3]
    assert (written[3].rssi.tolist(), written[4].ranges.tolist()) == ([-50], [2.5])
    assert [mark.position.tolist() for mark in marks] == [[1.5, 2.5], [4, 5]]
    assert 50 <= marks[0].t < marks[1].t < 300


def test_a_survey_that_has_hardly_moved_is_continued(live):
    rows = ["t,x,y,z,zone,anchor,age,rssi", "1,5.000,2,0,,a,,-50", "2,5.002,2,0,,a,,-51", ""]
    (live.folder / "survey.csv").write_text("\n".join(rows))
    process = live.cli("survey", "-o", live.folder / "survey.csv", "--duration", 0.1)
    assert process.wait(120) == 0, live.output(process)
    assert "2 scans" in live.output(process)


@pytest.mark.parametrize(
    "words", [["--pose", "none"], ["--pose", "a b"], ["--scans", "0"], ["--web", "0"]]
)
def test_flags_that_make_no_sense_are_refused_before_a_file_is_made(tmp_path, words):
    assert main(["survey", "-o", str(tmp_path / "survey.csv"), *words]) == 2
    assert not list(tmp_path.iterdir())

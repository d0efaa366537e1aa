"""From an empty building to a localized robot, by the commands that a user would type."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from live_graph import LOSSLESS, TIMEOUT
from tf2_msgs.msg import TFMessage

from wsn_localization.cli.main import main
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.nodes.runtime.topics import LATCHED
from wsn_localization.nodes.tools.simulator import SIMULATED_EPOCH

PATIENT = {**LOSSLESS, "targets.max_lag": 30.0}
CHI2_95 = 5.991
SURVEY_SCANS = 570  # of 593
DURATION, SETTLED_AFTER = 60.0, 15.0


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def yaw(q):
    return math.atan2(2 * q.w * q.z, 1 - 2 * q.z**2)


def link_at(messages, parent, child, times):
    """Positions as complex numbers, and yaws: interpolated in time as tf2 does."""
    links = [t for message in messages for t in message.transforms if t.child_frame_id == child]
    assert {link.header.frame_id for link in links} == {parent}
    stamps = np.array([seconds(link) for link in links])
    assert (np.diff(stamps) > 0).all()
    assert stamps[0] <= times[0] and times[-1] <= stamps[-1], "tf2 would have to extrapolate"
    places = [complex(t.transform.translation.x, t.transform.translation.y) for t in links]
    yaws = np.unwrap([yaw(link.transform.rotation) for link in links])
    return np.interp(times, stamps, places), np.interp(times, stamps, yaws)


def test_survey_fit_and_localize_for_nav2(live, tmp_path):
    survey, site = tmp_path / "driven.csv", tmp_path / "site.npz"
    assert main(["simulate", "building", "--duration", "0", "-o", str(tmp_path)]) == 0
    reliably = ["--ros-args", "-p", "input.reliable:=true"]
    surveyor = live.cli("survey", "-o", survey, "--scans", SURVEY_SCANS, *reliably)
    # At this rate, a moment in which /tf is not yet matched would cost many scans their place.
    live.wait_for_nodes("surveyor")
    drive = {"scenario": "building-survey", "rate": 50.0, "publish_map_tf": True}
    simulator = live.start("simulator", {**drive, "wait_for": ["surveyor"]})
    live.until(lambda: None not in (simulator.poll(), surveyor.poll()), "the survey", 4 * TIMEOUT)
    assert (simulator.returncode, surveyor.returncode) == (0, 0)
    assert len(read_survey(survey)) == SURVEY_SCANS

    plan = ["--zones", tmp_path / "zones.geojson", "--map", tmp_path / "map.yaml"]
    assert main(["fit", *map(str, [survey, *plan, "-o", site])]) == 0

    lossless = [word for item in PATIENT.items() for word in ("--set", "{}={}".format(*item))]
    localizer = live.cli("run", site, "--nav2", "--profile", "robot", "--use-sim-time", *lossless)
    tf = live.collect_messages(TFMessage, "/tf")
    truth = live.collect_messages(PoseStamped, "ground_truth")
    stated = live.collect_messages(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    nodes = ["fingerprint", "inertial", "amcl", "interval_fusion", "zoning"]
    live.wait_for_nodes(*nodes)
    changes = ["imu.rate=25", "odometry.rate=10", "run.truth_rate=2"]
    run = {"duration": DURATION, "rate": 5.0, "publish_clock": True, "changes": changes}
    assert live.start("simulator", {**run, "wait_for": nodes}).wait(4 * TIMEOUT) == 0
    end = SIMULATED_EPOCH + DURATION
    live.until(lambda: all(each and seconds(each[-1]) >= end for each in (stated, truth)))
    assert live.stop(localizer) == 0

    truth = [pose for pose in truth[:-2] if seconds(pose) >= seconds(truth[0]) + SETTLED_AFTER]
    times = np.array([seconds(pose) for pose in truth])
    (origin, turn), (place, heading) = (
        link_at(tf, *frames, times) for frames in (("map", "odom"), ("odom", "base_link"))
    )
    true_places = np.array([complex(p.pose.position.x, p.pose.position.y) for p in truth])
    miss = origin + np.exp(1j * turn) * place - true_places
    true_yaws = np.array([yaw(pose.pose.orientation) for pose in truth])
    yaw_miss = np.angle(np.exp(1j * (turn + heading - true_yaws)))
    newest = np.searchsorted([seconds(pose) for pose in stated], times, "right") - 1
    covariances = np.array([stated[index].pose.covariance.reshape(6, 6) for index in newest])
    misses = np.column_stack([miss.real, miss.imag])
    squares = np.einsum("ni,nij,nj->n", misses, np.linalg.inv(covariances[:, :2, :2]), misses)
    assert np.mean(squares <= CHI2_95) >= 0.88
    assert np.mean(yaw_miss**2 <= 4 * covariances[:, 5, 5]) >= 0.88
    assert np.abs(miss).mean() < 1.0
    assert np.abs(yaw_miss).mean() < 0.2

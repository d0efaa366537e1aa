"""What goes wrong in the field, through the nodes."""

import math
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from live_graph import LOSSLESS
from rosgraph_msgs.msg import Clock
from simulated_input import RADIO_ONLY, Feed, building, error_of, offline_outputs, reached
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, Pose
from wsn_localization.core.inputs import ImuSample, MagneticField, OdometrySample, Scan, Tick
from wsn_localization.core.targets import TargetParameters
from wsn_localization.io.messages.geometry import set_stamp
from wsn_localization.io.profiles import load_settings
from wsn_localization.nodes.runtime import topics
from wsn_localization.pipeline.silence import Silence

EPOCH = 1000.0
AT_REST = ((0.0, 0.0, 9.80665), (0.0, 0.0, 0.0))


def dropped(live, node, cause):
    return int(live.facts(node).get(f"dropped: {cause}", 0))


def test_bad_messages_are_counted_by_cause_and_the_next_good_one_works(live, building_site):
    processes = live.start_localizer(
        building_site, only=["fingerprint", "inertial", "kalman_fusion"]
    )
    poses = live.collect(topics.ESTIMATE, publishers=1)
    feed = Feed(live, (Scan, ImuSample, OdometrySample), topics.BEST_EFFORT)
    fixes = Feed(live, [Fix])
    live.wait_for_nodes(*processes)
    simulation = building(12, RADIO_ONLY)
    scans = list(simulation.inputs(EPOCH))
    feed(scans[:6])
    good = scans[6]
    feed(
        [
            replace(good, rssi=np.full(len(good.rssi), math.nan)),
            replace(good, rssi=np.full(len(good.rssi), -math.inf)),
            replace(good, rssi=good.rssi[:-1]),
            Scan(good.t, (), np.empty(0)),
            replace(good, rssi=np.full(len(good.rssi), 127.0)),
            replace(good, t=0.0),
            replace(good, t=scans[5].t),
            replace(good, t=1.7e9),
            ImuSample(good.t, (math.nan, 0.0, 9.8), AT_REST[1]),
            OdometrySample(good.t, math.inf, 0.0, 0.0),
        ]
    )
    fixes([Fix(good.t, np.full(2, math.nan), np.eye(2)), Fix(good.t, np.ones(3), np.eye(3))])
    feed.publishers[ImuSample].publish(b"\x00\x01\x00\x00 cut short")
    feed.publishers[Scan].publish(b"\x00\x01\x00\x00 cut short")
    feed(scans[6:])

    causes = {
        ("fingerprint", "not finite"): 2,
        ("fingerprint", "arrays of unequal length"): 1,
        ("fingerprint", "empty scan"): 1,
        ("fingerprint", "no known anchor heard"): 1,
        ("fingerprint", "stamp of zero"): 1,
        ("fingerprint", "repeated stamp"): 1,
        ("fingerprint", "stamp from another clock"): 1,
        ("inertial", "not finite"): 2,
        ("inertial", "unreadable message"): 1,
        ("kalman_fusion", "not finite"): 1,
        ("kalman_fusion", "other dimensions than the site"): 1,
    }
    live.until(lambda: {key: dropped(live, *key) for key in causes} == causes, "every count")
    report = live.reports["fingerprint"]
    assert report.level == report.WARN
    assert "stamp from another clock" in report.message
    live.until(lambda: reached(poses, scans[-1].t), "the last pose")
    assert error_of(simulation, poses[-1], EPOCH) < 4
    assert np.all(np.diff([pose.t for pose in poses]) > 0)
    assert poses[-1].t < 2 * EPOCH
    live.until(lambda: "rssi rate (Hz)" in live.facts("fingerprint"), "rates")
    live.until(lambda: live.facts("kalman_fusion")["robot"] == "tracking", "the state")
    assert not any("internal error" in live.output(process) for process in processes.values())


def test_silence_a_pause_and_a_loop_of_simulated_time(live, building_site):
    settings = LOSSLESS | {"use_sim_time": True, "input.silence": 3.0}
    only = ["fingerprint", "kalman_fusion", "zoning"]
    live.start_localizer(building_site, settings, only)
    poses, zones = live.collect(topics.ESTIMATE), live.collect(topics.ZONE)
    feed, clock = Feed(live, [Scan]), live.node.create_publisher(Clock, "/clock", 10)

    def set_clock(t):
        message = Clock()
        set_stamp(message.clock, t)
        clock.publish(message)

    simulation = building(10, RADIO_ONLY)
    scans = list(simulation.inputs(EPOCH))
    end = scans[-1].t
    live.until(lambda: clock.get_subscription_count() >= len(only), "a match on /clock")
    set_clock(end)
    live.wait_for_nodes(*only)
    feed(scans)
    live.until(lambda: reached(zones, end) and reached(poses, end), "the last zone")
    tracked, count = poses[-1], len(poses)
    assert zones[-1].zone != UNKNOWN_ZONE

    live.wait_for_nodes(*only)  # the clock stands still
    assert len(poses) == count

    live.until(lambda: set_clock(end + 90) or reached(zones, end + 90), "a pose after 90 s")
    live.until(lambda: reached(poses, end + 90))
    assert np.trace(poses[-1].covariance) > 4 * np.trace(tracked.covariance)
    assert zones[-1].zone == UNKNOWN_ZONE

    set_clock(EPOCH)
    feed(scans)
    live.until(lambda: abs(poses[-1].t - end) < 0.01, "the second lap")
    live.until(lambda: abs(zones[-1].t - end) < 0.01, "the second lap's zone")
    assert np.linalg.norm(poses[-1].position - tracked.position) < 1
    assert all(np.isfinite(pose.covariance).all() for pose in poses)


def test_the_mounting_of_an_imu_comes_from_tf_static(live, building_site):
    link = TransformStamped(child_frame_id="imu_link")
    link.header.frame_id = "base_link"
    link.transform.rotation.x = link.transform.rotation.w = math.sqrt(0.5)  # on its side
    static = live.node.create_publisher(TFMessage, "/tf_static", topics.LATCHED)
    static.publish(TFMessage(transforms=[link]))
    live.start_localizer(building_site, LOSSLESS | {"inertial.source": "imu"}, ["inertial"])
    motions, imu = live.collect(topics.MOTION), live.publisher(topics.IMU)
    live.until(lambda: live.facts("inertial")["/tf_static messages"] == "1", "the transform")
    live.wait_for_nodes("inertial")
    for step in range(200):
        at_rest = ImuSample(EPOCH + step / 50, (0.0, 9.80665, 0.0), (0.0, 0.0, 0.0))
        imu.publish(topics.IMU.encode(at_rest, "imu_link"))
    live.until(lambda: reached(motions, EPOCH + 3.5), "motion")
    assert np.abs([motion.displacement for motion in motions]).max() < 1e-3
    live.until(lambda: live.facts("inertial")["IMU mounting"] == "from base_link to imu_link")


def test_a_magnetometer_with_no_imu_is_mounted_by_its_own_frame(live, building_site):
    link = TransformStamped(child_frame_id="mag_link")
    link.header.frame_id = "base_link"
    link.transform.rotation.x, link.transform.rotation.w = 1.0, 0.0  # upside down
    static = live.node.create_publisher(TFMessage, "/tf_static", topics.LATCHED)
    static.publish(TFMessage(transforms=[link]))
    live.start_localizer(building_site, LOSSLESS, ["inertial"])
    fields = live.collect(topics.LEVEL_FIELD)
    odom, mag = live.publisher(topics.ODOM), live.publisher(topics.MAG)
    live.until(lambda: live.facts("inertial")["/tf_static messages"] == "1", "the transform")
    stamps = count(EPOCH, 0.05)

    def has_field():
        odom.publish(topics.ODOM.encode(OdometrySample(t := next(stamps), 0.0, 0.0, 0.0)))
        mag.publish(topics.MAG.encode(MagneticField(t, (1e-5, 2e-5, 4e-5)), "mag_link"))
        return fields

    assert live.until(has_field)[0].field == pytest.approx((1e-5, -2e-5, -4e-5))


def test_a_late_scan_takes_its_place_and_one_past_the_lag_is_counted(live, building_site):
    settings = LOSSLESS | load_settings("robot") | {"single_process": True}
    live.start_localizer(building_site, settings)
    poses, fixes = live.collect(topics.ESTIMATE), live.collect(topics.FIX)
    feed = Feed(live, (Scan, OdometrySample))
    live.wait_for_nodes("localizer")
    values = list(building(16, {"imu": None}).inputs(EPOCH))
    scans, wheels = ([v for v in values if type(v) is kind] for kind in (Scan, OdometrySample))
    feed([scans[0], *(sample for sample in wheels if sample.t <= EPOCH + 1)])
    for second in np.arange(EPOCH + 1, EPOCH + 12):  # each scan trails the wheels by 1 to 2 s
        feed(sample for sample in wheels if second < sample.t <= second + 1)
        live.until(lambda t=second + 0.8: reached(poses, t), "motion")
        feed(scan for scan in scans if second - 1 < scan.t <= second)
        live.until(lambda t=second: reached(fixes, t), "the scans")
    sent = [value for value in values if type(value) is not Scan or value.t <= EPOCH + 11]
    in_order = offline_outputs(building_site, settings, sent)[-1]
    feed(sample for sample in wheels if sample.t > EPOCH + 12)
    live.until(lambda: reached(poses, in_order.t), "the last pose")
    assert np.linalg.norm(poses[-1].position - in_order.position) < 0.01
    assert not dropped(live, "localizer", "later than max_lag")
    feed(scan for scan in scans if scan.t == EPOCH + 11.5)
    live.until(lambda: dropped(live, "localizer", "later than max_lag"), "the drop")


def test_diagnostics_name_a_dead_anchor_a_cached_scan_and_wrong_units(live, building_site):
    live.start_localizer(building_site, LOSSLESS, ["fingerprint", "inertial"])
    feed = Feed(live, (Scan, ImuSample))
    live.wait_for_nodes("fingerprint", "inertial")
    for scan in building(90, RADIO_ONLY).inputs(EPOCH):
        alive = [index for index, name in enumerate(scan.anchors) if name != "a5"]
        shouted = tuple(scan.anchors[index].upper() for index in alive)
        feed([last := replace(scan, anchors=shouted, rssi=scan.rssi[alive])])
    feed(replace(last, t=last.t + repeat / 100) for repeat in range(1, 101))
    feed(ImuSample(EPOCH + step / 50, (0.0, 0.0, 1.0), (0.0, 0.0, 30.0)) for step in range(50))
    live.until(lambda: live.facts("fingerprint").get("stale scans") == "100", "the repeats")
    assert "silent anchors: a5" in live.reports["fingerprint"].message
    hints = ("acceleration_unit to g", "angular_velocity_unit to deg/s")
    live.until(lambda: all(hint in live.reports["inertial"].message for hint in hints), "hints")


def test_a_publisher_that_cannot_be_heard_is_named(live, building_site):
    live.start_localizer(building_site, LOSSLESS, ["inertial"])
    live.publisher(topics.IMU, topics.BEST_EFFORT, subscribers=0)
    live.until(lambda: "a publisher of imu is not heard" in live.reports["inertial"].message)


def test_a_silent_tag_is_ticked_until_it_is_forgotten_and_the_robot_for_ever():
    silence = Silence(3.0, TargetParameters(forget_after=10.0))
    silence.note([Pose(500.0, np.zeros(2), np.eye(2), target) for target in ("", "tag")], 100.0)
    assert silence.ticks(102.0) == []
    assert silence.ticks(104.0) == [Tick(504.0), Tick(504.0, "tag")]
    assert silence.ticks(104.5) == []
    assert silence.ticks(120.0) == [Tick(520.0)]


def test_the_first_clock_of_a_simulation_is_no_silence():
    silence = Silence(3.0, TargetParameters())
    silence.note([Pose(500.0, np.zeros(2), np.eye(2))], 0.0)
    assert silence.ticks(0.0) == silence.ticks(500.0) == []
    assert silence.ticks(504.0) == [Tick(504.0)]

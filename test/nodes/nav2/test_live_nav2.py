"""Standing in for AMCL, and seeding it, as a client of Nav2 would see them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from live_graph import LOSSLESS
from simulated_input import RADIO_ONLY, Feed, building, error_of, reached
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import OdometrySample, Scan
from wsn_localization.io.messages.geometry import seconds, set_point, set_yaw, stamped, yaw_of
from wsn_localization.io.profiles import load_settings
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.nodes.nav2.seeding import SeedPolicy, as_seed
from wsn_localization.nodes.runtime import topics
from wsn_localization.settings.node_parameters import Nav2Parameters

EPOCH = 1000.0
ROBOT = LOSSLESS | load_settings("robot")


def planar(x, y, yaw):
    return np.array(
        [[math.cos(yaw), -math.sin(yaw), x], [math.sin(yaw), math.cos(yaw), y], [0, 0, 1]]
    )


def newest_link(messages, parent, child):
    links = (link for message in reversed(list(messages)) for link in message.transforms)
    return next(
        (x for x in links if (x.header.frame_id, x.child_frame_id) == (parent, child)), None
    )


def matrix(link):
    shift = link.transform.translation
    return planar(shift.x, shift.y, yaw_of(link.transform.rotation))


def transform(t, parent, child, x, y, yaw):
    link = stamped(TransformStamped(child_frame_id=child), t, parent)
    set_point(link.transform.translation, (x, y))
    set_yaw(link.transform.rotation, yaw)
    return TFMessage(transforms=[link])


def amcl_accepts(message):
    """The checks that nav2_amcl makes of an initialpose."""
    turn, covariance = message.pose.pose.orientation, message.pose.covariance
    is_unit = abs(turn.x**2 + turn.y**2 + turn.z**2 + turn.w**2 - 1) < 1e-4
    in_range = ((covariance >= 0) & (covariance <= 1e9)).all()
    return message.header.frame_id == "map" and is_unit and in_range


def change_state(live, transition):
    request = ChangeState.Request(transition=Transition(id=transition))
    assert live.call(ChangeState, "amcl/change_state", request).success


def test_the_stand_in_has_amcls_lifecycle_topics_and_services(live, building_site):
    settings = {"nav2.mode": "amcl", "nav2.autostart": False, "single_process": True}
    live.start_localizer(building_site, ROBOT | settings)
    tf, poses = live.collect_messages(TFMessage, "/tf"), live.collect(topics.ESTIMATE)
    feed, initial = Feed(live, (Scan, OdometrySample)), live.publisher(topics.INITIAL_POSE)
    assert live.call(GetState, "amcl/get_state").current_state.label == "unconfigured"
    change_state(live, Transition.TRANSITION_CONFIGURE)
    change_state(live, Transition.TRANSITION_ACTIVATE)
    assert live.call(GetState, "amcl/get_state").current_state.label == "active"

    simulation = building(40, {"imu": None})
    values = list(simulation.inputs(EPOCH))

    def play(first, last):
        for second in range(first, last):
            feed(value for value in values if second <= value.t - EPOCH < second + 1)
            live.until(lambda t=second + 0.5: reached(poses, EPOCH + t), "poses")

    def composes_to_the_pose(odometry):
        link, pose = newest_link(tf, "map", "odom"), poses[-1]
        base = planar(odometry.x, odometry.y, odometry.yaw)
        return link and np.allclose(matrix(link) @ base, planar(*pose.position, pose.yaw), atol=0.1)

    play(0, 25)
    odometry = [v for v in values if type(v) is OdometrySample and v.t < EPOCH + 25][-1]
    live.until(lambda: composes_to_the_pose(odometry), "map -> odom from the odom topic")
    assert error_of(simulation, poses[-1], EPOCH) < 2
    live.until(
        lambda: seconds(newest_link(tf, "map", "odom").header.stamp) > poses[-1].t + 0.9,
        "a transform that is stamped ahead",
    )
    count = len(tf)
    live.until(lambda: len(tf) > count + 5, "the transform again, with no new input")
    assert not newest_link(tf, "map", "base_link")
    assert not newest_link(tf, "odom", "base_link")

    # A filter's odom -> base_footprint on /tf wins over the wheels' own topic.
    static = live.node.create_publisher(TFMessage, "/tf_static", topics.LATCHED)
    static.publish(transform(0.0, "base_footprint", "base_link", 0.5, 0.0, 0.0))
    driver = live.node.create_publisher(TFMessage, "/tf", 10)
    filtered = transform(odometry.t, "odom", "base_footprint", 7.0, -3.0, math.pi / 2)
    moved = OdometrySample(odometry.t, 7.0, -2.5, math.pi / 2)
    live.until(lambda: driver.publish(filtered) or composes_to_the_pose(moved), "odom from /tf")

    latched = live.collect(topics.AMCL_POSE, topics.LATCHED)
    live.until(lambda: latched, "amcl_pose for a late subscriber")
    live.call(Empty, "request_nomotion_update")
    live.until(lambda: len(latched) == 2, "amcl_pose on request")
    assert latched[-1].position == pytest.approx(poses[-1].position)

    clicked = Pose(0.0, np.array([20.0, 11.0]), 0.01 * np.eye(2), yaw=1.0, yaw_variance=0.01)
    initial.publish(topics.INITIAL_POSE.encode(clicked, "odom"))
    live.until(lambda: "not in frame map" in live.reports["amcl"].message, "the refusal")
    initial.publish(topics.INITIAL_POSE.encode(clicked, "map"))
    live.until(lambda: live.facts("amcl")["initialpose messages"] == "2")
    feed([replace(odometry, t=EPOCH + 24.99)])
    live.until(lambda: np.allclose(poses[-1].position, clicked.position, atol=0.3), "the click")
    live.call(Empty, "reinitialize_global_localization")
    live.until(lambda: live.facts("amcl")["start messages"] == "2", "it to be sent and heard")
    play(25, 28)
    assert error_of(simulation, poses[-1], EPOCH) < 4

    change_state(live, Transition.TRANSITION_DEACTIVATE)
    live.wait_for_nodes("amcl")
    counts = len(tf), len(poses), len(latched)
    feed(value for value in values if value.t >= EPOCH + 28)
    live.wait_for_nodes("amcl")
    assert (len(tf), len(poses), len(latched)) == counts


def test_a_rig_with_no_odometry_gets_the_whole_chain_and_no_second_parent(live, building_site):
    settings = {"nav2.mode": "amcl", "nav2.odometry_wait": 0.2, "single_process": True}
    live.start_localizer(building_site, ROBOT | settings | {"base_frame_id": "cart"})
    static = live.node.create_publisher(TFMessage, "/tf_static", topics.LATCHED)
    static.publish(transform(0.0, "footprint", "cart", 0.5, 0.2, 1.0))
    live.until(lambda: live.facts("amcl")["/tf_static messages"] == "1", "the robot's own links")
    tf, poses = live.collect_messages(TFMessage, "/tf"), live.collect(topics.AMCL_POSE)
    assert live.call(GetState, "amcl/get_state").current_state.label == "active"
    Feed(live, [Scan])(building(5, RADIO_ONLY).inputs(EPOCH))
    live.until(lambda: reached(poses, EPOCH + 5), "poses")
    count = len(tf)
    live.until(lambda: len(tf) > count + 10, "transforms")  # it must not take its own for odometry
    assert {link.child_frame_id for sent in tf for link in sent.transforms} == {"odom", "footprint"}
    chain = matrix(newest_link(tf, "map", "odom")) @ matrix(newest_link(tf, "odom", "footprint"))
    assert (chain @ planar(0.5, 0.2, 1.0))[:2, 2] == pytest.approx(poses[-1].position)

    # Odometry under another name is no reason for a second parent either.
    driver = live.node.create_publisher(TFMessage, "/tf", 10)
    wheels = transform(EPOCH + 5, "odom_combined", "footprint", 3.0, 4.0, 0.5)
    live.until(lambda: driver.publish(wheels) or newest_link(tf, "odom", "odom_combined"))
    live.until(lambda: "set odom_frame_id" in live.reports["amcl"].message, "the hint")
    count = len(tf)
    live.until(lambda: len(tf) > count + 3, "transforms")
    assert not newest_link(tf[count:], "odom", "footprint")


def test_amcl_is_seeded_at_the_start_and_after_a_kidnapping(live, building_site):
    live.start_localizer(building_site, ROBOT | {"nav2.mode": "seed", "single_process": True})
    sent = live.collect_messages(topics.INITIAL_POSE.message, "initialpose")
    seeds, tf = live.collect(topics.INITIAL_POSE), live.collect_messages(TFMessage, "/tf")
    poses, feed = live.collect(topics.ESTIMATE), Feed(live, [Scan])
    amcl = live.publisher(topics.AMCL_POSE, topics.LATCHED)
    live.wait_for_nodes("localizer")
    simulation = building(45, RADIO_ONLY | {"run.jump_at": 20, "run.jump_ahead": 45})
    laser_finds_it_from = math.inf
    for scan in simulation.inputs(EPOCH):
        if seeds and scan.t < EPOCH + 20:  # until it is carried off, AMCL follows the truth
            laser_finds_it_from = min(laser_finds_it_from, scan.t)
            [truth] = simulation.poses_at([scan.t - EPOCH])
            amcl.publish(topics.AMCL_POSE.encode(replace(truth, covariance=0.01 * np.eye(2))))
        feed([scan])
        live.until(lambda t=scan.t: reached(poses, t), "a pose")
    live.until(lambda: seeds[-1].t > EPOCH + 20, "a second seed")
    assert laser_finds_it_from < EPOCH + 10
    assert not [seed for seed in seeds if laser_finds_it_from < seed.t < EPOCH + 20]
    assert all(error_of(simulation, seed, EPOCH) < 5 for seed in seeds)
    assert not tf
    assert sent and all(map(amcl_accepts, sent))


def test_a_map_that_amcl_would_not_turn_gets_a_warning(live, building_site):
    site = load_site(building_site)
    turned = replace(site.free_space, origin=(*site.free_space.origin[:2], 0.01))
    save_site(live.folder / "turned.npz", replace(site, free_space=turned))
    settings = {"site": str(live.folder / "turned.npz"), "nav2.mode": "seed"}
    node = live.start("kalman_fusion", settings)
    live.until(lambda: "AMCL ignores the yaw" in live.output(node), "the warning")


@given(arrays(float, (3, 3), elements=st.floats(-10, 10)), st.sampled_from((2, 3)))
def test_a_seed_is_never_surer_than_the_estimate_and_amcl_takes_it(root, dimensions):
    covariance = (root @ root.T)[:dimensions, :dimensions]
    seed = as_seed(Pose(1.0, np.zeros(dimensions), covariance))
    assert np.linalg.eigvalsh(seed.covariance - covariance).min() > -1e-9
    assert amcl_accepts(topics.INITIAL_POSE.encode(seed, "map"))


def test_a_vague_or_lost_estimate_seeds_nothing():
    policy, here = SeedPolicy(Nav2Parameters()), np.zeros(2)
    assert not any(policy.should_seed(Pose(t, here, 25 * np.eye(2))) for t in range(20))
    assert not any(policy.should_seed(Pose(t, here, np.eye(2), lost=True)) for t in range(20, 40))
    assert any(policy.should_seed(Pose(t, here, np.eye(2))) for t in range(40, 50))

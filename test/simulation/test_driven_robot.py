"""The robot that is driven from outside, and the demo's pilot."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.core.inputs import ImuSample, OdometrySample, Ranges
from wsn_localization.simulation.driving import BEAMS, Vehicle
from wsn_localization.simulation.pilot import GOAL_TOLERANCE, Pilot, goals_of
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

BUILDING = load_scenario("building")


def vehicle_at(x, y, yaw=0.0):
    return Vehicle(BUILDING.robot, BUILDING.plan, np.array([x, y]), yaw)


@settings(max_examples=20)
@given(st.lists(st.tuples(st.complex_numbers(max_magnitude=50), st.floats(-3, 3)), max_size=8))
def test_no_commands_take_the_robot_into_a_wall(commands):
    vehicle = vehicle_at(0.6, 0.6)
    for command in commands:
        for _ in range(10):
            before = vehicle.position
            vehicle.step(0.2, *command)
            assert BUILDING.plan.clearance(vehicle.position[None]) >= BUILDING.robot.radius
            assert not BUILDING.plan.walls_between(before[None], vehicle.position[None]).any()


def test_the_laser_sees_walls_and_through_doors():
    ranges = vehicle_at(2.5, 2.0, math.pi / 2).laser()
    quarters = [np.abs(BEAMS - bearing).argmin() for bearing in (0, math.pi / 2, -math.pi / 2)]
    assert ranges[quarters] == pytest.approx([4, 2.5, 14.5])


def test_the_sensors_follow_a_path_that_is_told_step_by_step():
    exact = {"imu": {"rate": 100}, "odometry": None, "robot.antenna": [0.3, 0], "ranges": None}
    simulation = Simulation(
        load_scenario("uwb", exact | {"odometry.start": [30, 0, 0], "ranges.noise": 0})
    )
    scenario, vehicle, values = simulation.scenario, vehicle_at(2.5, 2.0, 1.0), []
    run = simulation.guided(100.0, vehicle.position, vehicle.yaw)
    for step in range(1, 41):
        vehicle.step(0.05, 0.5, 0.4)
        values += run.advance(step * 0.05, vehicle.position, vehicle.yaw)
    imu, wheels, ranges = (
        [value for value in values if type(value) is kind]
        for kind in (ImuSample, OdometrySample, Ranges)
    )
    assert [len(imu), len(wheels), len(ranges)] == [201, 41, 11]
    assert imu[-1].angular_velocity[2] == pytest.approx(0.4)
    assert imu[-1].acceleration[:2] == pytest.approx((0, 0.5 * 0.4), abs=0.01)
    place = complex(*vehicle.position)
    way = (place - (2.5 + 2j)) * cmath.rect(1, -1.0)
    assert (wheels[-1].x - 30, wheels[-1].y, wheels[-1].yaw) == pytest.approx(
        (way.real, way.imag, 0.8)
    )
    antenna = place + cmath.rect(0.3, vehicle.yaw)
    distance = math.dist((antenna.real, antenna.imag, 0), scenario.anchors[0])
    assert ranges[-1].ranges[0] == pytest.approx(distance, abs=1e-3)


@pytest.mark.parametrize("error", [0.5 + 0.5j, -0.5 - 0.5j])
def test_the_pilot_finds_the_doors_though_its_pose_is_off_by_more_than_they_allow(error):
    vehicle = vehicle_at(*BUILDING.path.start)
    for goal in goals_of(BUILDING):
        pilot = Pilot(BUILDING, goal)
        for _ in range(600):
            if abs((believed := complex(*vehicle.position) + error) - goal) < GOAL_TOLERANCE:
                break
            vehicle.step(0.1, *pilot.command(believed, vehicle.yaw, vehicle.laser()))
        assert abs(believed - goal) < GOAL_TOLERANCE

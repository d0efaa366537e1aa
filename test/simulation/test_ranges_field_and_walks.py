import numpy as np
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import MagneticField, Mark, Ranges, Scan
from wsn_localization.simulation.paths import in_3d
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario


def of_kind(simulation, kind):
    return [value for value in simulation.inputs() if type(value) is kind]


def true_points(simulation, values):
    return in_3d(np.array([p.position for p in simulation.poses_at([v.t for v in values])]))


def test_ranges_have_heights_biases_and_a_long_tail_behind_walls():
    changes = {"ranges.loss": 0, "ranges.reach": 99, "ranges.bias": 1, "ranges.height": 0.4}
    simulation = Simulation(load_scenario("uwb", changes))
    values = of_kind(simulation, Ranges)
    points = true_points(simulation, values) + [0, 0, 0.4]
    anchors = np.array(list(simulation.anchor_positions.values()))
    errors = [v.ranges for v in values] - np.linalg.norm(points[:, None] - anchors, axis=2)
    errors -= simulation.ranging.biases
    walls = simulation.scenario.plan.walls_between(points, anchors)
    assert not of_kind(simulation, Scan) and np.std(simulation.ranging.biases) > 0.3
    assert np.sqrt(np.mean(errors[walls == 0] ** 2)) == pytest.approx(0.05, rel=0.1)
    assert errors[walls == 2].mean() == pytest.approx(0.6, rel=0.1) and errors.min() > -0.25


def test_tags_range_to_one_anchor_at_a_time():
    changes = {"run.tags": 2, "run.duration": 0.19, "ranges.single": True, "ranges.loss": 0}
    values = of_kind(Simulation(load_scenario("uwb", changes | {"ranges.reach": 99})), Ranges)
    expected = [((f"a{index}",), tag) for index in range(10) for tag in ("tag0", "tag1")]
    assert [(value.anchors, value.target) for value in values] == expected


def test_the_magnetometer_reads_the_field_of_the_place_in_its_own_frame():
    offset = [1e-5, 0.0, 2e-5]
    simulation = Simulation(load_scenario("walks", {"mag.noise": 0, "mag.hard_iron": offset}))
    for run, hard_iron in ((simulation, offset), (simulation.walks()[1], 0)):
        values = of_kind(run, MagneticField)
        x, y, z = (np.array([value.field for value in values]) - hard_iron).T
        yaw = np.array([pose.yaw for pose in run.poses_at([value.t for value in values])])
        level = (x + 1j * y) * np.exp(1j * (yaw + simulation.scenario.imu.mounting_rpy[2]))
        field = simulation.magnetic.at(true_points(run, values))
        assert np.allclose(np.c_[level.real, level.imag, z], field, rtol=0, atol=1e-12)
        assert 2e-6 < z.std() < 8e-6 and np.abs(np.diff(z)).max() < 2e-6


@pytest.mark.parametrize("marks", [0, 1, 4])
def test_walks_begin_at_different_places_and_their_marks_are_near_the_truth(marks):
    walks = Simulation(load_scenario("walks", {"walks.marks": marks})).walks()
    assert len({tuple(walk.start().position.round()) for walk in walks}) > 3
    values = list(walks[2].marked_inputs())
    found = [value for value in values if type(value) is Mark]
    assert len(found) == marks and (np.diff([value.t for value in values]) >= 0).all()
    for mark in found:
        assert 0 < np.linalg.norm(mark.position - walks[2].poses_at([mark.t])[0].position) < 1


def test_new_sensors_leave_the_other_values_as_they_were():
    plain, more = (
        of_kind(Simulation(load_scenario("building", {"run.duration": 20} | extra)), Scan)
        for extra in ({}, {"ranges.rate": 2, "mag.rate": 5, "walks.count": 2})
    )
    assert [scan.rssi.tolist() for scan in plain] == [scan.rssi.tolist() for scan in more]


def test_anchors_have_heights_all_or_none():
    with pytest.raises(InputError, match="height for every anchor"):
        load_scenario("uwb", {"anchors": [[1, 1, 2], [2, 2]]})

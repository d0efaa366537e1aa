"""Scenario files, the stream that they give, and `wsn-loc simulate`."""

import gc
import tracemalloc
from itertools import islice

import numpy as np
import pytest

from wsn_localization.cli.main import main
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.io.estimates import read_truth
from wsn_localization.io.maps import read_map
from wsn_localization.io.profiles import load_settings
from wsn_localization.io.runs import read_run
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.pipeline.registry import METHODS
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario, scenario_names


def levels(name, changes):
    values = Simulation(load_scenario(name, {"run.duration": 12, **changes})).inputs()
    return [value.rssi.tolist() for value in values if type(value) is Scan]


@pytest.mark.parametrize("name", scenario_names())
def test_every_scenario_plays_in_order_and_stays_in_its_free_space(name):
    scenario = load_scenario(name, {"run.duration": 11})
    simulation = Simulation(scenario)
    stamps = [value.t for value in simulation.stream(epoch=500.0)]
    assert stamps == sorted(stamps)
    assert (stamps[0], stamps[-1]) == (500.0, 511.0)
    places = np.array([pose.position for pose in simulation.poses_at(np.arange(0, 300, 0.5))])
    assert ((places > 0) & (places < scenario.plan.size)).all()
    assert simulation.free_space is None or simulation.free_space.contains(places).all()
    assert scenario.localizer.method in METHODS
    assert load_settings(scenario.localizer.profile)


def test_the_robot_starts_at_rest_stops_on_its_way_and_visits_every_room():
    simulation = Simulation(load_scenario("building"))
    poses = list(simulation.truth())
    resting = np.array([np.abs(pose.velocity).max() < 1e-9 for pose in poses])
    assert resting[:30].all()
    assert np.count_nonzero(np.diff(resting.astype(int)) == 1) >= 4
    visited = set(simulation.zones_at(np.array([pose.position for pose in poses])))
    assert visited == {zone.name for zone in simulation.zones}


def test_the_scans_depend_on_the_seed_and_on_no_other_sensor():
    scans = levels("building", {})
    assert levels("building", {"imu": None, "odometry.rate": 7}) == scans
    assert levels("building", {"run.duration": 25})[: len(scans)] == scans
    assert levels("building", {"seed": 1}) != scans
    assert levels("building", {"run.number": 1}) != scans


def test_a_day_long_run_is_made_as_it_is_read():
    changes = {"run.duration": 86_400, "imu.rate": 1, "odometry": None, "run.truth_rate": 1}
    stream = Simulation(load_scenario("building", changes)).stream()
    next(stream)
    tracemalloc.start()
    held = []
    for _ in range(3):
        assert sum(1 for _ in islice(stream, 1200)) == 1200
        gc.collect()  # what Python has not yet let go of is not held by the stream
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[2] - held[1] < 50_000


def test_a_thousand_tags_each_go_their_own_way():
    simulation = Simulation(load_scenario("tags", {"run.tags": 1000, "run.duration": 1}))
    assert len({scan.target for scan in simulation.inputs()}) == 1000
    assert len({tuple(pose.position) for pose in simulation.poses_at([0.0])}) > 700


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("radio: {nois: 1}", "radio has no key 'nois'"),
        ("radio: {noise: -1}", "radio.noise is -1.0, below"),
        ("radio: {rate: .nan}", "must be finite"),
        ("imu: 5", "imu must be a mapping"),
        ("size: [1, two]", "size must be a list of 2 or 3"),
        ("route: {start: [1, 2, 3], legs: [[[2, 2, 3]]]}", "need 2 coordinates"),
        ("anchors: []", "at least one anchor"),
        ("anchor_grid: [100000, 100000]", "more than the limit"),
        ("rooms: {a: [[0, 0], [1, 1], [1, 0], [0, 1]]}", "room a"),
        ("route: {legs: [[[2.5, 2]]]}", "must lie beside"),
        ("seed: -1", "seed must be"),
        ("walls: 1", "walls must be"),
        ("colour: red", "no key 'colour'"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_file_and_the_cause(tmp_path, text, cause):
    (tmp_path / "mine.yaml").write_text(f"extends: building\n{text}\n")
    with pytest.raises(InputError, match=f"mine.yaml.*{cause}"):
        load_scenario(tmp_path / "mine.yaml")


def test_a_scenario_that_extends_itself_is_refused(tmp_path):
    (tmp_path / "loop.yaml").write_text("extends: loop.yaml\n")
    with pytest.raises(InputError, match="circle"):
        load_scenario(tmp_path / "loop.yaml")


def test_simulate_writes_what_the_readers_read(tmp_path):
    words = ["--duration", "5", "--seed", "2", "--set", "odometry=null", "-o", str(tmp_path)]
    assert main(["simulate", "building", *words]) == 0
    changes = {"run.duration": 5, "seed": 2, "odometry": None}
    simulation = Simulation(load_scenario("building", changes))
    expected, written = list(simulation.inputs()), list(read_run(tmp_path / "run"))
    assert [(type(v), v.t) for v in written] == [(type(v), v.t) for v in expected]
    assert len(read_survey(tmp_path / "survey.csv")) == len(simulation.survey())
    assert (read_map(tmp_path / "map.yaml").free == simulation.free_space.free).all()
    assert set(read_truth(tmp_path / "run" / "truth.csv")["zone"]) == {"office"}


def test_simulate_names_the_scenarios_that_there_are(tmp_path, capsys):
    assert main(["simulate", "castle", "-o", str(tmp_path)]) == 2
    assert "building" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

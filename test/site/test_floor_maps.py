"""A map for each floor, from the flag to the site file."""

import argparse

import numpy as np
import pytest

from wsn_localization.cli import options
from wsn_localization.core.errors import InputError
from wsn_localization.io.maps import write_map
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey

CELLAR = FreeSpace(np.tri(3, 5, dtype=bool), 1.0)
ATTIC = FreeSpace(np.ones((7, 2), bool), 0.5, (40.0, 2.0, 0.3))


def survey_of(floors):
    count = 2 if floors is None else len(floors)
    floors = None if floors is None else np.array(floors)
    return Survey.from_dense(["a"], np.full((count, 1), -50.0), np.full((count, 2), 0.5), floors)


def parsed(*maps):
    parser = argparse.ArgumentParser()
    options.add_map_option(parser, "a map")
    return parser.parse_args([word for value in maps for word in ("--map", str(value))])


@pytest.fixture
def plan(tmp_path):
    write_map(tmp_path / "plan.yaml", CELLAR)
    return tmp_path / "plan.yaml"


def test_each_floor_has_its_own_map_or_none():
    site = Site(survey_of([-1, 0, 2]), floor_maps={-1: CELLAR, 2: ATTIC})
    assert [site.map_of(floor) for floor in (-1, 0, 2, None)] == [CELLAR, None, ATTIC, None]


def test_a_map_without_a_floor_binds_only_a_site_of_one_floor():
    assert Site(survey_of(None), free_space=CELLAR).map_of(None) is CELLAR
    assert Site(survey_of([3, 3]), free_space=CELLAR).map_of(3) is CELLAR
    assert Site(survey_of([0, 1]), free_space=CELLAR).map_of(0) is None


def test_a_survey_without_floors_takes_the_only_map():
    assert Site(survey_of(None), floor_maps={4: CELLAR}).map_of(0) is CELLAR


def test_the_site_file_keeps_every_map(tmp_path):
    save_site(tmp_path / "s.npz", Site(survey_of([-1, 2]), floor_maps={-1: CELLAR, 2: ATTIC}))
    maps = load_site(tmp_path / "s.npz").floor_maps
    assert list(maps) == [-1, 2] and (maps[2].resolution, maps[2].origin) == (0.5, ATTIC.origin)
    assert np.array_equal(maps[-1].free, CELLAR.free) and np.array_equal(maps[2].free, ATTIC.free)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_site_file_holds_anchors_alone(tmp_path, dimensions):
    empty = Survey.from_dense((), np.zeros((0, 0)), np.zeros((0, dimensions)))
    models = {"ranges": {"anchors": np.array(["a"]), "bias": np.array([0.25])}}
    save_site(tmp_path / "s.npz", Site(empty, {"a": np.array([1.0, 2.0, 3.0])}, models=models))
    site = load_site(tmp_path / "s.npz")
    assert site.dimensions == dimensions and site.anchor_positions["a"].tolist() == [1, 2, 3]
    assert site.models["ranges"]["bias"].tolist() == [0.25]


def test_the_flag_takes_floors_below_ground_and_paths_with_an_equals_sign(plan):
    assert list(options.maps_of(parsed(f"-1={plan}", f"2={plan}"))[1]) == [-1, 2]
    plain, floor_maps = options.maps_of(parsed(plan.rename(plan.with_name("v=2.yaml"))))
    assert np.array_equal(plain.free, CELLAR.free) and not floor_maps


@pytest.mark.parametrize(("other", "cause"), [("1=", "has a map already"), ("", "FLOOR=YAML")])
def test_maps_that_contradict_each_other_are_refused(plan, other, cause):
    with pytest.raises(InputError, match=cause):
        options.maps_of(parsed(f"1={plan}", f"{other}{plan}"))


def test_a_map_of_a_floor_that_was_not_surveyed_is_named(plan, caplog):
    site = Site(survey_of([0, 1]), floor_maps={1: ATTIC, 2: CELLAR})
    options.warn_of_map_mismatches(site, parsed(f"1={plan}", f"2={plan}"))
    assert "0% of floor 1's survey" in caplog.text and "no floor 2, only 0, 1" in caplog.text

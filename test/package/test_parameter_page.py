"""docs/reference/parameters.md is made from the code, and must not fall behind it."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from wsn_localization.core.parameters import parameter
from wsn_localization.pipeline.registry import METHODS, parameter_groups, stages_of

maker = SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "docs/make_parameters.py"))


def test_the_page_is_up_to_date():
    is_current = maker.PAGE.read_text(encoding="utf-8") == maker.page()
    assert is_current, "run python docs/make_parameters.py"


def test_every_stages_parameters_are_found():
    specs = [spec for method in METHODS for spec in stages_of(method, {})]
    assert {group for spec in specs for group in parameter_groups(spec)} <= set(maker.groups())


def test_every_parameter_has_a_unit():
    lacking = [
        f"{name} in {group.__module__}"
        for group in maker.groups()
        for name, definition in group.definitions()
        if not (maker.unit_of(definition) or definition.metadata["retired"])
    ]
    assert not lacking, "name the unit in the description, or give unit="


@pytest.mark.parametrize(
    ("description", "unit"),
    [
        ("Seconds in which it covers some metres.", "s"),
        ("Error after 1 m, in radians.", "rad"),
        ("Variance gained, in m² a second.", "m²/s"),
        ("Scans a second.", "Hz"),
        ("Share of readings that are 15 dB off.", "1"),
        ("Error after 1 m.", None),
    ],
)
def test_the_unit_is_read_from_the_description(description, unit):
    assert maker.unit_of(parameter(1.0, description)) == unit

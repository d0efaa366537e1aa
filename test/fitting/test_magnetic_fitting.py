"""The magnetic map, from walks with and without hard iron."""

from dataclasses import replace

import numpy as np
import pytest
from simulated_walks import walked

from wsn_localization.fitting.magnetic import fit_magnetic_map
from wsn_localization.fitting.walks.surveys import field_survey


@pytest.fixture(scope="module")
def survey():
    case = walked()
    return field_survey(case.place(case.marked(8)).layout)


def relative_error(field, points):
    """Over the field's own spread. A common offset is beyond any map."""
    true = 1e6 * walked().simulation.magnetic.at(np.c_[points, np.zeros(len(points))])
    errors = field.expected(points)[0] - true
    return np.sqrt(errors.var(axis=0).sum() / true.var(axis=0).sum()), errors.mean(axis=0)


def test_the_field_is_mapped_on_the_maps_axes(survey):
    field = fit_magnetic_map(survey)
    error, offset = relative_error(field, survey.sites.positions)
    assert error < 0.5
    assert np.abs(offset).max() < 2
    assert field.noise < 0.8 * field.spread


def test_each_walks_hard_iron_is_taken_out_and_measured(survey):
    offsets = np.random.default_rng(0).normal(0, 12, (6, 3))[survey.sites.walks]
    level = (offsets[:, 0] + 1j * offsets[:, 1]) * np.exp(1j * survey.headings)
    fields = survey.fields + np.c_[level.real, level.imag, offsets[:, 2]]
    field = fit_magnetic_map(replace(survey, fields=fields))
    assert relative_error(field, survey.sites.positions)[0] < 0.55
    assert field.offset_deviation == pytest.approx(12, rel=0.5)


def test_away_from_the_walks_and_on_other_floors_nothing_is_claimed(survey):
    field = fit_magnetic_map(survey)
    points = np.array([survey.sites.positions[50], survey.sites.positions[50], (-1e3, 40)])
    mean, deviation = field.expected(points, np.array([0, 3, 0]))
    assert deviation[0] < deviation[1] == deviation[2] == pytest.approx(field.spread)
    assert mean[1] == pytest.approx(mean[2])

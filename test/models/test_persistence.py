"""What a reading is worth when errors last."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_localization.fitting.persistence import fit_persistence
from wsn_localization.models.persistence import Novelty, Persistence


@given(share=st.floats(0.0, 0.95), ways=st.lists(st.floats(0.0, 5.0), max_size=12))
def test_readings_are_together_worth_what_generalised_least_squares_makes_of_them(share, ways):
    model, told, total = Persistence(share, 2.0), Novelty(), 0.0
    for way in (0.0, *ways):
        worth, told = model.worth(told, way, 0.0)
        total += worth
    along = np.cumsum([0.0, *ways])
    lasting = np.exp(-np.abs(along[:, None] - along) / model.length)
    covariance = share * lasting + (1 - share) * np.eye(len(along))
    assert total == pytest.approx(np.linalg.inv(covariance).sum(), rel=1e-5)


def test_the_share_and_the_length_of_a_known_process_are_found():
    random, kept, lasting = np.random.default_rng(0), np.exp(-0.5 / 2.0), [0.0]
    for jolt in random.normal(0, np.sqrt(1 - kept**2), 20_000):
        lasting.append(kept * lasting[-1] + jolt)
    errors = np.sqrt(0.6) * np.array(lasting) + random.normal(0, np.sqrt(0.4), len(lasting))
    share, length = fit_persistence(errors, 0.5 * np.arange(len(errors)), np.zeros(len(errors)))
    assert share == pytest.approx(0.6, abs=0.08)
    assert length == pytest.approx(2.0, rel=0.25)

"""The batched rule, against mass functions that are combined set by set."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.estimators.default.zone.beliefs import (
    FocalSets,
    combine,
    contour_of,
    sets_of_shares,
)
from wsn_localization.models.mass_functions import MassFunction

NAMES = ("a", "b", "c", "d")
EVERYWHERE = (*NAMES, "elsewhere")
FRAME = frozenset(EVERYWHERE)


def mass_function(sets, row=0):
    focal = defaultdict(float)
    for first, second, mass in zip(*sets.rooms[:, row], sets.masses[row], strict=True):
        focal[frozenset((EVERYWHERE[first], EVERYWHERE[second]))] += mass
    return MassFunction(FRAME, focal)


def consonant(contour):
    order = np.argsort(-contour)
    steps = -np.diff(contour[order], append=0)
    nested = (frozenset(EVERYWHERE[room] for room in order[: n + 1]) for n in range(len(order)))
    return MassFunction(FRAME, dict(zip(nested, steps, strict=True)))


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), reliability=st.floats(0.1, 1), trust=st.floats(0, 1))
def test_the_batched_rule_is_the_rule_on_sets(seed, reliability, trust):
    random = np.random.default_rng(seed)
    sets = FocalSets(random.integers(0, 5, (2, 3, 4)), random.dirichlet(np.ones(4), 3))
    contours = contour_of(random.dirichlet(np.ones(5), 3), trust)
    for row, found in enumerate(combine(sets, reliability, contours, NAMES)):
        track, scans = (
            mass_function(sets, row).discounted(1 - reliability),
            consonant(contours[row]),
        )
        focal = defaultdict(float)
        for ours, our_mass in track.focal.items():
            for theirs, their_mass in scans.focal.items():
                focal[ours if ours & theirs else ours | theirs] += our_mass * their_mass
        beliefs, plausibilities = MassFunction(FRAME, focal).of_each_zone(found.names)
        assert found.beliefs == pytest.approx(beliefs, abs=1e-9)
        assert found.plausibilities == pytest.approx(plausibilities, abs=1e-9)
        assert found.conflict == pytest.approx(track.conjunctive(scans).conflict, abs=1e-9)
        betting = mass_function(sets, row).pignistic()
        expected = [reliability * betting.get(name, 0) for name in found.names]
        assert found.probabilities == pytest.approx(expected, abs=1e-9)


def test_shares_become_sets_whose_betting_probabilities_they_are():
    shares = np.array([[0.5, 0.3, 0.15, 0.0, 0.05]])
    masses = mass_function(sets_of_shares(shares))
    assert masses.mass("ab") == pytest.approx(0.15)
    assert [masses.pignistic().get(name, 0) for name in EVERYWHERE] == pytest.approx(shares[0])


def test_scans_that_agree_with_the_track_add_no_certainty():
    shares = np.array([[0.7, 0.3, 0, 0, 0]])
    alone, backed = (
        combine(sets_of_shares(shares), 1.0, contour_of(shares, trust), NAMES)[0]
        for trust in (0.0, 1.0)
    )
    assert backed.beliefs[0] == pytest.approx(alone.beliefs[0])
    assert alone.conflict == 0

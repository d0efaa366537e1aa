"""The batched rule, against mass functions that are combined set by set."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.estimators.default.zone.beliefs import (
    FocalSets,
    combine,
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


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6))
def test_the_batched_rule_is_the_rule_on_sets(seed):
    random = np.random.default_rng(seed)
    sets = FocalSets(random.integers(0, 5, (2, 3, 4)), random.dirichlet(np.ones(4), 3))
    shares = random.dirichlet(np.full(5, 0.3), 3)
    for row, found in enumerate(combine(sets, shares, NAMES)):
        track = mass_function(sets, row)
        betting = track.pignistic()
        bets, scan = (
            MassFunction(FRAME, {frozenset([name]): mass for name, mass in masses})
            for masses in (betting.items(), zip(EVERYWHERE, shares[row], strict=True))
        )
        conflict = bets.conjunctive(scan).conflict
        astray = 0.01 / (0.01 + 0.99 * (1 - conflict))
        beliefs, plausibilities = track.discounted(astray).of_each_zone(found.names)
        assert found.conflict == pytest.approx(conflict, abs=1e-9)
        assert found.beliefs == pytest.approx(beliefs, abs=1e-7)
        assert found.plausibilities == pytest.approx(plausibilities, abs=1e-7)
        assert found.probabilities == pytest.approx([betting.get(n, 0) for n in found.names])


def test_shares_become_sets_whose_betting_probabilities_they_are():
    shares = np.array([[0.5, 0.3, 0.15, 0.0, 0.05]])
    masses = mass_function(sets_of_shares(shares))
    assert masses.mass("ab") == pytest.approx(0.15)
    assert [masses.pignistic().get(name, 0) for name in EVERYWHERE] == pytest.approx(shares[0])


def test_a_scan_that_agrees_with_the_track_adds_no_certainty():
    shares = np.array([[0.7, 0.3, 0, 0, 0]])
    alone, backed = (
        combine(sets_of_shares(shares), scan, NAMES)[0] for scan in (np.ones((1, 5)), shares)
    )
    assert alone.beliefs[0] - 0.01 < backed.beliefs[0] <= alone.beliefs[0]
    assert (alone.conflict, alone.names) == (0, ("a", "b"))


def test_a_lost_track_ranks_its_rooms_and_believes_none():
    shares = np.array([[0.3, 0.7, 0, 0, 0]])
    (found,) = combine(sets_of_shares(shares), shares, NAMES, lost=True)
    assert found[:4] == (("b", "a"), (0, 0), (0, 0), (1, 1))

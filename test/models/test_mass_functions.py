import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.core.errors import InputError
from wsn_localization.models.mass_functions import MassFunction

FRAME = frozenset("abcde")
subsets = st.frozensets(st.sampled_from(sorted(FRAME)))
masses = st.dictionaries(subsets.filter(bool), st.floats(0.01, 1), min_size=1, max_size=5).map(
    lambda focal: MassFunction(FRAME, {z: m / sum(focal.values()) for z, m in focal.items()})
)
quick = settings(derandomize=True, max_examples=40, deadline=None)


def same(one, other):
    return dict(one.focal) == pytest.approx(dict(other.focal))


@quick
@given(masses, subsets)
def test_belief_and_plausibility_are_dual_and_enclose_the_pignistic(mass, zones):
    chance = sum(mass.pignistic().get(zone, 0) for zone in zones)
    assert mass.belief(zones) - 1e-12 <= chance <= mass.plausibility(zones) + 1e-12
    assert mass.plausibility(zones) == pytest.approx(1 - mass.belief(FRAME - zones))
    assert mass.of_each_zone("ab")[1] == pytest.approx([mass.plausibility(z) for z in "ab"])


@quick
@given(masses, masses, masses)
def test_both_rules_commute_and_associate(a, b, c):
    for rule in (MassFunction.conjunctive, MassFunction.disjunctive):
        assert same(rule(a, b), rule(b, a))
        assert same(rule(rule(a, b), c), rule(a, rule(b, c)))


@quick
@given(masses, masses, subsets)
def test_the_rules_multiply_plausibilities_and_beliefs(a, b, zones):
    both = a.conjunctive(b)
    assert both.plausibility("a") == pytest.approx(a.plausibility("a") * b.plausibility("a"))
    assert both.belief(FRAME) + both.conflict == pytest.approx(1)
    assert a.disjunctive(b).belief(zones) == pytest.approx(a.belief(zones) * b.belief(zones))
    assert both.normalized().conflict == 0


@quick
@given(masses, st.floats(0, 1), subsets.filter(lambda zones: zones != FRAME))
def test_discounting_moves_belief_to_ignorance(mass, rate, zones):
    assert mass.discounted(rate).belief(zones) == pytest.approx((1 - rate) * mass.belief(zones))
    assert same(mass.conjunctive(mass.discounted(1)), mass)


def test_total_conflict_leaves_ignorance():
    clash = MassFunction.of_zones(FRAME, {"a": 1}).conjunctive(
        MassFunction.of_zones(FRAME, {"b": 1})
    )
    assert clash.conflict == 1
    assert clash.normalized() == MassFunction.vacuous(FRAME)


def test_ten_thousand_zones_stay_sparse():
    frame = frozenset(map(str, range(10_000)))
    one, other = (MassFunction.of_zones(frame, {"1": 0.5, zone: 0.3}) for zone in "23")
    combined = one.conjunctive(other)
    assert len(combined.focal) == 5
    assert next(iter(combined.pignistic())) == "1"


@pytest.mark.parametrize(
    "focal", [{"a": 0.5}, {"a": 1.5, "b": -0.5}, {"z": 1.0}, {"a": math.nan}, {}]
)
def test_what_is_no_mass_function_is_refused(focal):
    with pytest.raises(InputError):
        MassFunction(FRAME, {frozenset(zones): mass for zones, mass in focal.items()})

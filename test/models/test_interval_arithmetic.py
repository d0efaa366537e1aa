import operator
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.models.intervals import Interval

numbers = st.floats(-1e6, 1e6)
triples = st.lists(numbers, min_size=3, max_size=3).map(sorted)  # low, a member, high
quick = settings(derandomize=True, max_examples=80, deadline=None)


def interval(low, high):
    return Interval(np.array(low, float), np.array(high, float))


def holds(result, exact):
    return float(result.low) <= exact <= float(result.high)  # Python compares these exactly


def is_about(result, low, high):
    return (
        np.allclose([result.low, result.high], [low, high])
        and result.contains(interval(low, high)).all()
    )


@quick
@given(triples, triples)
def test_arithmetic_holds_the_exact_result(a, b):
    x, y = interval(a[0], a[2]), interval(b[0], b[2])
    for rule in (operator.add, operator.sub, operator.mul, operator.truediv):
        for one, other in ((one, other) for one in a for other in b):
            if other or rule is not operator.truediv:
                assert holds(rule(x, y), rule(Fraction(one), Fraction(other)))
    assert all(holds(x.square(), Fraction(one) ** 2) and holds(abs(x), abs(one)) for one in a)


@quick
@given(st.floats(1e-300, 800))
def test_functions_hold_the_exact_result(value):
    with localcontext() as context:
        context.prec = 400
        x, exact = Interval.of(value), Decimal(value)
        assert holds(x.sqrt(), exact.sqrt())
        assert holds(x.log(), exact.ln())
        assert holds(x.exp(), exact.exp())
        assert holds((-x).exp(), (-exact).exp())


@quick
@given(st.lists(numbers, min_size=1, max_size=30))
def test_a_sum_holds_the_exact_result(terms):
    assert holds(Interval.of(terms).sum(axis=0), sum(map(Fraction, terms)))


def test_examples_1_to_3():
    assert is_about(interval(1, 6) & interval(4, 9), 4, 6)
    assert is_about(interval(-1, 2) | interval(4, 5), -1, 5)
    assert is_about(interval(-1, 5) - interval(1, 3), -4, 4)
    assert is_about(interval(-1, 3) * interval(-2, 5), -6, 15)
    assert is_about(interval(-2, 4) / interval(-1, 2), -np.inf, np.inf)
    assert is_about(interval((1, 2), (3, 5)) & interval((2, -1), (4, 4)), (2, 2), (3, 4))


def test_example_4_depends_on_how_the_function_is_written():
    x = interval(-1, 1)
    assert is_about(x * (x + 1), -2, 2)
    assert is_about(x.square() + x, -1, 2)
    assert is_about((x + 0.5).square() - 0.25, -0.25, 2)


def test_an_empty_interval_adds_nothing_to_a_hull():
    nothing = interval(0, 1) & interval(5, 6)
    assert nothing.empty
    assert (nothing | interval(7, 8)).low == pytest.approx(7)

"""Rational functions against Python's fractions."""

import operator
import pickle
from fractions import Fraction

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from kirapy import RationalFunction
from kirapy.algebra.rational import parts, residue

POINT = {"d": Fraction(101, 7), "m_t": Fraction(-53, 11), 'SMP["m"]': Fraction(997, 13)}

leaves = st.one_of(
    st.sampled_from([(RationalFunction.symbol(name), value) for name, value in POINT.items()]),
    st.integers(-3, 3).map(lambda n: (RationalFunction(n), Fraction(n))),
)


@st.composite
def combined(draw, operands):
    (f, x), (g, y) = draw(operands), draw(operands)
    apply = draw(st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv]))
    assume(y or apply is not operator.truediv)
    return apply(f, g), apply(x, y)


@given(st.recursive(leaves, combined, max_leaves=12))
def test_arithmetic_keeps_values_and_lowest_terms(pair):
    function, value = pair
    top, bottom = parts(function)
    assert function.substitute(POINT) == value
    assert top.gcd(bottom) == 1 and bottom.leading_coefficient() > 0
    assert pickle.loads(pickle.dumps(function)) == function
    prime = 2**61 - 1
    point = {name: x.numerator * pow(x.denominator, -1, prime) % prime for name, x in POINT.items()}
    assert residue(function, point, prime) * value.denominator % prime == value.numerator % prime


def test_equal_functions_hash_alike_whatever_symbols_they_met():
    d, s = map(RationalFunction.symbol, "ds")
    assert len({d, d * s / s, d + s - s}) == 1
    assert {Fraction(1, 2): "half"}[s / (2 * s)] == "half"


def test_division_by_zero_raises():
    d = RationalFunction.symbol("d")
    with pytest.raises(ZeroDivisionError):
        d / (d - d)
    with pytest.raises(ZeroDivisionError):
        (1 / (d - 4)).substitute({"d": 4})

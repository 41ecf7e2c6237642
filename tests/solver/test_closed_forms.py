"""Reductions against Gamma functions. Euclidean propagators and p² = 1 keep signs out of the formulas."""

from fractions import Fraction
from functools import cache
from itertools import product

import pytest
from mpmath import almosteq, gamma, mp, mpf, rgamma

import kirapy
from kirapy.algebra.rational import as_fraction

POINT = {"d": Fraction(373, 100), "m2": Fraction(7, 5), "s": Fraction(-1)}


@pytest.fixture(autouse=True)
def forty_digits():
    with mp.workdps(40):
        yield


@pytest.fixture(params=["symbolic", "reconstruct"])
def method(request):
    return request.param


def number(fraction):
    return mpf(fraction.numerator) / fraction.denominator


def half_d():
    return number(POINT["d"]) / 2


def tadpole(a):
    return gamma(a - half_d()) * rgamma(a) * number(POINT["m2"]) ** (half_d() - a)


def bubble(a, b):
    h = half_d()
    return gamma(h - a) * gamma(h - b) * gamma(a + b - h) * rgamma(a) * rgamma(b) * rgamma(2 * h - a - b)


def two_loop_vacuum(a, b, c):
    """Two lines of mass m and a massless one."""
    h = half_d()
    above = gamma(a + c - h) * gamma(b + c - h) * gamma(h - c) * gamma(a + b + c - 2 * h)
    return (
        above
        * rgamma(a)
        * rgamma(b)
        * rgamma(a + b + 2 * c - 2 * h)
        * rgamma(h)
        * number(POINT["m2"]) ** (2 * h - a - b - c)
    )


@cache
def kite(a1, a2, a3, a4, a5):
    """The triangle rule, down to integrals that are two bubbles in a row or one inside another."""
    if a5 == 0:
        return bubble(a1, a3) * bubble(a2, a4)
    if a2 == 0:
        return bubble(a4, a5) * bubble(a1, a3 + a4 + a5 - half_d())
    if a4 == 0:
        return bubble(a2, a5) * bubble(a3, a1 + a2 + a5 - half_d())
    if a1 == 0 or a3 == 0:
        return kite(a2, a1, a4, a3, a5)
    return (
        a1 * (kite(a1 + 1, a2, a3, a4, a5 - 1) - kite(a1 + 1, a2 - 1, a3, a4, a5))
        + a3 * (kite(a1, a2, a3 + 1, a4, a5 - 1) - kite(a1, a2, a3 + 1, a4 - 1, a5))
    ) / (2 * half_d() - a1 - a3 - 2 * a5)


def assert_values(family, exact, indices, masters, **options):
    targets = [family(*a) for a in indices]
    table = kirapy.reduce(targets, **options)
    assert len(table.masters) == masters
    for target in targets:
        terms = (number(as_fraction(c.substitute(POINT))) * exact(*m.indices) for m, c in table[target].items())
        assert almosteq(sum(terms), exact(*target.indices), 1e-28, 0), target


def test_tadpoles(method):
    family = kirapy.Family("T", ["k"], ["m2 - k^2"])
    assert_values(family, tadpole, product(range(-2, 25)), 1, method=method)


def test_massless_bubbles(method):
    family = kirapy.Family("B", ["k"], ["-k^2", "-(k+p)^2"], {"p^2": "s"})
    assert_values(family, bubble, product(range(-2, 7), repeat=2), 1, method=method)


def test_two_loop_vacuum_integrals(method):
    family = kirapy.Family("V", ["k", "l"], ["m2 - k^2", "m2 - l^2", "-(k+l)^2"])
    assert_values(family, two_loop_vacuum, product(range(1, 4), range(1, 4), range(-2, 4)), 1, method=method)


@pytest.mark.parametrize("ordering", [1, 2, 7])
def test_the_kite_obeys_the_triangle_rule(method, ordering):
    family = kirapy.Family("K", ["k", "l"], ["-k^2", "-l^2", "-(k+p)^2", "-(l+p)^2", "-(k-l)^2"], {"p^2": "s"})
    indices = [*product((1, 2), repeat=5), (3, 1, 1, 2, 3), (1, 0, 2, 2, 1), (2, 1, 1, 3, 0)]
    assert_values(family, kite, indices, 2, method=method, ordering=ordering)

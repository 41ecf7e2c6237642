"""Integrands are compared at explicit rational momenta, with no use of the family's own algebra."""

from fractions import Fraction
from math import prod
from random import Random

import pytest
from small_families import rational

from kirapy import Family, InputError
from kirapy.algebra.rational import as_fraction, parts, ring
from kirapy.algebra.rings import symbols_of
from kirapy.physics.completion import gram_relations
from kirapy.physics.partial_fractions import PartialFractions
from kirapy.physics.proper import Cover


def dot(a, b):
    return a[0] * b[0] - sum(x * y for x, y in zip(a[1:], b[1:], strict=True))


def value_of(propagator, vectors, mass):
    top, bottom = parts(propagator)
    value = 0
    for powers, coefficient in top.terms():
        factors = [name for name, n in zip(symbols_of(ring(propagator)), powers, strict=True) for _ in range(n)]
        momenta = [vectors[name] for name in factors if name != "m"]
        value += int(coefficient) * mass ** factors.count("m") * (dot(*momenta) if momenta else 1)
    return value / Fraction(int(bottom.leading_coefficient()))


def random_family(random, vectors):
    loops, legs = random.choice([(["k"], ["p"]), (["k"], ["p", "q"]), (["k", "l"], []), (["k", "l"], ["p"])])
    propagators = []
    for _ in range(random.randint(3, 7)):
        flow = "+".join([random.choice(loops), *(f"({random.randint(-1, 1)})*{x}" for x in legs)])
        flow += random.choice(["", "+l"]) if "l" in loops else ""
        linear = legs and random.random() < 0.15
        propagators.append(f"k*{random.choice(legs)}" if linear else f"({flow})^2 - {random.choice([0, 0, 1, 2])}*m")
    kinematics = {f"{a}*{b}": dot(vectors[a], vectors[b]) for a in legs for b in legs if a <= b}
    tops = random.choice([None, [random.getrandbits(len(propagators)) for _ in range(2)]])
    return Family("F", loops, propagators, kinematics, top_sectors=tops)


@pytest.mark.parametrize("seed", range(60))
def test_integrands_agree_at_random_momenta(seed):
    random = Random(seed)
    vectors = {name: [Fraction(random.randint(-99, 99), random.randint(1, 9)) for _ in range(4)] for name in "klpq"}
    mass = Fraction(random.randint(1, 99), 7)
    family = random_family(random, vectors)

    def integrand(integral):
        powers = zip(integral.family.propagators, integral.indices, strict=True)
        return prod(value_of(propagator, vectors, mass) ** -a for propagator, a in powers)

    cover = Cover(family, {})
    for _ in range(3):
        integral = family(*(random.choice([-1, 0, 1, 1, 1, 2]) for _ in range(family.size)))
        terms = cover.inner(integral)
        assert sum(as_fraction(c.substitute({"m": mass})) * integrand(i) for i, c in terms.items()) == integrand(
            integral
        )
    for part in cover.parts:
        part.family.require_complete()


def test_no_identity_of_integrands_survives():
    """D1 + D2 = 2 D3 relates three integrals whose own denominators are independent."""
    family = Family("F", ["k"], ["(k+p)^2", "(k-p)^2", "k^2 + s"], {"p^2": "s"})
    cover = Cover(family, {})
    assert cover.inner(family(0, 1, 1)) == (2 * cover.inner(family(1, 1, 0)) - cover.inner(family(1, 0, 1)))


def test_terms_without_a_cut_line_are_dropped():
    family = Family("F", ["k"], ["k^2", "k^2 - m"], cuts=[1])
    assert PartialFractions(family).split((2, 1)) == {(2, 0): rational("-1/m"), (1, 0): rational("-1/m^2")}


@pytest.mark.parametrize(
    ("propagators", "cuts", "cause"),
    [
        (["k*v", "k*w", "-k*v - k*w"], [], "opposite sign"),
        (["k^2 - m", "k*v", "x*k*v"], [], "opposite sign"),
        (["k^2", "k^2", "k*v"], [1], "on shell"),
    ],
)
def test_ill_defined_products_are_refused(propagators, cuts, cause):
    family = Family("F", ["k"], propagators, {"v^2": 1, "w^2": 1, "v*w": "y"}, cuts=cuts)
    with pytest.raises(InputError, match=cause):
        PartialFractions(family).split((1, 1, 1))


def test_a_null_vector_with_a_partner_is_no_degeneracy():
    assert not gram_relations(Family("F", ["k"], ["k^2"], {"p^2": 0, "q^2": 0, "p*q": "s"}).kinematics)
    assert gram_relations(Family("F", ["k"], ["k^2"], {"p^2": 0}).kinematics) == {"p": 0}

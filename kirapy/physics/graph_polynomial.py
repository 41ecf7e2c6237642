"""The polynomial G = U + F of a family, which decides whether a sector vanishes and which sectors are equal."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from flint import fmpz_mat

from kirapy import kernel
from kirapy.algebra.matrices import determinant
from kirapy.algebra.rational import ZERO, RationalFunction, collect, total
from kirapy.physics.family import Family

_LABEL_PRIME = 0xD1B54A32D192ED2D  # any 64-bit prime without a pattern


def lines_of(sector: int) -> list[int]:
    """Return the positions, from 0, of a sector's denominators."""
    return [i for i in range(sector.bit_length()) if sector >> i & 1]


def symanzik_sum(family: Family) -> dict[tuple[int, ...], RationalFunction]:
    """Return U + F by monomials in the Feynman parameters x.

    With Σ x_i D_i = k·A·k + 2 k·B·p + C, these are U = det A and F = (B p)·adj(A)·(B p) − U C.
    """
    names = [f"#{i}" for i in range(family.size)]
    parameters = [RationalFunction.symbol(name) for name in names]

    def weighted(*key: int) -> RationalFunction:
        value = total(x * form.get(tuple(sorted(key)), ZERO) for x, form in zip(parameters, family.forms, strict=True))
        return value / 2 if len(set(key)) == 2 else value

    loops, gram = range(len(family.loops)), family.kinematics.gram
    legs = range(len(gram))
    a = [[weighted(i, j) for j in loops] for i in loops]
    b = [[weighted(i, len(loops) + e) for e in legs] for i in loops]
    terms = [determinant(a) * (1 - weighted())]
    for i in loops:
        lowered = [total(b[i][e] * gram[e][f] for e in legs) for f in legs]
        for j in loops[i:]:
            minor = determinant([row[:j] + row[j + 1 :] for k, row in enumerate(a) if k != i])
            terms.append((-1) ** (i + j) * (1 if i == j else 2) * minor * total(lowered[f] * b[j][f] for f in legs))
    return collect(total(terms), names)


class CanonicalForm(NamedTuple):
    """A sector's G in a numbering of its lines that does not depend on the family, and every such numbering."""

    form: bytes
    orders: list[tuple[int, ...]]


class GraphPolynomial:
    """G by its exponents, with a 64-bit label in place of each coefficient."""

    def __init__(self, family: Family) -> None:
        terms = symanzik_sum(family)
        self._monomials = kernel.Monomials(family.size, list(terms), [_label(str(c)) for c in terms.values()])
        self._cuts = family.cut_mask
        self.is_scaleless = cache(self._is_scaleless)
        self.canonical_form = cache(self._canonical_form)
        self._fingerprints = cache(self._monomials.fingerprints)

    def _is_scaleless(self, sector: int) -> bool:
        """Lee's criterion: Σ k_i x_i ∂G/∂x_i = G has a solution k, that is, the exponents lie in a plane k·e = 1."""
        gram = self._monomials.gram(sector)  # of the vectors (e, 1): as small as a matrix of their rank gets
        return not sector or bool(fmpz_mat([row[:-1] for row in gram]).rank() == fmpz_mat(gram).rank())

    def _canonical_form(self, sector: int) -> CanonicalForm:
        """Pak's form, in which cut lines are marked."""
        orders, table = self._monomials.canonical(sector, self._cuts)
        return CanonicalForm(bytes(self._cuts >> i & 1 for i in orders[0]) + b"|" + table, list(map(tuple, orders)))

    def fingerprint(self, sector: int) -> int:
        """Return a number that equal sectors share, and that is much cheaper than the canonical form."""
        return self._monomials.fingerprint(sector)

    def subsectors_with(self, fingerprint: int, top: int) -> Sequence[int]:
        known, subsectors = self._fingerprints(top)
        return subsectors[bisect_left(known, fingerprint) : bisect_right(known, fingerprint)]


_KNOWN: WeakKeyDictionary[Family, GraphPolynomial] = WeakKeyDictionary()


def graph_polynomial(family: Family) -> GraphPolynomial:
    """Return the family's polynomial, computed once."""
    if family not in _KNOWN:
        _KNOWN[family] = GraphPolynomial(family)
    return _KNOWN[family]


def _label(text: str) -> int:
    return int.from_bytes(text.encode()) % _LABEL_PRIME

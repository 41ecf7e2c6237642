"""The polynomial G = U + F of a family, which decides whether a sector vanishes and which sectors are equal."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from flint import fmpz_mat

from kirapy.algebra.matrices import determinant
from kirapy.algebra.rational import ZERO, RationalFunction, collect, total
from kirapy.physics.family import Family

if TYPE_CHECKING:
    from numpy.typing import NDArray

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
    """G as an array of exponents, with a 64-bit label in place of each coefficient."""

    def __init__(self, family: Family) -> None:
        terms = symanzik_sum(family)
        self.exponents = np.array(list(terms), np.int64).reshape(len(terms), family.size)
        self.labels = np.array([_label(str(c)) for c in terms.values()], np.uint64)
        self.sectors = (self.exponents > 0) @ (1 << np.arange(family.size))
        self.cuts = family.cut_mask
        self.is_scaleless = cache(self._is_scaleless)
        self.canonical_form = cache(self._canonical_form)
        self.by_fingerprint = cache(self._by_fingerprint)

    def _is_scaleless(self, sector: int) -> bool:
        """Lee's criterion: Σ k_i x_i ∂G/∂x_i = G has a solution k, that is, the exponents lie in a plane k·e = 1."""
        exponents = self.exponents[self.sectors & ~sector == 0][:, lines_of(sector)]
        if not exponents.size:
            return True
        extended = np.column_stack([exponents, np.ones(len(exponents), np.int64)])
        gram = extended.T @ extended  # as small as a matrix of that rank gets
        return bool(fmpz_mat(gram[:-1, :-1].tolist()).rank() == fmpz_mat(gram.tolist()).rank())

    def _canonical_form(self, sector: int) -> CanonicalForm:
        """Pak's algorithm: extend every best numbering by each next line, and keep the best.

        Monomials are compared by a hash, and the final form exactly. Cut lines are marked.
        """
        inside = self.sectors & ~sector == 0
        exponents, labels = self.exponents[inside].T.astype(np.uint64), self.labels[inside]
        lines = lines_of(sector)
        orders: list[tuple[int, ...]] = [()]
        hashes = labels[None, :]
        for _ in lines:
            parents, added = np.array([(n, i) for n, order in enumerate(orders) for i in lines if i not in order]).T
            hashes = _mixed(hashes[parents] + exponents[added])
            scores = hashes.sum(axis=1) + (self.cuts >> added & 1).astype(np.uint64)
            best = np.flatnonzero(scores == scores.max())
            orders, hashes = [(*orders[parents[k]], int(added[k])) for k in best], hashes[best]

        def form(order: tuple[int, ...]) -> bytes:
            table = np.vstack([exponents[list(order)], labels])
            return bytes(self.cuts >> i & 1 for i in order) + b"|" + table[:, np.lexsort(table)].tobytes()

        first = form(orders[0])
        return CanonicalForm(first, [order for order in orders if form(order) == first])

    def fingerprint(self, sector: int) -> int:
        """Return a number that equal sectors share, and that is much cheaper than the canonical form."""
        return int(self._weights()[self.sectors & ~sector == 0].sum()) ^ sector.bit_count()

    def _by_fingerprint(self, top: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the sorted fingerprints of all subsectors of `top`, and those subsectors."""
        lines, inside = lines_of(top), self.sectors & ~top == 0
        sums, sectors = np.zeros(1 << len(lines), np.uint64), np.zeros(1, np.int64)
        np.add.at(sums, (self.exponents[inside][:, lines] > 0) @ (1 << np.arange(len(lines))), self._weights()[inside])
        for bit, line in enumerate(lines):  # the sum over subsets, one line at a time
            halves = sums.reshape(-1, 2, 1 << bit)
            halves[:, 1] += halves[:, 0]
            sectors = np.concatenate([sectors, sectors | 1 << line])
        sums ^= np.bitwise_count(sectors).astype(np.uint64)
        order = np.argsort(sums)
        return sums[order], sectors[order]

    def _weights(self) -> NDArray[Any]:
        return _mixed(self.labels + (self.exponents**3).sum(axis=1).astype(np.uint64))


_KNOWN: WeakKeyDictionary[Family, GraphPolynomial] = WeakKeyDictionary()


def graph_polynomial(family: Family) -> GraphPolynomial:
    """Return the family's polynomial, computed once."""
    if family not in _KNOWN:
        _KNOWN[family] = GraphPolynomial(family)
    return _KNOWN[family]


def _label(text: str) -> int:
    return int.from_bytes(text.encode()) % _LABEL_PRIME


def _mixed(values: NDArray[Any]) -> NDArray[Any]:
    for _ in range(2):
        values = (values ^ values >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(values ^ values >> np.uint64(32))

"""Solve in as few and as low powers of variables as possible, and restore the others afterwards.

A symbol that occurs only as x^g is replaced by that power. If the system is homogeneous under x_i → λ^w_i x_i, one
symbol is set to one. Both are read off the system itself, since declared mass dimensions are often wrong.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz, fmpz_mat, fmpz_mpoly, fmpz_mpoly_ctx

from kirapy.algebra.printed import from_terms
from kirapy.algebra.rational import RationalFunction, from_coprime, parts
from kirapy.algebra.rings import Polynomial, moved, ring_of
from kirapy.solver.field import Array, Point
from kirapy.solver.system import Rows, System


class Terms(NamedTuple):
    """A polynomial as its exponents [term, variable] and its integer coefficients."""

    exponents: Array
    coefficients: Sequence[Any]


def terms_of(polynomial: Polynomial) -> Terms:
    exponents = np.array([[int(e) for e in monomial] for monomial in polynomial.monoms()], np.int64)
    return Terms(exponents.reshape(len(polynomial), polynomial.context().nvars()), polynomial.coeffs())


class Factored(NamedTuple):
    """numerator / divisor · Π factor^power, in lowest terms. Factors are primitive, and given as text."""

    numerator: Terms
    divisor: int
    powers: tuple[tuple[str, int], ...]


class Variables:
    """The variables y of the solver, in terms of the symbols x of a system."""

    def __init__(self, system: System, scales: Collection[str | None] = ()) -> None:
        """`scales` are the symbols to set to one, if there is a choice."""
        rows = Rows.stacked([system.equations, system.targets])
        numbers = np.flatnonzero(np.bincount(rows.coefficient)).tolist()
        functions = [system.coefficients.functions[number] for number in numbers]
        # A system of numbers gets one variable that nothing depends on.
        self.symbols = sorted({symbol for function in functions for symbol in function.symbols}) or ["x"]
        self._full_ring = ring_of(self.symbols)
        fractions = [[terms_of(moved(part, self._full_ring)) for part in parts(function)] for function in functions]
        exponents = [np.zeros((1, len(self.symbols)), np.int64), *(t.exponents for pair in fractions for t in pair)]
        self._strides = np.maximum(np.gcd.reduce(np.concatenate(exponents)), 1)
        fractions = [[Terms(t.exponents // self._strides, t.coefficients) for t in pair] for pair in fractions]

        degrees = np.zeros((len(system.coefficients.functions), len(self.symbols)), np.int64)
        constraints = [exponents[0]]
        for number, (top, bottom) in zip(numbers, fractions, strict=True):
            degrees[number] = top.exponents[:1].sum(axis=0) - bottom.exponents[0]
            constraints += [top.exponents - top.exponents[:1], bottom.exponents - bottom.exponents[0]]
        of_rows, self._of_columns = _potentials(rows, degrees, len(system.block))
        self._of_targets = of_rows[len(system.equations) :]
        constraints.append(of_rows[rows.row] - self._of_columns[rows.column] - degrees[rows.coefficient])
        self._units, self._weights = _scalings(np.concatenate(constraints), [s in scales for s in self.symbols])
        self._kept = [i for i in range(len(self.symbols)) if i not in self._units]

        self.ring = fmpz_mpoly_ctx.get(("y", len(self._kept)), "lex")
        self.fractions = {
            number: [Terms(t.exponents[:, self._kept], t.coefficients) for t in pair]
            for number, pair in zip(numbers, fractions, strict=True)
        }
        self._factor = cache(self._homogenised_factor)
        self._cofactors = cache(self._expanded_cofactors)  # many coefficients share a denominator
        self._products: dict[tuple[tuple[str, int], ...], tuple[Polynomial, Array]] = {
            (): (self._full_ring.constant(1), np.zeros(len(self._units), np.int64))
        }

    def __len__(self) -> int:
        return len(self._kept)

    def values(self, point: Point) -> list[int]:
        """Return the variables at the point that is scaled so that the unit symbols are one."""
        prime = point.prime
        powers = [pow(point.values.get(s, 1), int(g), prime) for s, g in zip(self.symbols, self._strides, strict=True)]
        for unit, weights in zip(self._units, self._weights.tolist(), strict=True):
            powers = [x * pow(powers[unit], -w, prime) % prime for x, w in zip(powers, weights, strict=True)]
        return [powers[i] for i in self._kept]

    def restore(self, value: Factored, target: int, master: int) -> RationalFunction:
        """Return, in the symbols, the coefficient of column `master` in the reduction of `target`."""
        top, weight = self._homogenised(value.numerator)
        missing = self._weights @ (self._of_targets[target] - self._of_columns[master]) - weight
        above, below = self._cofactors(value.powers, value.divisor, tuple(missing.tolist()))
        if len(above) == 1 and above.leading_coefficient() == 1:
            exponents = top.exponents + np.array(list(map(int, above.degrees())))
            if function := from_terms(exponents, top.coefficients, below):
                return function
        return from_coprime(self._polynomial(top) * above, below)

    def _expanded_cofactors(
        self, powers: tuple[tuple[str, int], ...], divisor: int, weight: tuple[int, ...]
    ) -> tuple[Polynomial, Polynomial]:
        """Return Π factor^power / divisor as numerator and denominator, with the unit symbols that give it `weight`."""
        above, weight_above = self._product(tuple((f, n) for f, n in powers if n > 0))
        below, weight_below = self._product(tuple((f, -n) for f, n in powers if n < 0))
        missing = np.array(weight, np.int64) - weight_above + weight_below
        for unit, power in zip(self._units, missing.tolist(), strict=True):
            monomial = self._full_ring.gen(unit) ** (abs(power) * int(self._strides[unit]))
            above, below = (above * monomial, below) if power > 0 else (above, below * monomial)
        return above, below * divisor

    def _homogenised_factor(self, text: str) -> tuple[Polynomial, Array]:
        terms, weight = self._homogenised(terms_of(fmpz_mpoly(text, self.ring)))
        return self._polynomial(terms), weight

    def _homogenised(self, terms: Terms) -> tuple[Terms, Array]:
        """Raise each term to the highest weight with the unit symbols. Return the terms and that weight."""
        exponents = np.zeros((len(terms.exponents), len(self.symbols)), np.int64)
        exponents[:, self._kept] = terms.exponents
        weights = exponents @ self._weights.T
        highest = weights.max(axis=0)
        exponents[:, self._units] = highest - weights
        return Terms(exponents * self._strides, terms.coefficients), highest

    def _polynomial(self, terms: Terms) -> Polynomial:
        monomials = zip(*_flint_integers(terms.exponents.T), strict=True)
        return self._full_ring.from_dict(_Pairs(monomials, terms.coefficients))

    def _product(self, powers: tuple[tuple[str, int], ...]) -> tuple[Polynomial, Array]:
        """Products that begin alike share their beginnings."""
        known = len(powers)
        while powers[:known] not in self._products:
            known -= 1
        product, weight = self._products[powers[:known]]
        for count in range(known, len(powers)):
            (factor, step), power = self._factor(powers[count][0]), powers[count][1]
            product, weight = self._products[powers[: count + 1]] = product * factor**power, weight + power * step
        return product, weight


class _Pairs(dict[Any, Any]):
    """What FLINT's `from_dict` reads. A real dictionary would spend as long again on hashing the monomials."""

    def __init__(self, monomials: Iterable[Any], coefficients: Sequence[Any]) -> None:
        self._monomials, self._coefficients = monomials, coefficients

    def __len__(self) -> int:
        return len(self._coefficients)

    def items(self) -> Any:
        return zip(self._monomials, self._coefficients, strict=True)


def _flint_integers(exponents: Array) -> Any:
    """FLINT takes its own integers twice as fast as Python's."""
    return _first_integers(1 << int(exponents.max()).bit_length())[exponents].tolist()


@cache
def _first_integers(count: int) -> Array:
    return np.array([fmpz(n) for n in range(count)], object)


def _potentials(rows: Rows, degrees: Array, columns: int) -> tuple[Array, Array]:
    """Give rows and columns exponents such that row − column = the coefficient's, along a spanning forest."""
    near = np.concatenate([rows.row, len(rows) + rows.column]).astype(np.int64)
    far = np.roll(near, len(rows.column))
    steps = np.concatenate([degrees[rows.coefficient], -degrees[rows.coefficient]])
    root = np.arange(len(rows) + columns)
    potential = np.zeros((len(root), degrees.shape[1]), np.int64)
    while len(edges := np.flatnonzero(root[far] < root[near])):
        best = np.full(len(root), np.iinfo(np.int64).max)
        np.minimum.at(best, near[edges], root[far[edges]] * len(near) + edges)
        edges = best[best < np.iinfo(np.int64).max] % len(near)
        potential[near[edges]], root[near[edges]] = potential[far[edges]] + steps[edges], root[far[edges]]
    return potential[: len(rows)], potential[len(rows) :]


def _scalings(constraints: Array, favoured: list[bool]) -> tuple[list[int], Array]:
    """Return symbols u_k and integer weights w_k with constraints·w_k = 0 and w_k[u_l] = δ_kl."""
    count = constraints.shape[1]
    kernel, nullity = fmpz_mat((constraints.T @ constraints).tolist()).nullspace()
    basis = np.array([[int(x) for x in row] for row in kernel.transpose().tolist()[:nullity]], object).reshape(
        -1, count
    )

    order = sorted(range(count), key=lambda i: (abs(basis[:, i]).sum(), not favoured[i]))
    units, weights = [], []
    if nullity:
        echelon, denominator, _ = fmpz_mat(basis[:, order].tolist()).rref()
        for row in echelon.tolist()[: count - 1]:
            if all(x % denominator == 0 for x in row):
                units.append(order[next(k for k, x in enumerate(row) if x)])
                weights.append([int(row[order.index(i)] // denominator) for i in range(count)])
    return units, np.array(weights, np.int64).reshape(len(units), count)

"""Sparse linear systems with exact coefficients, and their images modulo a prime."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random

import numpy as np

from kirapy import kernel
from kirapy.algebra.combination import Integral, LinearCombination
from kirapy.algebra.rational import RationalFunction
from kirapy.solver.field import Array, Point, random_residues


class Coefficients:
    """Numbers the distinct coefficients of a system, and remembers their residues at one point."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.functions: list[RationalFunction] = []
        self._numbers: dict[RationalFunction, int] = {}
        self._residues = np.zeros(0, np.uint64)

    def number(self, function: RationalFunction) -> int:
        number = self._numbers.setdefault(function, len(self.functions))
        if number == len(self.functions):
            self.functions.append(function)
        return number

    @property
    def residues(self) -> Array:
        if len(self._residues) < len(self.functions):
            self._residues = np.concatenate(
                [self._residues, self.point.residues(self.functions[len(self._residues) :])]
            )
        return self._residues

    def at(self, point: Point) -> Coefficients:
        """Return the same numbering at another point."""
        other = Coefficients(point)
        other.functions, other._numbers = self.functions, self._numbers
        return other


@dataclass(eq=False, repr=False)
class Rows:
    """Row r is Σ multiplier[k] · coefficient[k] · column[k] over start[r] ≤ k < start[r+1]. Columns may repeat."""

    start: Array
    column: Array
    multiplier: Array  # an integer
    coefficient: Array  # its number among the Coefficients

    @staticmethod
    def from_lengths(lengths: Array, column: Array, multiplier: Array, coefficient: Array) -> Rows:
        start = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
        return Rows(start, *(np.ascontiguousarray(a, np.int32) for a in (column, multiplier, coefficient)))

    @staticmethod
    def from_terms(rows: Iterable[Iterable[tuple[int, int]]]) -> Rows:
        """Build rows from (column, coefficient) pairs."""
        listed = [list(row) for row in rows]
        column, coefficient = np.array([term for row in listed for term in row], np.int32).reshape(-1, 2).T
        return Rows.from_lengths(np.array(list(map(len, listed))), column, np.ones_like(column), coefficient)

    @staticmethod
    def stacked(blocks: Sequence[Rows]) -> Rows:
        blocks = [block for block in blocks if len(block)] or blocks[:1]
        if len(blocks) == 1:
            return blocks[0]
        fields = zip(*((b.lengths, b.column, b.multiplier, b.coefficient) for b in blocks), strict=True)
        return Rows.from_lengths(*map(np.concatenate, fields))

    def __len__(self) -> int:
        return len(self.start) - 1

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.start)

    @property
    def row(self) -> Array:
        """The row of each term."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    def take(self, rows: Array) -> Rows:
        lengths = self.lengths[rows]
        terms = np.repeat(self.start[rows] - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
        return Rows.from_lengths(lengths, self.column[terms], self.multiplier[terms], self.coefficient[terms])

    def renumbered(self, columns: Array) -> Rows:
        """Put `columns[c]` for each column c, and drop the terms for which that is negative."""
        column = columns[self.column]
        kept = column >= 0
        if kept.all():
            return replace(self, column=column.astype(np.int32, copy=False))
        lengths = np.bincount(self.row[kept], minlength=len(self))
        return Rows.from_lengths(lengths, column[kept], self.multiplier[kept], self.coefficient[kept])

    def residues(self, coefficients: Coefficients) -> Array:
        prime = coefficients.point.prime
        multipliers = (self.multiplier.astype(np.int64) % prime).view(np.uint64)
        return kernel.multiply(prime, multipliers, coefficients.residues[self.coefficient])


@dataclass(eq=False, repr=False)
class System:
    """Equations and targets over columns that are numbered from the simplest integral up."""

    equations: Rows
    targets: Rows
    coefficients: Coefficients
    block: Array  # of each column, ascending: its sector's place in the ordering
    integral: Callable[[int], Integral]  # of each column

    @cached_property
    def echelon(self) -> kernel.Echelon:
        """The forward elimination at the coefficients' point."""
        rows, prime = self.equations, self.coefficients.point.prime
        return kernel.Echelon(
            prime,
            len(self.block),
            rows.start,
            rows.column,
            rows.multiplier,
            rows.coefficient,
            self.coefficients.residues,
        )

    def probe(self, random: Random, targets: Rows | None = None) -> tuple[Array, Array]:
        """Reduce a random combination of the targets. Return the leftover columns, ascending, and the rows used."""
        prime, targets = self.coefficients.point.prime, self.targets if targets is None else targets
        weights = np.repeat(random_residues(random, prime, len(targets)), targets.lengths)
        values = kernel.multiply(prime, weights, targets.residues(self.coefficients))
        leftovers, _, used = self.echelon.remainder(targets.column, values)
        return leftovers[::-1].copy(), used

    def filtered(self, random: Random) -> System:
        """Keep only the equations that the targets need. They are independent."""
        return replace(self, equations=self.equations.take(self.probe(random)[1]))

    def solve_columns(self, columns: Array, masters: Array) -> Array:
        """Return the residue of each master's coefficient in each column, as a matrix [column, master]."""
        return self.echelon.solve(columns, masters).reshape(len(columns), len(masters))

    def combinations(self, rows: Rows) -> list[LinearCombination]:
        functions, start = self.coefficients.functions, rows.start.tolist()
        arrays = zip(rows.column.tolist(), rows.multiplier.tolist(), rows.coefficient.tolist(), strict=True)
        terms = [(self.integral(column), functions[number] * multiplier) for column, multiplier, number in arrays]
        return [LinearCombination(terms[start[r] : start[r + 1]]) for r in range(len(rows))]

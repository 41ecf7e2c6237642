"""Write the identities at integer seeds as one system, with its integrals in order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from kirapy.algebra.combination import Integral, LinearCombination
from kirapy.algebra.rational import RationalFunction
from kirapy.errors import InputError
from kirapy.physics.family import Family
from kirapy.physics.identities import ibp_identities, lorentz_identities, shortened
from kirapy.physics.sectors import Sector
from kirapy.solver.field import Array
from kirapy.solver.ordering import keys_within_sector
from kirapy.solver.system import Coefficients, Rows, System

Box = tuple[int, int]  # at most so many dots, and at most this rank
LARGEST_INDEX = 10_000  # indices are kept in 16 bits, and seeds go beyond the targets


@cache
def _compositions(most: int, parts: int) -> Array:
    """Return all rows of `parts` non-negative integers with a sum of at most `most`."""
    partial_sums = np.array(list(combinations_with_replacement(range(most + 1), parts)), np.int16)
    return np.diff(partial_sums, axis=1, prepend=np.int16(0)) if parts else np.zeros((1, 0), np.int16)


def box_indices(sector: Sector, boxes: Iterable[Box]) -> Array:
    """Return the indices of the sector's integrals in any of the boxes, one a row."""
    lines, size = sector.lines, sector.family.size
    others = [i for i in range(size) if i not in lines]
    blocks, done = [], -1
    for dots, rank in sorted(boxes, reverse=True):
        up, down = _compositions(dots, len(lines)), _compositions(rank, len(others))
        down = down[down.sum(axis=1) > done]
        block = np.empty((len(up), len(down), size), np.int16)
        block[:, :, lines], block[:, :, others] = 1 + up[:, None], -down[None]
        blocks.append(block.reshape(-1, size))
        done = max(done, rank)
    return np.concatenate(blocks)


def box_integrals(sector: Sector, boxes: Iterable[Box]) -> list[Integral]:
    return [Integral(sector.family.name, tuple(row)) for row in box_indices(sector, boxes).tolist()]


class _Operators:
    """A family's identities as arrays over all their terms."""

    def __init__(self, family: Family, dimension: RationalFunction, coefficients: Coefficients) -> None:
        identities = shortened(ibp_identities(family, dimension) + lorentz_identities(family))
        terms = [term for identity in identities for term in identity]
        self.first_term = np.cumsum([0, *map(len, identities[:-1])])
        self.position = np.array([family.size if term.position is None else term.position for term in terms])
        self.coefficient = np.array([coefficients.number(term.coefficient) for term in terms], np.int32)
        self.shifts, self.shift = np.unique(
            np.array([term.shift for term in terms], np.int16), axis=0, return_inverse=True
        )

    def apply(self, seeds: Array) -> tuple[Rows, Array]:
        """Return the equations at `seeds`, and the indices of their columns, which may repeat."""
        reached = seeds[:, None] + self.shifts[None]
        multiplier = np.column_stack([seeds, np.ones(len(seeds), np.int16)])[:, self.position]
        present = multiplier != 0
        seed, term = np.nonzero(present)
        column = seed * len(self.shifts) + self.shift[term]
        used = np.zeros(len(seeds) * len(self.shifts), bool)
        used[column] = True
        lengths = np.add.reduceat(present, self.first_term, axis=1, dtype=np.int32).ravel()
        rows = Rows.from_lengths(lengths, (np.cumsum(used) - 1)[column], multiplier[present], self.coefficient[term])
        return rows, reached.reshape(len(used), -1)[used]


class Generator:
    """Builds systems for a set of families, in one ordering and at one point."""

    def __init__(
        self, families: Sequence[Family], ordering: int, dimension: RationalFunction, coefficients: Coefficients
    ) -> None:
        self.families = {family.name: family for family in families}
        self.ordering, self.coefficients = ordering, coefficients
        self._operators = cache(lambda family: _Operators(family, dimension, coefficients))

    def sector(self, integral: Integral) -> Sector:
        return Sector(self.families[integral.name], integral.sector)

    def system(
        self,
        seeds: Mapping[Sector, Iterable[Box]],
        relations: Sequence[LinearCombination],
        targets: Sequence[LinearCombination],
        place: Callable[[Sector], tuple[int, ...] | None],
    ) -> System:
        """Return the identities at `seeds` and the `relations`. `place` orders sectors, and gives None to drop one."""
        by_family: dict[Family, list[Array]] = {}
        for sector, boxes in seeds.items():
            by_family.setdefault(sector.family, []).append(box_indices(sector, boxes))
        pool = _Pool()
        blocks = []
        for family, arrays in by_family.items():
            rows, indices = self._operators(family).apply(np.concatenate(arrays))
            blocks.append(Rows(rows.start, rows.column + pool.add(family, indices), rows.multiplier, rows.coefficient))
        named: dict[str, dict[Integral, int]] = {}
        for combination in (*relations, *targets):
            for integral in combination:
                known = named.setdefault(integral.name, {})
                known.setdefault(integral, len(known))
        first = {name: pool.add(self.families[name], _index_array(known)) for name, known in named.items()}

        def explicit(combinations: Sequence[LinearCombination]) -> Rows:
            return Rows.from_terms(
                [(first[i.name] + named[i.name][i], self.coefficients.number(c)) for i, c in combination.items()]
                for combination in combinations
            )

        columns, block, integral_at = pool.ordered(self.ordering, place)
        equations = Rows.stacked([*blocks, explicit(relations)]).renumbered(columns).sorted()
        return System(equations, explicit(targets).renumbered(columns), self.coefficients, block, integral_at)


def _index_array(integrals: Iterable[Integral]) -> Array:
    for integral in integrals:
        if max(map(abs, integral.indices)) > LARGEST_INDEX:
            raise InputError(f"{integral} has an index beyond {LARGEST_INDEX}", "Such a reduction is out of reach.")
    return np.array([integral.indices for integral in integrals], np.int16)


class _Pool:
    """Collects integrals, with repeats, and then numbers them in order."""

    def __init__(self) -> None:
        self.size = 0
        self._arrays: dict[Family, list[tuple[int, Array]]] = {}

    def add(self, family: Family, indices: Array) -> int:
        self._arrays.setdefault(family, []).append((self.size, indices))
        self.size += len(indices)
        return self.size - len(indices)

    def ordered(
        self, ordering: int, place: Callable[[Sector], tuple[int, ...] | None]
    ) -> tuple[Array, Array, Callable[[int], Integral]]:
        """Return the column of each integral that was added (−1 if dropped), each column's block, and its integral."""
        runs = []  # one for each sector: (place, family, sorted indices, their first provisional number)
        provisional, count = np.empty(self.size, np.int64), 0
        for family, arrays in self._arrays.items():
            indices, inverse = _distinct_rows(np.concatenate([array for _, array in arrays]))
            numbers = (indices > 0) @ (1 << np.arange(family.size))
            order = np.lexsort([numbers, *keys_within_sector(ordering, indices[:, family.permutation])][::-1])
            positions = np.concatenate([np.arange(first, first + len(array)) for first, array in arrays])
            provisional[positions] = count + np.argsort(order)[inverse]
            sectors, firsts = np.unique(numbers[order], return_index=True)
            for number, first, run in zip(sectors.tolist(), firsts, np.split(indices[order], firsts[1:]), strict=True):
                if (key := place(Sector(family, number))) is not None:
                    runs.append((key, family, run, count + first))
            count += len(indices)
        runs.sort(key=lambda run: run[0])
        starts = np.cumsum([0, *(len(run[2]) for run in runs)])
        columns = np.full(count, -1, np.int32)
        for (_, _, run, first), start in zip(runs, starts, strict=False):
            columns[first : first + len(run)] = np.arange(start, start + len(run))
        block = np.repeat(np.arange(len(runs), dtype=np.int32), np.diff(starts))

        def integral(column: int) -> Integral:
            _, family, run, _ = runs[block[column]]
            return Integral(family.name, tuple(run[column - starts[block[column]]].tolist()))

        return columns[provisional], block, integral


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Return the distinct rows and each row's place among them; packed into integers, they sort ten times faster."""
    keys, size = np.zeros(len(rows), np.int64), 1
    for column in rows.T:
        low = int(column.min(initial=0))
        span = int(column.max(initial=0)) - low + 1
        if size * span >> 62:
            keys, size = np.unique(keys, return_inverse=True)[1], len(rows)
        keys, size = keys * span + (column - low), size * span
    distinct, inverse = np.unique(keys, return_inverse=True)
    example = np.empty(len(distinct), np.int64)
    example[inverse] = np.arange(len(rows))
    return rows[example], inverse

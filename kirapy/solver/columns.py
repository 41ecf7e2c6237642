"""The integrals of a system, numbered from the simplest up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from kirapy import kernel
from kirapy.algebra.combination import Integral
from kirapy.errors import InputError
from kirapy.physics.family import Family
from kirapy.physics.sectors import Sector
from kirapy.solver.field import Array
from kirapy.solver.ordering import keys_within_sector

LARGEST_INDEX = 10_000  # indices are kept in 16 bits, and seeds go beyond the targets


class Columns:
    """Collects each family's indices as the points of a lattice. `sort` then gives them their columns."""

    def __init__(self, families: Mapping[str, Family]) -> None:
        self._families = families
        self._lattices: dict[str, kernel.Lattice] = {}
        self._runs: list[tuple[str, Array, int]] = []  # for each sector: family, sorted indices, first column
        self.of_points: dict[str, Array] = {}  # −1 in a sector that was dropped
        self.block = np.zeros(0, np.int32)  # each column's sector, by its place in the ordering

    def lattice(self, name: str) -> kernel.Lattice:
        if name not in self._lattices:
            self._lattices[name] = kernel.Lattice(self._families[name].size)
        return self._lattices[name]

    def add(self, integrals: Iterable[Integral]) -> None:
        for name, _, indices in _by_family(integrals):
            self.lattice(name).number(indices)

    def sort(self, ordering: int, place: Callable[[Sector], tuple[int, ...] | None]) -> None:
        runs = []
        for name, lattice in self._lattices.items():
            family = self._families[name]
            indices = lattice.points().reshape(-1, family.size)
            numbers = (indices > 0) @ (1 << np.arange(family.size))
            order = np.lexsort([numbers, *keys_within_sector(ordering, indices[:, family.permutation])][::-1])
            for points in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
                if (key := place(Sector(family, int(numbers[points[0]])))) is not None:
                    runs.append((key, name, points, indices[points]))
            self.of_points[name] = np.full(len(indices), -1, np.int32)
        first = 0
        for _, name, points, indices in sorted(runs, key=lambda run: run[0]):
            self.of_points[name][points] = np.arange(first, first + len(points))
            self._runs.append((name, indices, first))
            first += len(points)
        self.block = np.repeat(np.arange(len(runs), dtype=np.int32), [len(run[1]) for run in self._runs])

    def find(self, integrals: Sequence[Integral]) -> Array:
        """Return the columns of integrals that were added or seeded."""
        columns = np.empty(len(integrals), np.int32)
        for name, positions, indices in _by_family(integrals):
            columns[positions] = self.of_points[name][self._lattices[name].number(indices)]
        return columns

    def integral(self, column: int) -> Integral:
        name, indices, first = self._runs[self.block[column]]
        return Integral(name, tuple(indices[column - first].tolist()))


def check_size(integral: Integral) -> None:
    if max(map(abs, integral.indices)) > LARGEST_INDEX:
        raise InputError(f"{integral} has an index beyond {LARGEST_INDEX}", "Such a reduction is out of reach.")


def _by_family(integrals: Iterable[Integral]) -> Iterator[tuple[str, list[int], Array]]:
    found: dict[str, dict[int, tuple[int, ...]]] = {}
    for position, integral in enumerate(integrals):
        found.setdefault(integral.name, {})[position] = integral.indices
    for name, indices in found.items():
        yield name, list(indices), np.array(list(indices.values()), np.int16)

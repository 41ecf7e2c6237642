"""The masters of each sector, found on its maximal cut, and the symmetry relations that they need.

On the cut all subsectors vanish, so wide seeds are cheap. An integral counts as a master only if it stays irreducible
with seeds that exceed it by a dot and by a numerator, and that have at least two of each.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from random import Random

import numpy as np
from flint import nmod_mat

from kirapy.algebra.combination import Integral, LinearCombination, as_combination
from kirapy.errors import KirapyError
from kirapy.physics.sectors import Sector
from kirapy.physics.symmetries import SectorMap, line_map, sector_map, sector_symmetries
from kirapy.solver.equations import Box, Generator, box_integrals
from kirapy.solver.system import System

MOST_WIDENINGS = 8
MOST_SPANNING_DOTS = 5


def extent(integrals: Iterable[Integral]) -> Box:
    """Return the smallest box that holds the integrals."""
    listed = list(integrals)
    return max((i.dots for i in listed), default=0), max((i.rank for i in listed), default=0)


class SectorBasis:
    """The masters of one sector. `suspects` are integrals to examine besides the simplest ones."""

    def __init__(self, generator: Generator, sector: Sector, random: Random, suspects: Sequence[Integral] = ()) -> None:
        self.sector, self.suspects = sector, suspects
        self._generator, self._random = generator, random
        self._box = (2, 2)
        self.spanning = self._spanning_masters()  # without the symmetries

    @cached_property
    def symmetry_relations(self) -> list[LinearCombination]:
        """Symmetries act linearly on the space that `spanning` spans, so its relations imply all others."""
        symmetries = sector_symmetries(self.sector) if self.spanning else []
        return [relation for symmetry in symmetries for relation in self._relations(symmetry) if relation]

    @cached_property
    def masters(self) -> frozenset[Integral]:
        relations = self.symmetry_relations
        if not relations:
            return frozenset(self.spanning)
        involved = [i for relation in relations for i in relation if i.sector == self.sector.number]
        return frozenset(self._settled(self.spanning + involved, relations)[0])

    def mapping_relations(self, equal: Sector) -> list[LinearCombination]:
        """Return relations that express the masters of an equal sector by those of this one."""
        if not self.spanning:
            return []
        return self._relations((sector_map if extent(self.spanning)[1] else line_map)(self.sector, equal))

    def _relations(self, mapping: SectorMap) -> list[LinearCombination]:
        integrals = self.spanning if not extent(self.spanning)[1] or mapping.shift else self._dotted
        return [relation for integral in integrals if (relation := mapping.relation(integral)) is not None]

    def _spanning_masters(self) -> list[Integral]:
        """Examine one layer of dots and of numerators beyond the masters, until that brings no new ones."""
        probes = [*box_integrals(self.sector, [(1, 0), (0, 1)]), *self.suspects]
        if not self._leftovers(self._on_cut((1, 1), probes, ())):
            return []
        reach = (0, 0)
        while True:
            masters, _ = self._settled(probes, ())
            dots, rank = extent(masters)
            if dots <= reach[0] and rank <= reach[1]:
                return masters
            reach = max(dots, reach[0]), max(rank, reach[1])
            probes = [*box_integrals(self.sector, [(reach[0] + 1, 0), (0, reach[1] + 1)]), *self.suspects]

    @cached_property
    def _dotted(self) -> list[Integral]:
        """Integrals without numerators that span the sector, for the maps that no momentum shift realises."""
        chosen: list[Integral] = []
        for dots in range(1, MOST_SPANNING_DOTS + 1):
            candidates = sorted(box_integrals(self.sector, [(dots, 0)]), key=lambda integral: integral.dots)
            _, system = self._settled(candidates, ())
            matrix = system.solve_columns(system.targets.column, system.probe(self._random)[0]).T
            echelon, rank = nmod_mat(matrix.tolist(), system.coefficients.point.prime).rref()
            if rank == len(chosen) and dots > 2:
                break  # the rest, such as odd tensors, is out of any dot's reach
            chosen = [candidates[next(k for k, x in enumerate(row) if x)] for row in echelon.tolist()[:rank]]
            if rank >= len(self.spanning):
                break
        return chosen

    def _settled(
        self, probes: Sequence[Integral], relations: Sequence[LinearCombination]
    ) -> tuple[list[Integral], System]:
        """Return the leftovers of `probes`, from seeds wide enough to exceed them all."""
        self._box = _larger(self._box, extent(probes))
        for attempt in range(MOST_WIDENINGS):
            system = self._on_cut(self._box, probes, relations)
            leftovers = self._leftovers(system)
            short = np.array(extent(leftovers)) >= self._box
            if not short.any():
                return leftovers, system
            # A leftover at the edge does not always point in the direction that is lacking.
            self._box = self._box[0] + bool(short[0] or attempt), self._box[1] + bool(short[1] or attempt)
        raise KirapyError(
            f"the masters of sector {self.sector.number} of {self.sector.family.name} do not settle "
            f"with up to {self._box[0]} dots and rank {self._box[1]}.\n"
            "If the dimension or an invariant has a special value, leave it symbolic."
        )

    def _on_cut(self, box: Box, probes: Sequence[Integral], relations: Sequence[LinearCombination]) -> System:
        def place(sector: Sector) -> tuple[int, ...] | None:
            return () if sector == self.sector else None

        targets = [as_combination(probe) for probe in probes]
        return self._generator.system({self.sector: [box]}, relations, targets, place)

    def _leftovers(self, system: System) -> list[Integral]:
        return [system.integral(column) for column in system.probe(self._random)[0].tolist()]


def _larger(first: Box, second: Box) -> Box:
    return max(first[0], second[0]), max(first[1], second[1])

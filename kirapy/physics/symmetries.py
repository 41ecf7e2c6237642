"""Sector mappings and sector symmetries, and the relations between integrals that they give."""

from __future__ import annotations

from functools import cached_property

from kirapy.algebra.combination import Integral, LinearCombination
from kirapy.algebra.rational import ONE, RationalFunction, collect, total
from kirapy.physics.sectors import Sector
from kirapy.physics.shifts import Shift, find_shift


class SectorMap:
    """A renumbering of lines, `lines[i]` for i, that turns the source's G into the target's.

    It equates integrals without numerators. If a momentum shift realises it, it holds with numerators too.
    """

    def __init__(self, source: Sector, target: Sector, lines: dict[int, int]) -> None:
        self.source, self.target, self.lines = source, target, lines
        self._numerators: dict[tuple[int, ...], dict[tuple[int, ...], RationalFunction]] = {}

    @cached_property
    def shift(self) -> Shift | None:
        return find_shift(self.source.family, self.target.family, self.lines)

    def relation(self, integral: Integral) -> LinearCombination | None:
        """Return I − (its image), which vanishes, or None if I has numerators and there is no shift."""
        family = self.target.family
        indices = [0] * family.size
        for old, new in self.lines.items():
            indices[new] = integral.indices[old]
        powers = tuple(max(0, -a) for a in integral.indices)
        if powers not in self._numerators:
            if not any(powers):
                self._numerators[powers] = {(0,) * family.size: -ONE}
            elif self.shift:
                self._numerators[powers] = self._expanded(self.shift, powers)
            else:
                return None
        image = (
            (Integral(family.name, tuple(a - n for a, n in zip(indices, monomial, strict=True))), c)
            for monomial, c in self._numerators[powers].items()
        )
        return LinearCombination([(integral, ONE), *image])

    def _expanded(self, shift: Shift, powers: tuple[int, ...]) -> dict[tuple[int, ...], RationalFunction]:
        """−Π D_i^powers_i as a polynomial in the target's propagators."""
        names = [f"#{j}" for j in range(self.target.family.size)]
        product = -ONE
        for image, power in zip(shift.propagators, powers, strict=True):
            if power:
                terms = (c if j is None else c * RationalFunction.symbol(names[j]) for j, c in image.items())
                product *= total(terms) ** power
        return collect(product, names)


def sector_map(source: Sector, target: Sector) -> SectorMap:
    """Return a map between two sectors of one class, with a shift if there is one."""
    first = _orders(source)[0]
    maps = [SectorMap(source, target, dict(zip(first, order, strict=True))) for order in _orders(target)]
    return next((candidate for candidate in maps if candidate.shift), maps[0])


def line_map(source: Sector, target: Sector) -> SectorMap:
    """Return any map between two sectors of one class, without the search for a shift."""
    return SectorMap(source, target, dict(zip(_orders(source)[0], _orders(target)[0], strict=True)))


def sector_symmetries(sector: Sector) -> list[SectorMap]:
    """Return generators of the group of permutations of lines that leave the sector's G unchanged."""
    first, *others = _orders(sector)
    generators: list[dict[int, int]] = []
    reached = {first}
    for order in others:
        if order not in reached:
            generators.append(dict(zip(first, order, strict=True)))
            new = reached
            while new := {tuple(g[line] for line in known) for known in new for g in generators} - reached:
                reached = reached | new
    return [SectorMap(sector, sector, lines) for lines in generators]


def _orders(sector: Sector) -> list[tuple[int, ...]]:
    return sector.canonical_form().orders

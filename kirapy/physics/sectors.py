"""Sectors: which vanish, and which one represents each set of equal sectors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from kirapy.physics.family import Family
from kirapy.physics.graph_polynomial import CanonicalForm, graph_polynomial, lines_of

# A top-level sector with more lines has too many subsectors to search; only those in use are compared then.
MOST_LINES_SEARCHED = 22


class Sector(NamedTuple):
    """The integrals of `family` whose positive indices are the bits of `number`."""

    family: Family
    number: int

    @property
    def lines(self) -> list[int]:
        return lines_of(self.number)

    @property
    def is_zero(self) -> bool:
        """Whether it is scaleless, lacks a cut line, or was declared zero."""
        return self._vanishes_with_subsectors() or self.number in self.family.zero_sectors

    @property
    def permuted_number(self) -> int:
        """The sector's number in the family's own order of propagators."""
        return sum((self.number >> line & 1) << slot for slot, line in enumerate(self.family.permutation))

    def canonical_form(self) -> CanonicalForm:
        """Return G's canonical form. It marks the subsectors that were declared zero, since maps must keep them."""
        form, orders = graph_polynomial(self.family).canonical_form(self.number)
        declared = (Sector(self.family, number) for number in self.family.zero_sectors)
        inside = [other.number for other in declared if self.contains(other) and not other._vanishes_with_subsectors()]
        if not inside:
            return CanonicalForm(form, orders)
        marks = {order: sorted([number >> line & 1 for line in order] for number in inside) for order in orders}
        least = min(marks.values())
        return CanonicalForm(form + str(least).encode(), [order for order in orders if marks[order] == least])

    def contains(self, other: Sector) -> bool:
        return self.family is other.family and not other.number & ~self.number

    def children(self) -> list[Sector]:
        """Return the sectors with one line less that may have a non-zero subsector."""
        pinched = (Sector(self.family, self.number ^ 1 << line) for line in self.lines)
        return [sector for sector in pinched if not sector._vanishes_with_subsectors()]

    def _vanishes_with_subsectors(self) -> bool:
        return bool(self.family.cut_mask & ~self.number) or graph_polynomial(self.family).is_scaleless(self.number)


def top_sectors(family: Family) -> list[Sector]:
    return [Sector(family, number) for number in family.top_sectors]


def nonzero_subsectors(tops: Iterable[Sector]) -> list[Sector]:
    """Return the non-zero sectors within `tops`, those with the most lines first."""
    found = dict.fromkeys(tops)
    waiting = list(found)
    while waiting:
        for child in waiting.pop().children():
            if child not in found:
                found[child] = None
                waiting.append(child)
    return sorted((sector for sector in found if not sector.is_zero), key=lambda sector: -sector.number.bit_count())


class Atlas:
    """The classes of equal sectors among several families.

    A class is represented by its sector in the earliest family and with the lowest number, among the subsectors of the
    families' top-level sectors. A class with none there is represented among the subsectors of `others`.
    """

    def __init__(self, families: Sequence[Family], others: Iterable[Sector] = ()) -> None:
        self.positions = {family: position for position, family in enumerate(families)}
        self._tops = {family: [top.number for top in top_sectors(family) if _searchable(top)] for family in families}
        self._others: dict[Family, list[int]] = {family: [] for family in families}
        for family, number in sorted(set(others), key=lambda sector: -sector.number):
            if all(number & ~top for top in self._tops[family] + self._others[family]):
                self._others[family].append(number)
        self._classes: dict[bytes, Sector] = {}
        self.representative = cache(self._representative)

    def is_inside(self, sector: Sector) -> bool:
        """Whether it lies within a top-level sector."""
        return any(not sector.number & ~top for top in self._tops[sector.family])

    def _representative(self, sector: Sector) -> Sector:
        form = sector.canonical_form().form
        if form not in self._classes:
            equal = (
                other for other in self._candidates(sector) if not other.is_zero and other.canonical_form().form == form
            )
            self._classes[form] = next(equal, sector)
        return self._classes[form]

    def _candidates(self, sector: Sector) -> Iterator[Sector]:
        fingerprint = graph_polynomial(sector.family).fingerprint(sector.number)
        for region in (self._tops, self._others):
            for family, tops in region.items():
                numbers: set[int] = set()
                for top in tops:
                    if len(family.loops) == len(sector.family.loops) and _searchable(Sector(family, top)):
                        numbers.update(graph_polynomial(family).subsectors_with(fingerprint, top))
                yield from sorted((Sector(family, number) for number in numbers), key=lambda s: s.permuted_number)


def _searchable(sector: Sector) -> bool:
    return sector.number.bit_count() <= MOST_LINES_SEARCHED

"""Partial fractions: an integrand with linearly dependent denominators as a sum of integrands with independent ones.

For example D1 − D2 = m² gives 1/(D1 D2) = (1/D2 − 1/D1)/m². Source: Feng, arXiv:1204.2314.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush

from kirapy.algebra.combination import Indices, Integral
from kirapy.algebra.matrices import row_reduce
from kirapy.algebra.rational import ONE, RationalFunction, as_fraction, total
from kirapy.errors import InputError
from kirapy.physics.family import Family


@dataclass(eq=False, repr=False)
class Relation:
    """Σ w_i D_i = c among propagators of which no proper subset is dependent."""

    weights: dict[int, RationalFunction]
    constant: RationalFunction

    @cached_property
    def lines(self) -> int:
        return sum(1 << i for i in self.weights)

    def __str__(self) -> str:
        return f"{total(w * RationalFunction.symbol(f'D{i + 1}') for i, w in self.weights.items())} = {self.constant}"


def minimal_relations(family: Family) -> list[Relation]:
    """Return every minimal relation among the propagators, the shortest first.

    >>> [str(relation) for relation in minimal_relations(Family("T", ["k"], ["k^2", "k^2 - m^2"]))]
    ['D1-D2 = m^2']
    """
    count = len(family.products)
    rows, pivots = family.reduced_forms()
    # A space of relations is known by the lines that occur in it. Forbid one line at a time until one is left.
    spaces = [[[*row[count + 1 :], row[count]] for row in rows[len(pivots) :]]]
    if not spaces[0]:
        return []
    while len(spaces[0]) > 1:
        smaller = (_without(space, line) for space in spaces for line in _support(space))
        spaces = list({_support(space): space for space in smaller}.values())
    relations = []
    for space in sorted(spaces, key=lambda space: (len(_support(space)), _support(space))):
        lines, (row,) = _support(space), space
        relations.append(Relation({i: row[i] / row[lines[0]] for i in lines}, row[-1] / row[lines[0]]))
    return relations


def _support(space: Sequence[Sequence[RationalFunction]]) -> tuple[int, ...]:
    return tuple(i for i in range(len(space[0]) - 1) if any(row[i] for row in space))


def _without(space: Sequence[list[RationalFunction]], line: int) -> list[list[RationalFunction]]:
    rows, _ = row_reduce([[row[line], *row] for row in space], 1)
    return [row[1:] for row in rows[1:]]


class PartialFractions:
    """Splits the integrals of one family by inserting 1, until their denominators are independent.

    A relation with c ≠ 0 gives 1 = Σ w_i D_i / c. One with c = 0 gives 1 = −Σ_{i≠j} w_i D_i / (w_j D_j) for its first
    uncut line j, and is used wherever the other lines are denominators, even if D_j is not. So the result is a normal
    form (no broken circuits), and no identity of the integrands is left to relate the masters.

    A line with a symbolic power is always a denominator, and counts as the first. It can only take the part of j.
    The relations that would have to cancel it are `held`: they split nothing, and are left to the solver.
    """

    def __init__(self, family: Family) -> None:
        self.family = family
        found = minimal_relations(family)
        self.held = list(filter(self._is_held, found))
        self.relations = [relation for relation in found if relation not in self.held]

    def split(self, indices: Indices) -> dict[Indices, RationalFunction]:
        """Return the coefficient of each term. Terms that lose a cut line are zero, and are left out.

        >>> PartialFractions(Family("T", ["k"], ["k^2", "k^2 - m^2"])).split((1, 1))
        {(0, 1): 1/(m^2), (1, 0): -1/(m^2)}
        """
        family = self.family
        done = {}
        pending, queue = {indices: [ONE]}, [(self._priority(indices), indices)]
        while queue:
            _, term = heappop(queue)
            coefficient, sector = total(pending.pop(term)), Integral("", term).sector | family.symbolic_mask
            if not coefficient or sector & family.cut_mask != family.cut_mask or sector in family.zero_sectors:
                continue
            if not (step := self._step(sector, indices)):
                done[term] = coefficient
                continue
            raised, factors = step
            for lowered, factor in factors.items():
                shifted = tuple(a + (i == raised) - (i == lowered) for i, a in enumerate(term))
                if shifted not in pending:
                    heappush(queue, (self._priority(shifted), shifted))
                pending.setdefault(shifted, []).append(coefficient * factor)
        return done

    def independent_sectors(self, top: int) -> list[int]:
        """Return the largest subsectors of `top` that have every cut or symbolic line and that `split` leaves alone."""
        forbidden = [relation.lines & ~self._gained(relation) for relation in self.relations]
        kept = self.family.cut_mask | self.family.symbolic_mask
        sectors = {top} if top & kept == kept else set()
        for lines in forbidden:
            removable = [1 << i for i in range(self.family.size) if (lines & ~kept) >> i & 1]
            sectors = {s & ~line for s in sectors for line in (removable if s & lines == lines else [0])}
        return sorted(s for s in sectors if not any(s != other and s & other == s for other in sectors))

    def _priority(self, indices: Indices) -> tuple[int, ...]:
        """Return a key that every step raises, so that each term is visited once, with its whole coefficient."""
        powers = [max(a, 0) for a in indices]
        if offsets := self.family.offsets:  # a step that raises such a line lowers the others
            powers = [0 if i in offsets else a for i, a in enumerate(powers)]
        return (-sum(powers), -sum(powers[cut - 1] for cut in self.family.cuts), *(-a for a in reversed(powers)))

    def _step(self, sector: int, source: Indices) -> tuple[int | None, dict[int, RationalFunction]] | None:
        """Return the line to raise, and the factor of each line to lower."""
        usable = [r for r in self.relations if not r.lines & ~(sector | self._gained(r))]
        for relation in usable:
            if not relation.constant and (cause := self._obstacle(relation)):
                raise InputError(
                    f"{Integral(self.family.name, source)} cannot be split into partial fractions: {relation}, {cause}",
                    "Regulate one of these propagators with a small mass, or treat the product by hand.",
                )
        if not usable:
            return None
        relation = usable[0]
        if relation.constant:
            return None, {i: weight / relation.constant for i, weight in relation.weights.items()}
        j = self._uncut(relation)[0]
        return j, {i: -weight / relation.weights[j] for i, weight in relation.weights.items() if i != j}

    def _gained(self, relation: Relation) -> int:
        """Return the bit of line j if the relation may make a denominator of it, and else 0."""
        if relation.constant or self._obstacle(relation):
            return 0
        within = any(top & relation.lines == relation.lines for top in self.family.top_sectors)
        return 1 << self._uncut(relation)[0] if within else 0

    def _uncut(self, relation: Relation) -> list[int]:
        uncut = (i for i in relation.weights if i + 1 not in self.family.cuts)
        return sorted(uncut, key=lambda i: i not in self.family.offsets)

    def _is_held(self, relation: Relation) -> bool:
        """Whether inserting the relation would lower a symbolic power, which has no end."""
        symbolic = (relation.lines & self.family.symbolic_mask).bit_count()
        return symbolic > 0 if relation.constant else symbolic > 1 and not self._obstacle(relation)

    def _obstacle(self, relation: Relation) -> str:
        """Say why a relation with c = 0 does not hold for the propagators as distributions, or nothing."""
        family, uncut = self.family, self._uncut(relation)
        if len(uncut) < 2:
            return "so one of these propagators is on shell wherever the cut ones are"
        loops = len(family.loops)
        linear = not any(key and key[1] < loops for i in uncut for key in family.forms[i])
        # Σ w_i (D_i + i0) = 0 needs weights of both signs.
        weights = [as_fraction(relation.weights[i] / relation.weights[uncut[0]]) for i in uncut]
        if linear and not any(weight is not None and weight < 0 for weight in weights):
            return "and linear propagators of opposite sign differ in their i0: 1/(x+i0) + 1/(-x+i0) = -2 pi i delta(x)"
        return ""

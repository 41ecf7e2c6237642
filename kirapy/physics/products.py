"""Integrals that are products of integrals with fewer loops."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from kirapy.algebra.matrices import row_reduce
from kirapy.algebra.rational import ZERO
from kirapy.physics.family import Family


class Factor(NamedTuple):
    lines: tuple[int, ...]  # from 0
    loops: int


def factors(family: Family, lines: Sequence[int]) -> list[Factor]:
    """Split `lines` into the smallest groups that, after a linear change of loop momenta, share none of them.

    A line depends on the loop momenta through the vectors ∂²D/∂k ∂q, one for each momentum q. Two lines belong
    together if they take part in one minimal linear relation among all these vectors.

    >>> factors(Family("F", ["k", "l"], ["k^2", "(k+p)^2", "(k-l)^2 - s"], {"p^2": "s"}), [0, 1, 2])
    [Factor(lines=(0, 1), loops=1), Factor(lines=(2,), loops=1)]
    """
    vectors = [(line, q) for line in lines for q in range(len(family.momenta))]
    matrix = [
        [family.forms[line].get((min(k, q), max(k, q)), ZERO) * (1 + (k == q)) for line, q in vectors]
        for k in range(len(family.loops))
    ]
    groups: list[Factor] = []
    for row in row_reduce(matrix, len(vectors))[0]:  # each is a new loop momentum
        if through := {line for (line, _), entry in zip(vectors, row, strict=True) if entry}:
            joined = [group for group in groups if through.intersection(group.lines)]
            merged = through.union(*(group.lines for group in joined))
            groups = [group for group in groups if group not in joined]
            groups.append(Factor(tuple(sorted(merged)), 1 + sum(group.loops for group in joined)))
    return sorted(groups)

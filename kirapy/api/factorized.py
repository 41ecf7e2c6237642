"""A basis in which every denominator is a polynomial in d times one in the kinematics.

It is sought one sector at a time: on the maximal cut, along d, at two points of the kinematics.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import combinations_with_replacement
from random import Random

from kirapy.algebra.combination import Integral, LinearCombination, as_combination, substitute_rules
from kirapy.algebra.rational import RationalFunction, parts, quotient, ring
from kirapy.algebra.rings import moved, ring_of, symbols_of
from kirapy.api.stored import Solver
from kirapy.physics.family import Family
from kirapy.physics.kinematics import DIMENSION
from kirapy.solver.problem import COMBINATION, Problem, Progress, Solution

DEPTH = 2  # dots and numerators of the candidates, unless a master has as many or mixed factors remain

Rules = dict[Integral, LinearCombination]


def factorizing_masters(solver: Solver, numerators: Mapping[str, int]) -> list[LinearCombination]:
    """Return the masters to prefer in those sectors where the solver's own give mixed denominators.

    Only the first `numerators[name]` propagators of a family may serve as numerators.
    """
    problem, progress = solver.problem, solver.settings.progress
    if DIMENSION in problem.values and not problem.values[DIMENSION].symbols:
        return []
    sectors: dict[tuple[str, int], list[Integral]] = {}
    for master in solver.masters():
        if master.name != COMBINATION:
            sectors.setdefault((master.name, master.sector), []).append(master)
    progress.stage("choosing a factorized basis", len(sectors))
    chosen = []
    for (name, _), masters in sectors.items():
        if (better := _sector_basis(solver, masters, numerators[name])) != masters:
            chosen += better
        progress.advance()
    return [as_combination(master) for master in chosen if master not in problem.preferred]


def _sector_basis(solver: Solver, masters: list[Integral], numerators: int) -> list[Integral]:
    """Exchange masters of one sector for other integrals until no coefficient on its maximal cut is mixed.

    Exchanging M for I = c M + … multiplies the determinant of the basis by c. So taking only those c whose denominator
    has a higher mixed degree than their numerator lowers the determinant's mixed degree, and the search ends.
    """
    family: Family = copy(masters[0].family.substitute(solver.problem.values))
    if not family.symbols:
        return masters
    sector = masters[0].sector
    family.cuts = tuple(i + 1 for i in range(family.size) if sector >> i & 1)
    family.top_sectors = (sector,)
    random = Random(sector)
    points = [{name: RationalFunction(random.randrange(10**3, 10**5)) for name in family.symbols} for _ in range(2)]
    settings = replace(solver.settings, progress=Progress(), executor=None)
    depth = max(DEPTH, *(master.dots + master.rank for master in masters))
    for depth in (depth, depth + 1):  # noqa: B020
        candidates = sorted({*masters, *_candidates(family, sector, numerators, depth)}, key=_simplicity)
        problem = Problem([family], solver.problem.ordering, [as_combination(master) for master in masters])
        first, second = (
            dict(Solver(replace(problem, values=point), settings, solver.store).table(candidates)) for point in points
        )
        basis = list(masters)
        while exchange := _best_exchange(first, second, [m for m in basis if m not in solver.problem.preferred]):
            new, old = exchange
            first, second = _exchanged(first, new, old), _exchanged(second, new, old)
            basis[basis.index(old)] = new
        if not any(_mixed_degrees(first[i][m], second[i][m])[1] for i in first for m in first[i] if m in second[i]):
            break
    return masters if set(basis) == set(masters) else sorted(basis, key=_simplicity)


def _candidates(family: Family, sector: int, numerators: int, depth: int) -> Iterator[Integral]:
    for size in range(depth + 1):
        for positions in combinations_with_replacement(range(numerators), size):
            steps = Counter(positions)
            yield family(*(1 + steps[i] if sector >> i & 1 else -steps[i] for i in range(family.size)))


def _simplicity(integral: Integral) -> tuple[object, ...]:
    """Numerators come before dots, since they usually give smaller coefficients."""
    return integral.dots, integral.rank, integral.indices


def _mixed_degrees(first: RationalFunction, second: RationalFunction) -> tuple[int, ...]:
    """Return the degrees in d of what the numerators, and the denominators, at two points do not share."""
    line = ring_of([DIMENSION])
    pairs = zip(parts(first), parts(second), strict=True)
    return tuple(int(parts(quotient(moved(a, line), moved(b, line)))[0].total_degree()) for a, b in pairs)


def _best_exchange(first: Rules, second: Rules, masters: Sequence[Integral]) -> tuple[Integral, Integral] | None:
    """Return the integral and the master whose exchange gains most; of equals, the earliest and the latest."""
    best, gain = None, 0
    for integral, value in first.items():
        for master in reversed(masters):
            if master in value and master in second[integral]:
                top, bottom = _mixed_degrees(value[master], second[integral][master])
                if bottom - top > gain:
                    best, gain = (integral, master), bottom - top
    return best


def _exchanged(rules: Rules, new: Integral, old: Integral) -> Rules:
    solved = (new - rules[new]) / rules[new][old] + old
    return {integral: substitute_rules(value, {old: solved}) for integral, value in rules.items()}


def report_mixed_denominators(
    solution: Solution,
    values: Mapping[str, RationalFunction],
    progress: Progress,
    spelled: Callable[[Integral], Integral],
) -> None:
    """Warn if the search has failed for these results."""
    dimension = values[DIMENSION].symbols if DIMENSION in values else (DIMENSION,)
    mixed = {master for value in solution.reductions for master, c in value.items() if is_mixed(c, dimension)}
    if mixed:
        names = ", ".join(str(spelled(master)) for master in solution.masters if master in mixed)
        progress.note(
            f"warning: found no fully factorized basis. The results are exact, but denominators that mix {DIMENSION} "
            f"with the kinematics remain in the coefficients of {names}"
        )


def is_mixed(function: RationalFunction, dimension: Sequence[str] = (DIMENSION,)) -> bool:
    """Tell whether the denominator Q is no product f(d) g(x): then Q(d,x) Q(d',x') ≠ Q(d,x') Q(d',x) at random points.

    >>> d, s = map(RationalFunction.symbol, "ds")
    >>> is_mixed(1 / (d * s - 4 * s)), is_mixed(1 / (d * s - 4))
    (False, True)
    """
    names, denominator, random = symbols_of(ring(function)), parts(function)[1], Random(0)
    if denominator.is_constant():
        return False
    points = [[random.getrandbits(60) for _ in names] for _ in range(2)]

    def value(i: int, j: int) -> int:
        return int(denominator(*(points[i if name in dimension else j][n] for n, name in enumerate(names))))

    return value(0, 0) * value(1, 1) != value(0, 1) * value(1, 0)

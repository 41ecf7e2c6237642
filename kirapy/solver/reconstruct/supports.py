"""Find which monomials occur in the polynomials on large grids, one variable at a time (Zippel).

With the later variables at random values, a polynomial has the monomials in the earlier ones that it has in general.
So each step interpolates in one more variable, and keeps the terms that are not zero. The last variable is left to the
reconstruction itself, whose check at a further point also shows a monomial that vanished here by chance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from kirapy.solver.reconstruct.arrays import Array
from kirapy.solver.reconstruct.grids import Group
from kirapy.solver.reconstruct.sample_plan import KEY_BITS, SamplePlan, least_work
from kirapy.solver.reconstruct.sparse import Support
from kirapy.solver.trace.nodes import Trace

FEWEST_VARIABLES = 5  # in fewer, the degrees in all subsets leave little of a grid empty
FEWEST_POINTS = 500  # of a grid that is worth a search
WORK_WORTH_A_SEARCH = 5 * 10**8  # multiply-adds on the grids, for one prime
SHARE_FOR_THE_SEARCH = 0.4  # of that work, for its largest step
MOST_FILLING = 0.5  # of the largest grid, for that to count as sparse
SHARE_UNTIL_IT_PAYS = 1 / 8  # of that budget: the most that is lost on dense polynomials
NEGLIGIBLE_WORK = 3 * 10**8  # that may always be lost, since among many variables the first few show no gaps
MOST_SAMPLES = 1 << 25  # of one step, which are in memory together


class Step(NamedTuple):
    """The samples of one group in one step of the search."""

    support: Support
    prime: int
    nodes: Array
    samples: Array


def occurring(_: Trace, step: Step) -> Array:
    """Return the monomials that any of the polynomials has. This can run on any worker."""
    coefficients = step.support.interpolated(step.prime, step.nodes, step.samples)
    monomials: Array = step.support.exponents()[coefficients.any(axis=0)]
    return monomials


def search_budget(groups: list[Group], trace: Trace) -> float:
    """Return the operations that a step of the search may take, or zero if none is worth trying."""
    if trace.variables < FEWEST_VARIABLES or len(groups[0].exponents) < FEWEST_POINTS:
        return 0
    box = np.max([group.bounds[: trace.variables] for group in groups], axis=0) + 1
    if prod(box.tolist()) * len(groups[0].exponents) >> KEY_BITS:
        return 0
    work = least_work(groups, trace)
    return SHARE_FOR_THE_SEARCH * work if work >= WORK_WORTH_A_SEARCH else 0


def thinned(
    groups: list[Group],
    trace: Trace,
    budget: float,
    take_step: Callable[[list[Group], SamplePlan], Iterator[tuple[int, Array]]],
) -> list[Group]:
    """Give the large groups their supports, if each step stays within the budget and they save work.

    `take_step` samples some groups, and yields the position of each with the monomials that occur in it.
    """
    large = [group for group in groups if len(group.exponents) >= FEWEST_POINTS]
    monomials = [np.zeros((1, trace.variables), np.int32) for _ in large]
    order, until_it_pays = _order(groups[0], trace), max(SHARE_UNTIL_IT_PAYS * budget, NEGLIGIBLE_WORK)
    largest, filling, work = groups[0].exponents, 1.0, least_work(groups, trace)
    full_solving = sum(_solving_if_full(group, order[-1]) for group in large)

    def extended(k: int, step: int) -> Group:
        support = Support(order[:step], monomials[k], order[step], int(large[k].bounds[order[step]]) + 1)
        return large[k]._replace(exponents=support.exponents(), support=support)

    for step, variable in enumerate(order[:-1]):
        involved = [k for k, group in enumerate(large) if group.bounds[variable]]
        if not involved:
            continue
        trials = [extended(k, step) for k in involved]
        # Each further variable is expected to thin the grid as much as the last one did. The samples then fall in
        # proportion to the final filling, and the Vandermonde systems to its square.
        before, filling = filling, len(monomials[0]) / np.count_nonzero(~largest[:, order[step:]].any(axis=1))
        final = filling * (filling / before) ** (len(order) - 1 - step)
        pays = final <= MOST_FILLING and final * work + final**2 * full_solving <= work
        allowed, solving = budget if pays else min(budget, until_it_pays), sum(group.solving for group in trials)
        if solving > allowed or sum(group.values for group in trials) > MOST_SAMPLES:
            return groups
        plan = SamplePlan(trials, trace)
        if solving + sum(plan.costs) > allowed:
            return groups
        until_it_pays -= solving + sum(plan.costs)
        for position, found in take_step(trials, plan):
            monomials[involved[position]] = found

    sparse = [extended(k, len(order) - 1) for k in range(len(large))]
    chosen = [new if len(new.exponents) < len(old.exponents) else old for new, old in zip(sparse, large, strict=True)]
    chosen = sorted(chosen + groups[len(large) :], key=lambda group: -len(group.exponents))
    return chosen if least_work(chosen, trace) + sum(group.solving for group in chosen) < work else groups


def _solving_if_full(group: Group, last: int) -> int:
    """Return the operations of the group's Vandermonde systems, if its grid had no gaps in the other variables."""
    monomials = group.exponents[group.exponents[:, last] == 0]
    return Support((), monomials, last, int(group.bounds[last]) + 1).operations(len(group.outputs))


def _order(group: Group, trace: Trace) -> tuple[int, ...]:
    """Each monomial is tried with all powers of the next variable. So those come last for which the grid is nearest to
    such a product, as it often is for the dimension. The very last is one whose further values are cheap to sample.
    """
    sizes = (group.exponents == 0).sum(axis=0) * (group.exponents.max(axis=0) + 1)
    if trace.moving:
        sizes[trace.moving.variable] = 0
    return tuple(np.argsort(-sizes, kind="stable").tolist())

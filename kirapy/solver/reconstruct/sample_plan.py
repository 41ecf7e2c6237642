"""Which outputs to evaluate at which points of the grids."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from kirapy.solver.memory import require
from kirapy.solver.reconstruct.arrays import Array
from kirapy.solver.reconstruct.grids import GridTooLarge, Group
from kirapy.solver.reconstruct.sampling import LANES, POINTS_A_COMPILATION, Batch
from kirapy.solver.reconstruct.sparse import powers
from kirapy.solver.trace.nodes import Trace

POINTS_A_BATCH = 2048  # or so many more as share the fixed part of the trace
FEWEST_POINTS_A_BATCH = 256
MOST_VALUES_A_BATCH = 1 << 22
MOST_WORK_A_BATCH = 10**10  # multiply-adds: some seconds, the most that a killed run loses
POINTS_WORTH_HOISTING = 2000  # at which all of the trace is evaluated
MOST_LENGTHENING = 1.1  # by hoisting: a table has many short lines, and each takes the fixed part too
KEY_BITS = 62  # a point is known by its position in the box around all grids
COSTS_MEASURED = 24  # batches; the others' costs are interpolated
BYTES_A_GRID_POINT, BYTES_A_SHARED_POINT = 24, 100  # while the plan is made


class SamplePlan:
    """The union of the groups' grids, cut into batches whose points serve much the same outputs.

    Most points are there for a few long coefficients, which need only a part of the trace. Groups with a support
    must agree in its stem. They share their points, since all take the powers of the same nodes.
    """

    def __init__(self, groups: list[Group], trace: Trace) -> None:
        shape = tuple(int(n) + 1 for n in np.max([group.bounds[: trace.variables] for group in groups], axis=0))
        supports = [group.support for group in groups if group.support]
        self._stem = supports[0].stem if supports else ()
        self._highest_power = max((len(support.monomials) for support in supports), default=1)
        shape += (self._highest_power,)
        if prod(shape) >> KEY_BITS:
            raise GridTooLarge
        sizes = np.array([len(group.exponents) for group in groups])
        size = sizes.sum() * BYTES_A_GRID_POINT + sizes.max() * BYTES_A_SHARED_POINT
        require(size, f"planning the samples at {sizes.max():,} points")
        own = [
            np.ravel_multi_index(tuple(group.support.places().T) if group.support else (*group.exponents.T, 0), shape)
            for group in groups
        ]
        keys = np.sort(np.concatenate(own), kind="stable")  # it merges sorted runs
        keys = keys[np.diff(keys, prepend=-1) > 0]
        places = [keys.searchsorted(group_keys).astype(np.int32) for group_keys in own]

        # Sort the points by the groups that need them, the smallest groups deciding first.
        wanted_by, demand = np.zeros(len(keys), np.uint64), np.zeros(len(keys), np.int64)
        for k, (group, place) in enumerate(zip(groups, places, strict=True)):
            wanted_by[place] |= np.uint64(1 << (k if k < 40 else 40 + (k - 40) * 24 // max(len(groups) - 40, 24)))
            demand[place] += len(group.outputs)

        # If much of the trace does not depend on one variable, the points of a line along it stay together.
        self._along, line = trace.moving.variable if trace.moving else None, np.arange(len(keys))
        if self._along is not None:
            stride = prod(shape[self._along + 1 :])
            _, line = np.unique(keys - keys // stride % shape[self._along] * stride, return_inverse=True)
            wanted_by, demand = _over_lines(np.bitwise_or, wanted_by, line), _over_lines(np.maximum, demand, line)
        order = np.lexsort([line, demand, wanted_by])
        self._exponents, rank = (
            np.array(np.unravel_index(keys[order], shape), np.int32),
            np.argsort(order).astype(np.int32),
        )
        self.points, self.lines = len(keys), int(line.max()) + 1

        fixed = trace.moving.fixed_share * (1 - self.lines / self.points) if trace.moving else 0
        most = int(min(POINTS_A_BATCH, MOST_WORK_A_BATCH // max(len(trace), 1)) / (1 - fixed))
        sizes = np.minimum(MOST_VALUES_A_BATCH // demand[order], most).clip(FEWEST_POINTS_A_BATCH) // LANES * LANES
        begins_line = np.diff(line[order], prepend=-1) != 0
        self._cuts = _cuts(sizes, begins_line)
        self._lines = np.add.reduceat(begins_line, self._cuts[:-1])  # in each batch

        # For each batch: (group, which of its points, where those are in the batch).
        self._shares: list[list[tuple[int, Array, Array]]] = [[] for _ in self._cuts[1:]]
        for k, place in enumerate(places):
            points = np.argsort(rank[place]).astype(np.int32)
            where = rank[place][points]
            edges = where.searchsorted(self._cuts)
            for b in np.flatnonzero(np.diff(edges)).tolist():
                part = slice(edges[b], edges[b + 1])
                self._shares[b].append((k, points[part], where[part] - self._cuts[b]))
        self.outputs = [np.concatenate([groups[k].outputs for k, _, _ in shares]) for shares in self._shares]
        self.costs = self.costs_with(trace)

    def costs_with(self, trace: Trace) -> list[float]:
        """Return the multiply-adds of each batch."""
        batches = np.arange(len(self.outputs))
        measured = batches[:: 1 + len(batches) // COSTS_MEASURED]
        lengths = np.interp(batches, measured, [trace.cost(self.outputs[b].tolist()) for b in measured])
        fixed = trace.moving.fixed_share if trace.moving and trace.moving.variable == self._along else 0
        points = (1 - fixed) * np.diff(self._cuts) + fixed * self._lines
        costs: list[float] = (lengths * (points + POINTS_A_COMPILATION)).tolist()
        return costs

    def batches(self, prime: int, nodes: Array) -> Iterator[Batch]:
        """Exponent e of variable i stands for its value nodes[i, e], which in a stem is raised to the point's power."""
        tables = {i: powers(prime, int(nodes[i, 0]), self._highest_power)[1:] for i in self._stem}
        for b, outputs in enumerate(self.outputs):
            places = self._exponents[:, self._cuts[b] : self._cuts[b + 1]]
            points, raised = np.take_along_axis(nodes, places[:-1], axis=1), np.flatnonzero(places[-1])
            for i, table in tables.items():
                points[i, raised] = table[places[-1, raised]]
            yield Batch(outputs, prime, points)

    def distribute(self, batch: int, samples: Array, values: list[Array]) -> None:
        """Put a batch's samples into each group's values [output, point]."""
        row = 0
        for k, points, where in self._shares[batch]:
            values[k][:, points] = samples[row : row + len(values[k]), where]
            row += len(values[k])


def hoisted_if_cheaper(trace: Trace, groups: list[Group]) -> Trace:
    """Return the trace in the form that is cheaper to sample on these grids, the largest of which comes first."""
    if len(groups[0].exponents) < POINTS_WORTH_HOISTING:
        return trace
    if (work := least_work(groups, trace)) < POINTS_WORTH_HOISTING * len(trace):
        return trace
    hoisted = trace.hoisted()
    return hoisted if len(hoisted) <= MOST_LENGTHENING * len(trace) and least_work(groups, hoisted) < work else trace


def least_work(groups: list[Group], trace: Trace) -> float:
    """Estimate the multiply-adds of sampling, as if each grid lay within the one before it.

    The n-th largest has points that serve n groups. Their cost is measured only where n is a power of two.
    """
    firsts = [(1 << k) - 1 for k in range(len(groups).bit_length())]
    points = -np.diff([_full_replays(groups[k], trace) for k in firsts], append=0)
    costs = [trace.cost(np.concatenate([group.outputs for group in groups[: k + 1]]).tolist()) for k in firsts]
    return float(points @ np.array(costs, float))


def _full_replays(group: Group, trace: Trace) -> float:
    """Count the points, of which all but the first of each line take only a part of the trace."""
    if not trace.moving:
        return len(group.exponents)
    variable, fixed = trace.moving
    return (1 - fixed) * len(group.exponents) + fixed * int(np.count_nonzero(group.exponents[:, variable] == 0))


def _cuts(sizes: Array, begins_line: Array) -> list[int]:
    """Cut the points into batches of at most the size that each allows. Whole lines fill the lanes, where enough fit.

    >>> _cuts(np.full(150, 64), np.arange(150) % 3 == 0)
    [0, 48, 96, 150]
    """
    cuts = [0]
    while (end := (first := cuts[-1]) + int(sizes[first : first + sizes[first]].min())) < len(sizes):
        tiles = np.flatnonzero(begins_line[first : end + 1])[LANES::LANES]
        cuts.append(first + int(tiles[-1]) if len(tiles) else end)
    return [*cuts, len(sizes)]


def _over_lines(combine: np.ufunc, values: Array, line: Array) -> Array:
    """Give each point the combined value of all points of its line."""
    combined = np.zeros_like(values)
    combine.at(combined, line, values)
    return np.asarray(combined[line])

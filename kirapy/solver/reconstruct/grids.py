"""Interpolation grids: the exponents that a polynomial's degrees in each subset of its variables allow."""

from __future__ import annotations

from math import comb
from typing import NamedTuple

import numpy as np

from kirapy.solver.memory import require, tightest_limit
from kirapy.solver.reconstruct.arrays import Array
from kirapy.solver.reconstruct.sparse import Support

MOST_POINTS = 10**8
LEAST_FILLING = 0.6  # of a shared grid, by each polynomial on it
NEGLIGIBLE_POINTS = 64
POINTS_FOLLOWED = 1000  # to estimate the size of a grid


class GridTooLarge(Exception):
    """The points of the grid are too many to be numbered."""


def grid(subsets: Array, bounds: Array) -> Array:
    """Return, sorted, all e ≥ 0 with Σ_{i ∈ S} e_i ≤ bound(S).

    >>> grid(np.array([[1, 0], [1, 1]]), np.array([1, 2])).tolist()
    [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1]]
    """
    points = np.zeros((1, subsets.shape[1]), np.int32)
    for variable in range(subsets.shape[1]):
        room = _room(points[:, :variable], subsets, bounds)
        points = np.repeat(points, room, axis=0)
        points[:, variable] = np.arange(len(points)) - np.repeat(np.cumsum(room) - room, room)
    return points


def grid_size(subsets: Array, bounds: Array) -> float:
    """Estimate the length of `grid` without building it: evenly spaced points stand for the others.

    >>> grid_size(np.array([[1, 0], [1, 1]]), np.array([1, 2]))
    5.0
    """
    points, size = np.zeros((1, 0), np.int32), 1.0
    for _ in range(subsets.shape[1]):
        ends = np.cumsum(room := _room(points, subsets, bounds))
        size *= int(ends[-1]) / len(points)
        count = min(int(ends[-1]), POINTS_FOLLOWED)
        chosen = (2 * np.arange(count) + 1) * ends[-1] // (2 * count)
        parents = ends.searchsorted(chosen, "right")
        points = np.column_stack([points[parents], chosen - (ends - room)[parents]])
    return size


def _room(points: Array, subsets: Array, bounds: Array) -> Array:
    """Count the values that the next variable can take at each point of the earlier ones."""
    variable = points.shape[1]
    limiting = subsets[:, variable] > 0
    return np.asarray((bounds[limiting] + 1 - points @ subsets[limiting, :variable].T).min(axis=1))


class Group(NamedTuple):
    """Outputs that are interpolated on one grid, or on one support within it."""

    bounds: Array
    exponents: Array
    outputs: Array
    support: Support | None = None

    @property
    def values(self) -> int:
        return len(self.outputs) * len(self.exponents)

    @property
    def solving(self) -> int:
        """The operations of its Vandermonde systems, for one prime."""
        return self.support.operations(len(self.outputs)) if self.support else 0


def grouped(subsets: Array, bounds: Array) -> list[Group]:
    """Let outputs, one for each row of `bounds`, share a grid that they nearly fill. The largest comes first."""
    shapes, shape_of = np.unique(bounds, axis=0, return_inverse=True)
    volumes = np.exp(np.log(shapes + 1.0).mean(axis=1) * subsets.shape[1])  # in proportion to the sizes, roughly
    leader = np.full(len(shapes), -1)
    leaders = []
    for shape in np.argsort(-volumes, kind="stable"):
        if leader[shape] < 0:
            close = np.flatnonzero((leader < 0) & (volumes + NEGLIGIBLE_POINTS >= LEAST_FILLING * volumes[shape]))
            leader[close[(shapes[close] <= shapes[shape]).all(axis=1)]] = shape
            leaders.append(shape)
    _check_size(subsets, shapes[leaders])
    of_output = leader[shape_of.ravel()]
    groups = [Group(shapes[k], grid(subsets, shapes[k]), np.flatnonzero(of_output == k)) for k in leaders]
    return sorted(groups, key=lambda group: -len(group.exponents))


def _check_size(subsets: Array, shapes: Array) -> None:
    """A point has four bytes for each variable. While a grid is built, it is there up to twice, with its counts."""
    variables = subsets.shape[1]
    width, boxes = 4 * variables, np.prod(shapes[:, :variables] + 1.0, axis=1)
    most = [min(box, comb(int(bounds[-1]) + variables, variables)) for box, bounds in zip(boxes, shapes, strict=True)]
    if max(most) <= MOST_POINTS and sum(most) * (2 * width + 8) < tightest_limit().room:
        return  # a closer look takes half as long as building small grids
    sizes = [grid_size(subsets, bounds) for bounds in shapes]
    require(sum(sizes) * width + max(sizes) * (width + 8), f"interpolating on {max(sizes):,.0f} points")
    if max(sizes) > MOST_POINTS:
        raise GridTooLarge

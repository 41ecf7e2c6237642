"""Interpolation grids: the exponents that a polynomial's degrees in each subset of its variables allow."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from kirapy.solver.field import Array

ALL_SUBSETS_UP_TO = 5  # variables
MOST_POINTS = 10**8
MOST_VALUES = 10**10
LEAST_FILLING = 0.7  # of a shared grid, by each polynomial on it
NEGLIGIBLE_POINTS = 64


class GridTooLarge(Exception):
    """The grid would not fit in memory."""


def variable_subsets(count: int) -> Array:
    """Return the subsets whose degrees are measured, as rows of 0 and 1. They grow from each variable to all."""
    sizes = [size for size in range(1, count + 1) if count <= ALL_SUBSETS_UP_TO or size <= 2 or size >= count - 1]
    chosen = [subset for size in sizes for subset in combinations(range(count), size)]
    return np.array([[i in subset for i in range(count)] for subset in chosen], np.int32)


def _room(subsets: Array, bounds: Array, exponents: Array) -> Array:
    """Count the exponents that the next variable can take after each row of earlier ones."""
    done = exponents.shape[1]
    room = np.full(len(exponents), np.iinfo(np.int32).max)
    for subset, bound in zip(subsets, bounds, strict=True):
        if subset[done]:
            np.minimum(room, bound + 1 - exponents @ subset[:done], out=room)
    return room


def grid(subsets: Array, bounds: Array, variables: int | None = None) -> Array:
    """Return, sorted, all e ≥ 0 with Σ_{i ∈ S} e_i ≤ bound(S), or their projection on the first `variables`.

    >>> grid(np.array([[1, 0], [1, 1]]), np.array([1, 2])).tolist()
    [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1]]
    """
    exponents = np.zeros((1, 0), np.int32)
    for _ in range(subsets.shape[1] if variables is None else variables):
        room = _room(subsets, bounds, exponents)
        if room.sum() > MOST_POINTS:
            raise GridTooLarge
        last = np.arange(room.sum()) - np.repeat(np.cumsum(room) - room, room)
        exponents = np.column_stack([np.repeat(exponents, room, axis=0), last.astype(np.int32)])
    return exponents


def grid_size(subsets: Array, bounds: Array) -> int:
    size = int(_room(subsets, bounds, grid(subsets, bounds, subsets.shape[1] - 1)).sum())
    if size > MOST_POINTS:
        raise GridTooLarge
    return size


@dataclass
class Group:
    """Outputs that are interpolated on one grid."""

    bounds: Array
    exponents: Array
    outputs: Array

    @property
    def values(self) -> int:
        return len(self.outputs) * len(self.exponents)


def grouped(subsets: Array, bounds: Array) -> list[Group]:
    """Let outputs, one for each row of `bounds`, share a grid that they nearly fill. The largest comes first."""
    shapes, shape_of = np.unique(bounds, axis=0, return_inverse=True)
    sizes = np.array([grid_size(subsets, shape) for shape in shapes])
    if sizes[shape_of.ravel()].sum() > MOST_VALUES:
        raise GridTooLarge
    leader = np.full(len(shapes), -1)
    leaders = []
    for shape in np.argsort(-sizes, kind="stable"):
        if leader[shape] < 0:
            close = sizes + NEGLIGIBLE_POINTS >= LEAST_FILLING * sizes[shape]
            leader[(leader < 0) & close & (shapes <= shapes[shape]).all(axis=1)] = shape
            leaders.append(shape)
    of_output = leader[shape_of.ravel()]
    return [Group(shapes[shape], grid(subsets, shapes[shape]), np.flatnonzero(of_output == shape)) for shape in leaders]

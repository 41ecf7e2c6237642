"""Record the solution of a filtered system as a trace.

The equations A and the targets T form the matrix [[A, A_masters], [T, T_masters]], whose Schur complement
T_masters − T A⁻¹ A_masters holds the coefficients. Any order of pivots in A gives it, but at very different cost.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kirapy import kernel
from kirapy.solver.field import Array
from kirapy.solver.system import Rows, System
from kirapy.solver.trace import Trace, TraceBuilder
from kirapy.solver.variables import Variables

BORDER = -1
UNLIMITED = 1 << 62


@dataclass(frozen=True)
class Recording:
    """Output k of the trace is the coefficient of column `master[k]` in `target[k]`."""

    trace: Trace
    target: Array
    master: Array


def record(system: System, masters: Array, variables: Variables, strategies: Iterable[str]) -> Recording:
    """Record each strategy and return the shortest trace.

    - "sparse" takes the pivot that costs the fewest multiplications (Markowitz), wherever it is.
    - "upward" and "downward" do so sector by sector. The first suits many targets, the second few.
    - "laporta" is the Kira paper's order: equation by equation, each solved for its most complicated integral.
    """
    pivots = system.echelon.pivots()
    # An integral that is neither solved for nor a master cancels in the end, so it may as well be zero.
    columns = np.full(len(system.block), -1, np.int32)
    columns[np.concatenate([masters, np.sort(pivots)])] = np.arange(len(masters) + len(pivots))
    rows = Rows.stacked([system.equations, system.targets]).renumbered(columns)
    inputs, left, right = _inputs(rows, variables)
    point = system.coefficients.point
    values = np.array(inputs.node_values(variables.values(point), point.prime), np.uint64)
    best, limit = None, UNLIMITED
    for strategy in strategies:
        stage = {
            "sparse": np.zeros(len(pivots)),
            "upward": system.block[pivots],
            "downward": system.block.max() - system.block[pivots],
            "laporta": np.arange(len(pivots)),
        }[strategy]
        row_stage = np.concatenate([stage, np.full(len(system.targets), BORDER)]).astype(np.int32)
        column_stage = np.concatenate([np.full(len(masters), BORDER), stage[np.argsort(pivots)]]).astype(np.int32)
        found = kernel.record(point.prime, values, rows.row, rows.column, left, right, row_stage, column_stage, limit)
        if found:
            start, new_left, new_right, row, column, outputs = found
            order = np.lexsort([-column, row])
            trace = inputs.extended(start, new_left, new_right, outputs).pruned(order)
            if best is None or len(trace) < len(best.trace):
                best = Recording(trace, row[order] - len(pivots), masters[column[order]])
                limit = len(left) + 3 * len(trace)  # pruning seldom removes more than two thirds
    assert best is not None  # the first strategy has no limit
    return best


def _inputs(rows: Rows, variables: Variables) -> tuple[Trace, Array, Array]:
    """Return a trace of the coefficients, and for each term the nodes of its coefficient and its multiplier."""
    multipliers, multiplier = np.unique(rows.multiplier, return_inverse=True)
    numbers, number = np.unique(rows.coefficient, return_inverse=True)
    fractions = [variables.fractions[n] for n in numbers.tolist()]
    integers = [c for fraction in fractions for terms in fraction for c in terms.coefficients]
    builder = TraceBuilder(len(variables), [*multipliers.tolist(), *integers])
    nodes = [
        builder.product(builder.polynomial(top), builder.inverse(builder.polynomial(bottom)))
        for top, bottom in fractions
    ]
    constants = np.array([builder.constant(m) for m in multipliers.tolist()], np.int32)
    return builder.finish([]), np.array(nodes, np.int32)[number], constants[multiplier]

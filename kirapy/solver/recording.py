"""Record the solution of a filtered system as a trace.

The equations A and the targets T form the matrix [[A, A_masters], [T, T_masters]], whose Schur complement
T_masters − T A⁻¹ A_masters holds the coefficients. Any order of pivots in A gives it, but at very different cost.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cached_property
from math import comb
from random import Random
from typing import NamedTuple

import numpy as np

from kirapy import kernel
from kirapy.errors import KirapyError
from kirapy.solver.field import SAMPLE_BITS, Array, primes
from kirapy.solver.system import Rows, System
from kirapy.solver.threads import in_threads
from kirapy.solver.trace import Trace, TraceBuilder
from kirapy.solver.variables import Variables

BORDER = -1
UNLIMITED = 1 << 62
FEW_TARGETS = 40
NEGLIGIBLE_LENGTH = 300  # multiply-adds
NODES_SAMPLED = 400
TERMS_OF_OVERHEAD = 500  # the interpreter's share of each product


class _Recording(NamedTuple):
    trace: Trace
    target: Array
    master: Array


class Recorder:
    """Records traces in several orders of pivots. In each, output k is the coefficient of `master[k]` in `target[k]`.

    - "laporta" is the Kira paper's order: equation by equation, each solved for its most complicated integral.
    - "sparse" takes the pivot that costs the fewest multiplications (Markowitz), wherever it is.
    - "upward" and "downward" do so sector by sector. The first suits many targets, the second few.
    """

    def __init__(self, system: System, masters: Array, variables: Variables, threads: int) -> None:
        self._threads = threads
        self._system, self._masters, self._pivots = system, masters, system.echelon.pivots()
        # An integral that is neither solved for nor a master cancels in the end, so it may as well be zero.
        columns = np.full(len(system.block), -1, np.int32)
        columns[np.concatenate([masters, np.sort(self._pivots)])] = np.arange(len(masters) + len(self._pivots))
        self._rows = Rows.stacked([system.equations, system.targets]).renumbered(columns)
        self._inputs, self._left, self._right = _inputs(self._rows, variables)
        point = system.coefficients.point
        self._values = np.array(self._inputs.node_values(variables.values(point), point.prime), np.uint64)
        order = "downward" if len(system.targets) <= FEW_TARGETS else "laporta"
        if not (first := self._record(order, UNLIMITED)):
            raise KirapyError("the elimination is too long to be recorded.\nReduce fewer integrals at a time.")
        self._traces = {order: first.trace}
        self.target, self.master = first.target.tolist(), first.master.tolist()
        self.symbolic_cost = cache(_symbolic_cost)

    @cached_property
    def shortest(self) -> Trace:
        """The best trace to replay."""
        return self._shortest_with(["laporta"] if len(self._system.targets) <= FEW_TARGETS else ["upward", "downward"])

    @cached_property
    def gentlest(self) -> Trace:
        """The best trace to evaluate symbolically: what counts there is how the intermediate expressions swell."""
        shortest = self._shortest_with(["upward", "sparse", "laporta", "downward"], slack=8)
        if len(shortest) <= NEGLIGIBLE_LENGTH:
            return shortest
        traces = list(self._traces.values())
        return traces[int(np.argmin(in_threads(self.symbolic_cost, traces, self._threads)))]

    def _shortest_with(self, orders: list[str], slack: int = 2) -> Trace:
        """Record further orders. One that grows to `slack` times the shortest is given up."""
        if (shortest := min(map(len, self._traces.values()))) > NEGLIGIBLE_LENGTH:
            new = [order for order in orders if order not in self._traces]
            limit = 2 * len(self._left) + slack * shortest
            recordings = in_threads(lambda order: self._record(order, limit), new, self._threads)
            self._traces |= {order: found.trace for order, found in zip(new, recordings, strict=True) if found}
        return min(self._traces.values(), key=len)

    def _record(self, order: str, limit: int) -> _Recording | None:
        system, pivots, rows = self._system, self._pivots, self._rows
        stage = {
            "laporta": np.arange(len(pivots)),
            "sparse": np.zeros(len(pivots)),
            "upward": system.block[pivots],
            "downward": system.block.max() - system.block[pivots],
        }[order]
        row_stage = np.concatenate([stage, np.full(len(system.targets), BORDER)]).astype(np.int32)
        column_stage = np.concatenate([np.full(len(self._masters), BORDER), stage[np.argsort(pivots)]]).astype(np.int32)
        prime, entries = system.coefficients.point.prime, (rows.row, rows.column, self._left, self._right)
        if not (found := kernel.record(prime, self._values, *entries, row_stage, column_stage, limit)):
            return None
        start, left, right, row, column, outputs = found
        ranking = np.lexsort([-column, row])
        trace = self._inputs.extended(start, left, right, outputs).pruned(ranking)
        return _Recording(trace, row[ranking] - len(pivots), self._masters[column[ranking]])


def _symbolic_cost(trace: Trace) -> float:
    """Estimate the terms that all sums handle, from the degrees of a sample of nodes on a random line."""
    from kirapy.solver.lines import Lines, degrees

    random = Random(0)
    terms = np.linspace(0, len(trace) - 1, NODES_SAMPLED).astype(int)
    nodes = trace.leaves + trace.start.searchsorted(terms, "right") - 1
    lines = Lines(next(primes(SAMPLE_BITS, random)), random, 1)
    origin, direction = lines.random(2, 1, trace.variables)
    tops, _ = lines.fractions(replace(trace, outputs=nodes.astype(np.int32)), np.arange(len(nodes)), origin, direction)
    sizes = [comb(degree + trace.variables, trace.variables) for degree in degrees(tops[:, 0]).tolist()]
    return len(trace) * (TERMS_OF_OVERHEAD + sum(sizes) / len(sizes))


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

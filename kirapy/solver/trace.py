"""Traces: straight-line programs of sums of products and negative inverses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kirapy import kernel
from kirapy.solver.field import Array, UnluckyPoint
from kirapy.solver.variables import Terms

ONE = 0  # the node of the constant 1
NEGATIVE_INVERSE = -1


@dataclass(eq=False, repr=False)
class Trace:
    """The leaves are the integer `constants`, then the variables. Each further node n is Σ left[k]·right[k] over
    start[n] ≤ k < start[n+1], or −1/left[k] if right[k] is NEGATIVE_INVERSE.
    """

    constants: tuple[int, ...]
    variables: int
    start: Array
    left: Array
    right: Array
    outputs: Array

    @property
    def leaves(self) -> int:
        return len(self.constants) + self.variables

    def __len__(self) -> int:
        """The number of multiply-adds."""
        return len(self.left)

    @cached_property
    def digest(self) -> str:
        from hashlib import blake2b

        digest = blake2b(f"{[hex(c) for c in self.constants]} {self.variables} {len(self)}".encode(), digest_size=16)
        for array in (self.start, self.left, self.right, self.outputs):
            digest.update(array.astype("<i8").tobytes())
        return digest.hexdigest()

    @cached_property
    def last_uses(self) -> list[int]:
        """For each node the last one that needs it, or −1 for an output. Entry NEGATIVE_INVERSE is spare."""
        users = np.repeat(np.arange(self.leaves, self.leaves + len(self.start) - 1), np.diff(self.start))
        last = np.zeros(self.leaves + len(self.start), np.int64)
        for operands in (self.left, self.right):
            np.maximum.at(last, operands, users)
        last[self.outputs] = -1
        return list(last.tolist())

    def nodes(self, first: int = 0) -> Iterator[tuple[int, list[int], list[int]]]:
        """Yield each node after the leaves, from `first` on, with its left and right operands."""
        start, left, right = self.start.tolist(), self.left.tolist(), self.right.tolist()
        for n in range(max(first - self.leaves, 0), len(start) - 1):
            yield self.leaves + n, left[start[n] : start[n + 1]], right[start[n] : start[n + 1]]

    def needed(self, chosen: Array) -> Array:
        """Mark the nodes that the outputs at the positions `chosen` depend on."""
        return kernel.needed_nodes(self.leaves, self.start, self.left, self.right, self.outputs[chosen]).view(bool)

    def cost(self, chosen: Array) -> int:
        """Count the multiply-adds of some outputs."""
        return int(np.diff(self.start)[self.needed(chosen)[self.leaves :]].sum())

    def pruned(self, chosen: Array) -> Trace:
        """Keep the outputs at the positions `chosen`, and what they need."""
        needed = self.needed(chosen)
        needed[: self.leaves] = True
        new = np.append(np.cumsum(needed) - 1, NEGATIVE_INVERSE).astype(np.int32)
        lengths, inner = np.diff(self.start), needed[self.leaves :]
        terms, start = np.repeat(inner, lengths), np.concatenate([[0], np.cumsum(lengths[inner])])
        left, right, outputs = new[self.left[terms]], new[self.right[terms]], new[self.outputs[chosen]]
        return replace(self, start=start, left=left, right=right, outputs=outputs)

    def extended(self, start: Array, left: Array, right: Array, outputs: Array) -> Trace:
        """Append nodes, and choose new outputs."""
        return replace(
            self,
            start=np.concatenate([self.start, self.start[-1] + start[1:]]),
            left=np.concatenate([self.left, left]),
            right=np.concatenate([self.right, right]),
            outputs=outputs,
        )

    def node_values(self, point: Sequence[int], prime: int) -> list[int]:
        """Evaluate every node at one point in plain Python: the readable twin of the kernel's replay."""
        values = [c % prime for c in self.constants] + list(point)
        for _, left, right in self.nodes():
            if right[0] != NEGATIVE_INVERSE:
                values.append(sum(values[a] * values[b] for a, b in zip(left, right, strict=True)) % prime)
            elif values[left[0]]:
                values.append(pow(-values[left[0]], -1, prime))
            else:
                raise UnluckyPoint
        return values


class TraceBuilder:
    """Appends polynomials and products to a trace. `constants` are all the integers that this will need."""

    def __init__(self, variables: int, constants: Iterable[int], base: Trace | None = None) -> None:
        old = (1,) if base is None else base.constants
        self._constants = {c: node for node, c in enumerate(dict.fromkeys([*old, -1, *map(int, constants)]))}
        empty = np.zeros(0, np.int32)
        if base is None:
            base = Trace(old, variables, np.zeros(1, np.int64), empty, empty, empty)
        added = len(self._constants) - len(old)
        left, right, outputs = (
            a + added * (a >= len(old)).astype(np.int32) for a in (base.left, base.right, base.outputs)
        )
        self.base = Trace(tuple(self._constants), variables, base.start, left, right, outputs)
        self._nodes: dict[tuple[tuple[int, int], ...], int] = {}

    def constant(self, value: int) -> int:
        return self._constants[int(value)]

    def sum(self, terms: Iterable[tuple[int, int]]) -> int:
        key = tuple(terms)
        return self._nodes.setdefault(key, self.base.leaves + len(self.base.start) - 1 + len(self._nodes))

    def product(self, a: int, b: int) -> int:
        return a + b if ONE in (a, b) else self.sum([(min(a, b), max(a, b))])

    def inverse(self, node: int) -> int:
        return ONE if node == ONE else self.product(self.constant(-1), self.sum([(node, NEGATIVE_INVERSE)]))

    def power(self, node: int, exponent: int) -> int:
        if exponent < 0:
            return self.power(self.inverse(node), -exponent)
        if exponent < 2:
            return node if exponent else ONE
        return self.product(self.power(node, exponent // 2), self.power(node, exponent - exponent // 2))

    def monomial(self, powers: Iterable[tuple[int, int]]) -> int:
        """Return Π node^exponent. Products that start alike share their first nodes."""
        result = ONE
        for node, exponent in powers:
            result = self.product(result, self.power(node, exponent))
        return result

    def polynomial(self, terms: Terms) -> int:
        first = len(self._constants)
        products = [
            (self.monomial((first + i, e) for i, e in enumerate(exponents) if e), self.constant(c))
            for exponents, c in zip(terms.exponents.tolist(), terms.coefficients, strict=True)
        ]
        if len(products) == 1:
            return self.product(*products[0])
        return self.sum(products or [(ONE, ONE), (self.constant(-1), ONE)])

    def finish(self, outputs: Sequence[int]) -> Trace:
        left, right = np.array([term for node in self._nodes for term in node], np.int32).reshape(-1, 2).T
        start = np.cumsum([0, *map(len, self._nodes)])
        return self.base.extended(start, left, right, np.array(outputs, np.int32))

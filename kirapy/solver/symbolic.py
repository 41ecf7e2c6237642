"""Evaluate a trace exactly, over rational functions with factored denominators.

A value is N · Π f_i^n_i with irreducible f_i. Only pivots are ever factored, a product adds exponents, and a sum needs
trial divisions in place of a gcd. As in the Kira paper, a sum always adds its two shortest terms first.
"""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from functools import lru_cache
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz
from flint.utils.flint_exceptions import DomainError

from kirapy.solver.field import UnluckyPoint
from kirapy.solver.problem import Checkpoints
from kirapy.solver.trace import NEGATIVE_INVERSE, Trace
from kirapy.solver.variables import Factored, Terms, terms_of

Powers = dict[int, int]  # the exponent of each factor, by its number
Value = tuple[Any, Powers]  # the first is an fmpq_mpoly

SECONDS_BETWEEN_CHECKPOINTS = 30


class FactoredField:
    """The arithmetic of values, with the list of factors that they share."""

    def __init__(self, variables: int) -> None:
        self.ring = fmpq_mpoly_ctx.get(("y", variables), "lex")
        self.factors: list[Any] = []
        self._numbers: dict[str, int] = {}
        self._expanded = lru_cache(maxsize=1 << 14)(self._multiplied)

    def number(self, factor: Any) -> int:
        number = self._numbers.setdefault(str(factor), len(self.factors))
        if number == len(self.factors):
            self.factors.append(factor)
        return number

    def negative_inverse(self, value: Value) -> Value:
        numerator, old = value
        if numerator.is_zero():
            raise UnluckyPoint
        content, factors = numerator.factor()
        powers = {number: -power for number, power in old.items()}
        for factor, power in factors:
            number = self.number(factor)
            powers[number] = powers.get(number, 0) - int(power)
        return self.ring.constant(-1 / content), {number: power for number, power in powers.items() if power}

    def sum_of_products(self, pairs: list[tuple[Value, Value]]) -> Value:
        # Terms with the same factors add without any multiplication.
        alike: dict[frozenset[tuple[int, int]], Value] = {}
        for (a, first), (b, second) in pairs:
            powers = _product(first, second)
            key = frozenset(powers.items())
            alike[key] = (alike[key][0] + a * b if key in alike else a * b), powers
        serial = count()
        terms = [(len(numerator), next(serial), numerator, powers) for numerator, powers in alike.values()]
        heapify(terms)
        while len(terms) > 1:
            numerator, powers = self._add(heappop(terms)[2:], heappop(terms)[2:])
            heappush(terms, (len(numerator), next(serial), numerator, powers))
        return self._cancelled(*terms[0][2:])

    def _add(self, first: Value, second: Value) -> Value:
        (a, of_a), (b, of_b) = first, second
        common, lacking_a, lacking_b = {}, [], []
        for number in sorted(of_a.keys() | of_b.keys()):
            low, high = of_a.get(number, 0), of_b.get(number, 0)
            if low > high:
                lacking_a.append((number, low - high))
                low = high
            elif low < high:
                lacking_b.append((number, high - low))
            if low:
                common[number] = low
        if lacking_a:
            a = a * self._expanded(tuple(lacking_a))
        if lacking_b:
            b = b * self._expanded(tuple(lacking_b))
        return a + b, common

    def _cancelled(self, numerator: Any, powers: Powers) -> Value:
        if numerator.is_zero():
            return numerator, {}
        if numerator.is_constant():
            return numerator, powers
        left = {}
        for number, power in powers.items():
            try:
                while power < 0:
                    numerator = numerator / self.factors[number]
                    power += 1
            except DomainError:
                pass
            if power:
                left[number] = power
        return numerator, left

    def _multiplied(self, powers: tuple[tuple[int, int], ...]) -> Any:
        number, power = powers[-1]
        last = self.factors[number] ** power
        return self._expanded(powers[:-1]) * last if len(powers) > 1 else last

    def factored(self, value: Value) -> Factored:
        numerator, powers = value
        exponents, coefficients = terms_of(numerator)
        divisor = fmpz(1)
        for denominator in {c.q for c in coefficients}:
            divisor = divisor.lcm(denominator)
        integers = [c.p * (divisor // c.q) for c in coefficients]
        named = tuple((str(self.factors[number]), power) for number, power in sorted(powers.items()))
        return Factored(Terms(exponents, integers), int(divisor), named)


def _product(first: Powers, second: Powers) -> Powers:
    if not first or not second:
        return first or second
    powers = first.copy()
    for number, power in second.items():
        if total := powers.get(number, 0) + power:
            powers[number] = total
        else:
            del powers[number]
    return powers


class SymbolicRun:
    """An evaluation that can stop and go on, also in another process."""

    def __init__(self, trace: Trace, checkpoints: Checkpoints | None = None) -> None:
        self.trace, self._checkpoints = trace, checkpoints
        self._field = FactoredField(trace.variables)
        ring = self._field.ring
        leaves: list[Value] = [(ring.constant(c), {}) for c in trace.constants]
        leaves += [(ring.constant(1), {self._field.number(variable): 1}) for variable in ring.gens()]
        self._values = dict(enumerate(leaves))
        self._next = trace.leaves
        self.done = 0  # multiply-adds
        if checkpoints and (saved := checkpoints.load(self._key)):
            self._restore(saved)

    def run(self, go_on: Callable[[], bool] = lambda: True) -> bool:
        """Evaluate until `go_on`, which is asked now and then, says no. Return whether the trace is finished."""
        values, field, last_use = self._values, self._field, self.trace.last_uses
        saved = time.monotonic()
        for node, left, right in self.trace.nodes(self._next):
            if right[0] == NEGATIVE_INVERSE:
                values[node] = field.negative_inverse(values[left[0]])
            else:
                values[node] = field.sum_of_products([(values[a], values[b]) for a, b in zip(left, right, strict=True)])
            for operand in (*left, *right):
                if last_use[operand] == node:
                    values.pop(operand, None)
            self._next, self.done = node + 1, self.done + len(left)
            if self._checkpoints and time.monotonic() - saved > SECONDS_BETWEEN_CHECKPOINTS:
                self._checkpoints.save(self._key, self._state())
                saved = time.monotonic()
            if not go_on():
                return False
        return True

    def output(self, position: int) -> Factored:
        value = self._values[int(self.trace.outputs[position])]
        if value[0].is_zero():
            raise UnluckyPoint
        return self._field.factored(value)

    @property
    def _key(self) -> str:
        return f"symbolic-{self.trace.digest}"

    def _state(self) -> bytes:
        values = [(node, str(numerator), list(powers.items())) for node, (numerator, powers) in self._values.items()]
        return json.dumps([self._next, self.done, list(map(str, self._field.factors)), values]).encode()

    def _restore(self, state: bytes) -> None:
        self._next, self.done, factors, values = json.loads(state)
        for text in factors:
            self._field.number(fmpq_mpoly(text, self._field.ring))
        self._values = {node: (fmpq_mpoly(text, self._field.ring), dict(powers)) for node, text, powers in values}

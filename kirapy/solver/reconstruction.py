"""Reconstruct the outputs of a trace from samples modulo primes.

With the denominators multiplied out, every output is a polynomial. Its degrees give a grid, Newton's method gives its
coefficients modulo a prime, and further primes go only to the outputs whose coefficients do not lift yet.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import gcd
from random import Random
from typing import NamedTuple

import numpy as np

from kirapy import kernel
from kirapy.algebra.rings import Ring
from kirapy.solver.cluster import Workers
from kirapy.solver.denominators import FactorSearch, without_factors
from kirapy.solver.field import SAMPLE_BITS, Array, UnluckyPoint, primes, random_residues
from kirapy.solver.grids import Group, grouped, variable_subsets
from kirapy.solver.lifting import guess_polynomials, integers, reduced
from kirapy.solver.lines import degrees
from kirapy.solver.problem import Settings
from kirapy.solver.sample_plan import SamplePlan
from kirapy.solver.sampling import LANES, in_threads, replay, sample, sample_batches, seconds_a_point
from kirapy.solver.trace import Trace
from kirapy.solver.variables import Factored, Terms

VALUES_LIFTED_AT_ONCE = 1 << 17

# For the forecast, as measured on the jobs in benchmarks/.
USUAL_PRIMES = 1.5  # in cost: later primes serve fewer outputs
SECONDS_A_PRODUCT, SECONDS_A_TERM, SECONDS_AN_OUTPUT = 1e-9, 4e-6, 5e-4
BYTES_A_TERM, BYTES_A_POINT = 100, 600


class Forecast(NamedTuple):
    points: int  # for the first prime
    seconds: float
    memory: int  # bytes


class Reconstruction:
    """Planning, on construction, takes a few lines of samples. `run` does the work."""

    def __init__(self, trace: Trace, ring: Ring, random: Random, settings: Settings) -> None:
        self._random, self._settings = random, settings
        self._primes = primes(SAMPLE_BITS, random)
        search = FactorSearch(trace, ring, self._primes, random, settings.parallel)
        self._powers = search.run()
        self._names = [str(factor) for factor in search.factors]
        self.trace = without_factors(trace, search.factors, self._powers)
        self._subsets = variable_subsets(trace.variables)
        self._groups = grouped(self._subsets, self._degree_bounds(search))
        self._plan = SamplePlan(self._groups, self.trace)
        self._workers = Workers(settings.executor, self.trace, replay, settings.parallel) if settings.executor else None

    def forecast(self) -> Forecast:
        """Time a few points, and assume the usual need for primes."""
        work, values = sum(self._plan.costs), sum(group.values for group in self._groups)
        seconds = work * SECONDS_A_PRODUCT
        if seconds > 1:
            seconds = work * seconds_a_point(self.trace) / len(self.trace)
        threads = self._workers.count() if self._workers else self._settings.parallel
        seconds = (
            USUAL_PRIMES * seconds / threads + values * SECONDS_A_TERM + len(self.trace.outputs) * SECONDS_AN_OUTPUT
        )
        return Forecast(self._plan.points, seconds, values * BYTES_A_TERM + self._plan.points * BYTES_A_POINT)

    def _degree_bounds(self, search: FactorSearch) -> Array:
        """A line along which only a subset of the variables moves shows the total degree in that subset."""
        bounds = np.tile(search.degree[:, None], len(self._subsets)).astype(np.int32)
        directions = self._subsets[:-1].astype(np.uint64) * search.direction
        counts = np.maximum(LANES // 2, 1 << np.ceil(np.log2(search.degree + 1)).astype(int))
        for count in np.unique(counts) if len(directions) else ():
            outputs = np.flatnonzero(counts == count)
            origins = np.broadcast_to(search.origin, directions.shape)
            count = int(search.degree[outputs].max()) + 1
            bounds[outputs, :-1] = degrees(search.lines.polynomials(self.trace, outputs, origins, directions, count))
        return bounds

    def run(self) -> Iterator[tuple[int, Factored]]:
        """Yield each output when it is finished."""
        groups, used, next_lift = self._groups, [], 1
        residues: list[list[Array]] = [[] for _ in groups]  # [group, prime][output, exponent]
        check = _Check(self.trace, next(self._primes), self._random)
        while groups:
            used.append(next(self._primes))
            for known, new in zip(residues, self._interpolated(groups, used), strict=True):
                known.append(new)
            # The cost of a lift grows with the square of the primes, so with many of them it is tried less often.
            if len(used) < next_lift:
                continue
            next_lift = len(used) + 1 + len(used) // 8
            self._settings.progress.stage("Lifting to rational numbers", sum(group.values for group in groups))
            unfinished = []
            for group, known in zip(groups, residues, strict=True):
                left = np.ones(len(group.outputs), bool)
                for row, value in self._lifted(group, known, used, check):
                    left[row] = False
                    yield int(group.outputs[row]), value
                known[:] = [matrix[left] for matrix in known]
                if left.any():
                    unfinished.append((replace(group, outputs=group.outputs[left]), known))
            groups, residues = [group for group, _ in unfinished], [known for _, known in unfinished]

    def _lifted(
        self, group: Group, residues: list[Array], used: list[int], check: _Check
    ) -> Iterator[tuple[int, Factored]]:
        monomials, step = check.monomials(group.exponents), 1 + VALUES_LIFTED_AT_ONCE // len(group.exponents)
        for first in range(0, len(group.outputs), step):
            outputs = group.outputs[first : first + step]
            digits, divisors = guess_polynomials([matrix[first : first + step] for matrix in residues], used)
            present = np.any(digits, axis=0)
            for row in check.passing(outputs, monomials, reduced(digits, used, check.prime), divisors):
                support = np.flatnonzero(present[row])
                coefficients = integers([digit[row, support] for digit in digits], used)
                if (common := gcd(divisors[row], *coefficients)) > 1:
                    coefficients = [c // common for c in coefficients]
                powers = tuple((self._names[i], n) for i, n in enumerate(self._powers[outputs[row]].tolist()) if n)
                yield (
                    first + row,
                    Factored(Terms(group.exponents[support], coefficients), divisors[row] // common, powers),
                )
            self._settings.progress.advance(present.size)

    def _interpolated(self, groups: list[Group], used: list[int]) -> list[Array]:
        """Return each group's coefficients [output, exponent] modulo the last prime."""
        prime, progress = used[-1], self._settings.progress
        nodes = random_residues(self._random, prime, self.trace.variables, max(int(g.bounds[-1]) for g in groups) + 1)
        plan = self._plan if groups is self._groups else SamplePlan(groups, self.trace)
        progress.stage(f"Sampling {plan.points:,} points, prime {len(used)}", sum(plan.costs))
        values = [np.empty((len(group.outputs), len(group.exponents)), np.uint64) for group in groups]
        for position, samples in sample_batches(self.trace, plan.batches(prime, nodes), self._settings, self._workers):
            plan.distribute(position, samples, values)
            progress.advance(plan.costs[position])

        progress.stage("Interpolating")
        check = _Check(self.trace, prime, self._random)

        def interpolate(k: int) -> None:
            exponents = groups[k].exponents
            kernel.interpolate(prime, exponents, nodes, values[k])
            # A wrong denominator or degree would show only as coefficients that never lift.
            outputs = groups[k].outputs
            if len(check.passing(outputs, check.monomials(exponents), values[k], [1] * len(outputs))) < len(outputs):
                raise UnluckyPoint

        in_threads(interpolate, range(len(groups)), self._settings.parallel)
        return values


class _Check:
    """The outputs at one random point, to test a guess against."""

    def __init__(self, trace: Trace, prime: int, random: Random) -> None:
        self.prime, self._point = prime, random_residues(random, prime, trace.variables, 1)
        self._values = sample(trace, np.arange(len(trace.outputs)), prime, self._point, 1)[:, 0].tolist()

    def monomials(self, exponents: Array) -> Array:
        values = np.ones(len(exponents), np.uint64)
        for (x,), column in zip(self._point.tolist(), exponents.T, strict=True):
            powers = np.array([pow(x, e, self.prime) for e in range(column.max() + 1)], np.uint64)
            values = kernel.multiply(self.prime, values, powers[column])
        return values

    def passing(self, outputs: Array, monomials: Array, coefficients: Array, divisors: list[int]) -> list[int]:
        """Return the rows for which Σ coefficient · monomial / divisor is the output's value."""
        terms = kernel.multiply(self.prime, coefficients.ravel(), np.tile(monomials, len(outputs))).reshape(
            len(outputs), -1
        )
        # Halves add up without overflow.
        high, low = (half.sum(axis=1).tolist() for half in np.divmod(terms, np.uint64(1 << 25)))
        return [
            row
            for row, output in enumerate(outputs.tolist())
            if ((high[row] << 25) + low[row] - divisors[row] * self._values[output]) % self.prime == 0
        ]

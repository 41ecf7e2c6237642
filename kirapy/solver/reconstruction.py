"""Reconstruct the outputs of a trace from samples modulo primes.

With the denominators multiplied out, every output is a polynomial. Its degrees give a grid, Newton's method gives its
coefficients modulo a prime, and further primes go only to the outputs whose coefficients do not lift yet.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import gcd, prod
from random import Random
from typing import NamedTuple

import numpy as np

from kirapy import kernel
from kirapy.algebra.rings import Ring
from kirapy.solver.cluster import Workers
from kirapy.solver.denominators import FactorSearch, without_factors
from kirapy.solver.field import SAMPLE_BITS, Array, UnluckyPoint, primes, random_residues
from kirapy.solver.grids import Group, grouped, variable_subsets
from kirapy.solver.lifting import chinese_remainder, common_denominator, garner_digits, integers, reduced
from kirapy.solver.lines import degrees
from kirapy.solver.problem import Settings
from kirapy.solver.sample_plan import SamplePlan
from kirapy.solver.sampling import LANES, in_threads, replay, seconds_a_point, sample, sample_batches
from kirapy.solver.trace import Trace
from kirapy.solver.variables import Factored, Terms

SPARE_BITS = 3  # a guess with less room below the modulus is not worth checking
TERMS_EXAMINED = 4  # for a common denominator, in each of as many rounds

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
        self._workers = settings.executor and Workers(settings.executor, self.trace, replay, settings.parallel)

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
        groups, used = self._groups, []
        residues: dict[int, list[Array]] = {}
        check = _Check(self.trace, next(self._primes), self._random)
        while groups:
            used.append(next(self._primes))
            # The cost of a lift grows with the square of the primes, so with many of them it is tried less often.
            worth_trying = len(used) % (1 + len(used) // 16) == 0
            images = self._interpolated(groups, used)
            unfinished = []
            self._settings.progress.stage("Lifting to rational numbers", sum(group.values for group in groups))
            for group in groups:
                exponents, values = group.exponents, images.pop(0)
                monomials, left = check.monomials(exponents), []
                for output, row in zip(group.outputs.tolist(), values, strict=True):
                    residues.setdefault(output, []).append(row.copy())
                    lifted = (
                        _lifted(residues[output], used, partial(check.holds, output, monomials))
                        if worth_trying
                        else None
                    )
                    if lifted:
                        del residues[output]
                        support, coefficients, divisor = lifted
                        powers = tuple((self._names[i], n) for i, n in enumerate(self._powers[output].tolist()) if n)
                        yield output, Factored(Terms(exponents[support], coefficients), divisor, powers)
                    else:
                        left.append(output)
                    self._settings.progress.advance(len(exponents))
                if left:
                    unfinished.append(replace(group, outputs=np.array(left)))
            groups = unfinished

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
            if not check.holds(
                int(groups[k].outputs[0]),
                check.monomials(exponents),
                slice(None),
                [values[k][0].view(np.int64)],
                [1],
                1,
            ):
                raise UnluckyPoint

        in_threads(interpolate, range(len(groups)), self._settings.parallel)
        return values


class _Check:
    """The outputs at one random point, to test a guess against."""

    def __init__(self, trace: Trace, prime: int, random: Random) -> None:
        self._prime, self._point = prime, random_residues(random, prime, trace.variables, 1)
        self._values = sample(trace, np.arange(len(trace.outputs)), prime, self._point, 1)[:, 0].tolist()

    def monomials(self, exponents: Array) -> Array:
        values = np.ones(len(exponents), np.uint64)
        for (x,), column in zip(self._point.tolist(), exponents.T, strict=True):
            powers = np.array([pow(x, e, self._prime) for e in range(column.max() + 1)], np.uint64)
            values = kernel.multiply(self._prime, values, powers[column])
        return values

    def holds(
        self, output: int, monomials: Array, support: Array | slice, digits: list[Array], bases: list[int], divisor: int
    ) -> bool:
        terms = kernel.multiply(self._prime, reduced(digits, bases, self._prime), monomials[support])
        total = (int((terms >> np.uint64(25)).sum()) << 25) + int((terms & np.uint64((1 << 25) - 1)).sum())
        return bool((total - divisor * self._values[output]) % self._prime == 0)


def _lifted(residues: list[Array], used: list[int], holds: partial[bool]) -> tuple[Array, list[int], int] | None:
    """Return the support, integer coefficients and their common divisor, if the primes suffice.

    The divisor shows in the short coefficients. Once it is known, the long ones need only their own bits, half of what
    rational reconstruction would take.
    """
    support = np.flatnonzero(np.bitwise_or.reduce(residues))
    rows, modulus, divisor = [row[support] for row in residues], prod(used), 1
    doubtful = np.arange(len(support))
    for attempt in range(TERMS_EXAMINED):
        chosen = doubtful[np.linspace(0, len(doubtful) - 1, min(len(doubtful), TERMS_EXAMINED << attempt)).astype(int)]
        larger = common_denominator(chinese_remainder([row[chosen].tolist() for row in rows], used), modulus, divisor)
        if attempt and larger == divisor:
            break
        divisor = larger
        digits = garner_digits(rows, used, divisor)
        doubtful = np.flatnonzero(np.abs(digits[-1]) > used[-1] >> SPARE_BITS)
        if not len(doubtful):
            if not holds(support, digits, used, divisor):
                break
            coefficients = integers(digits, used)
            common = gcd(divisor, *coefficients)
            return support, [c // common for c in coefficients] if common > 1 else coefficients, divisor // common
    return None

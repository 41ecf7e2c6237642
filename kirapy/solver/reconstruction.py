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

import numpy as np

from kirapy import kernel
from kirapy.algebra.rings import Ring
from kirapy.solver.denominators import FactorSearch, without_factors
from kirapy.solver.field import SAMPLE_BITS, Array, UnluckyPoint, primes, random_residues
from kirapy.solver.grids import Group, grid, grouped, variable_subsets
from kirapy.solver.lifting import chinese_remainder, common_denominator, garner_digits, integers, reduced
from kirapy.solver.lines import degrees
from kirapy.solver.problem import Settings
from kirapy.solver.sampling import LANES, Batch, in_threads, sample, sample_batches
from kirapy.solver.trace import Trace
from kirapy.solver.variables import Factored, Terms

# A batch compiles its own part of the trace, which costs as much as about fifty points.
POINTS_A_BATCH = 2048
MOST_VALUES_A_BATCH = 1 << 22
MOST_WORK_A_BATCH = 2 * 10**10  # multiply-adds: some seconds, the most that a killed run loses
SPARE_BITS = 3  # a guess with less room below the modulus is not worth checking
TERMS_EXAMINED = 4  # for a common denominator, in each of as many rounds


class Reconstruction:
    """Planning, on construction, takes a few lines of samples. `run` does the work."""

    def __init__(self, trace: Trace, blocks: Array, ring: Ring, random: Random, settings: Settings) -> None:
        """Outputs with the same entry in `blocks` depend on much the same part of the trace."""
        self._random, self._settings = random, settings
        self._primes = primes(SAMPLE_BITS, random)
        self._blocks = np.unique(blocks, return_inverse=True)[1]
        search = FactorSearch(trace, ring, self._primes, random, settings.parallel)
        self._powers = search.run()
        self._names = [str(factor) for factor in search.factors]
        self.trace = without_factors(trace, search.factors, self._powers)
        self._subsets = variable_subsets(trace.variables)
        self.groups = grouped(self._subsets, self._degree_bounds(search))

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
        groups, used = self.groups, []
        residues: dict[int, list[Array]] = {}
        check = _Check(self.trace, next(self._primes), self._random)
        while groups:
            used.append(next(self._primes))
            # The cost of a lift grows with the square of the primes, so with many of them it is tried less often.
            worth_trying = len(used) % (1 + len(used) // 16) == 0
            images = self._interpolated(groups, used)
            unfinished = []
            self._settings.progress.stage("Lifting to rational numbers", sum(g.size * len(g.outputs) for g in groups))
            for group in groups:
                exponents, values = grid(self._subsets, group.bounds), images.pop(0)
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
                    self._settings.progress.advance(group.size)
                if left:
                    unfinished.append(replace(group, outputs=np.array(left)))
            groups = unfinished

    def _interpolated(self, groups: list[Group], used: list[int]) -> list[Array]:
        """Return each group's coefficients [output, exponent] modulo the last prime."""
        prime, progress = used[-1], self._settings.progress
        nodes = random_residues(self._random, prime, self.trace.variables, max(int(g.bounds[-1]) for g in groups) + 1)
        plan = SamplePlan(self._subsets, groups, self._blocks, self.trace)
        progress.stage(f"Sampling {len(plan.exponents):,} points, prime {len(used)}", plan.work)
        values = [np.empty((len(group.outputs), group.size), np.uint64) for group in groups]
        for position, samples in sample_batches(self.trace, plan.batches(prime, nodes), self._settings):
            plan.distribute(position, samples, values)
            progress.advance(plan.costs[position])

        progress.stage("Interpolating")
        check = _Check(self.trace, prime, self._random)

        def interpolate(k: int) -> None:
            exponents = grid(self._subsets, groups[k].bounds)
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


class SamplePlan:
    """The union of the groups' grids, cut into batches whose points serve much the same outputs."""

    def __init__(self, subsets: Array, groups: list[Group], blocks: Array, trace: Trace) -> None:
        salt = random_residues(Random(0), 1 << 63, subsets.shape[1]) * np.uint64(2) + np.uint64(1)
        keys, exponents = np.zeros(0, np.uint64), np.zeros((0, subsets.shape[1]), np.int32)
        order, places = np.zeros(0, np.int64), []
        for group in groups:
            points = grid(subsets, group.bounds)
            own = points.astype(np.uint64) @ salt
            found = (
                order[np.minimum(keys[order].searchsorted(own), len(keys) - 1)]
                if len(keys)
                else np.zeros(len(own), int)
            )
            new = np.flatnonzero(keys[found] != own) if len(keys) else np.arange(len(own))
            if len(new):
                found[new] = len(keys) + np.arange(len(new))
                keys, exponents = np.concatenate([keys, own[new]]), np.concatenate([exponents, points[new]])
                order = np.argsort(keys)
            places.append(found.astype(np.int32))

        # Sort the points by the blocks that need them, the blocks with the smallest grids deciding first.
        reach = np.zeros(blocks.max() + 1)
        for group in groups:
            np.maximum.at(reach, blocks[group.outputs], group.size)
        bits = np.uint64(1) << (np.argsort(np.argsort(-reach)) * 64 // max(len(reach), 64)).astype(np.uint64)
        wanted_by, demand = np.zeros(len(keys), np.uint64), np.zeros(len(keys), np.int64)
        for group, place in zip(groups, places, strict=True):
            wanted_by[place] |= np.bitwise_or.reduce(bits[blocks[group.outputs]])
            demand[place] += len(group.outputs)
        order = np.lexsort([demand, wanted_by])
        self.exponents, rank = exponents[order], np.argsort(order).astype(np.int32)
        most = max(LANES, min(POINTS_A_BATCH, MOST_WORK_A_BATCH // max(len(trace), 1)) // LANES * LANES)
        sizes = np.clip(MOST_VALUES_A_BATCH // demand[order] // LANES * LANES, 16 * LANES, max(most, 16 * LANES))
        self._cuts = [0]
        while self._cuts[-1] < len(keys):
            first = self._cuts[-1]
            self._cuts.append(min(len(keys), first + int(sizes[first : first + sizes[first]].min())))

        # For each batch: (group, which of its points, where those are in the batch).
        self._shares: list[list[tuple[int, Array, Array]]] = [[] for _ in self._cuts[1:]]
        for k, place in enumerate(places):
            points = np.argsort(rank[place]).astype(np.int32)
            where = rank[place][points]
            edges = where.searchsorted(self._cuts)
            for b in np.flatnonzero(np.diff(edges)).tolist():
                part = slice(edges[b], edges[b + 1])
                self._shares[b].append((k, points[part], where[part] - self._cuts[b]))
        self._outputs = [np.concatenate([groups[k].outputs for k, _, _ in shares]) for shares in self._shares]
        self.costs = [
            trace.cost(outputs) * int(n) for outputs, n in zip(self._outputs, np.diff(self._cuts), strict=True)
        ]
        self.work = sum(self.costs)

    def batches(self, prime: int, nodes: Array) -> Iterator[Batch]:
        for b, outputs in enumerate(self._outputs):
            exponents = self.exponents[self._cuts[b] : self._cuts[b + 1]].T
            yield Batch(outputs, prime, np.take_along_axis(nodes, exponents, axis=1))

    def distribute(self, batch: int, samples: Array, values: list[Array]) -> None:
        row = 0
        for k, points, where in self._shares[batch]:
            values[k][:, points] = samples[row : row + len(values[k]), where]
            row += len(values[k])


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

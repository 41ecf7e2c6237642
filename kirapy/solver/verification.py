"""Check a result against the equations at a prime and a point that nothing before has used."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import SystemRandom

import numpy as np

from kirapy import kernel
from kirapy.algebra.rational import RationalFunction
from kirapy.solver.field import Point, random_residues
from kirapy.solver.system import System


def is_verified(system: System, reductions: Sequence[Mapping[int, RationalFunction]]) -> bool:
    """Whether Σ_t w_t (target_t − Σ_m c_tm master_m), with random w, lies in the span of the equations.

    It shares no step with the trace, the change of variables or the reconstruction. A wrong coefficient of degree n
    passes with a probability of about n / 2^63.
    """
    random = SystemRandom()
    point = Point.random(system.coefficients.point.values, random)
    fresh, prime = replace(system, coefficients=system.coefficients.at(point)), point.prime
    targets, weights = fresh.targets, random_residues(random, prime, len(fresh.targets))
    columns = np.array([column for reduction in reductions for column in reduction], np.int32)
    claimed = (
        np.uint64(prime) - point.residues(c for reduction in reductions for c in reduction.values())
    ) % np.uint64(prime)
    values = kernel.multiply(
        prime,
        np.concatenate([targets.residues(fresh.coefficients), claimed]),
        np.concatenate([np.repeat(weights, targets.lengths), np.repeat(weights, [len(r) for r in reductions])]),
    )
    return not len(fresh.echelon.remainder(np.concatenate([targets.column, columns]), values)[0])

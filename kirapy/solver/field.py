"""Primes and random points of finite fields."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from random import Random
from typing import NamedTuple

from flint import fmpz

from kirapy.algebra.rational import RationalFunction, residue

FILTER_BITS = 63  # the filter works on one point, in full machine words
SAMPLE_BITS = 50  # vector units multiply 52-bit numbers, and sums need room


class UnluckyPoint(Exception):
    """A random choice hit a zero that a generic one avoids. The work is repeated with other choices."""


def primes(bits: int, random: Random) -> Iterator[int]:
    """Yield distinct primes a little below 2^bits, from a random start downward."""
    candidate = (1 << bits) - random.randrange(1 << bits - 10, 1 << bits - 8) | 1
    while True:
        if fmpz(candidate).is_prime():
            yield candidate
        candidate -= 2


def random_residues(random: Random, prime: int, count: int) -> list[int]:
    """Return non-zero residues."""
    return [word % (prime - 1) + 1 for word in array("Q", random.randbytes(8 * count))]


class Point(NamedTuple):
    """A value modulo `prime` for each symbol."""

    prime: int
    values: dict[str, int]

    @staticmethod
    def random(symbols: Iterable[str], random: Random) -> Point:
        prime = next(primes(FILTER_BITS, random))
        return Point(prime, {symbol: random.randrange(1, prime) for symbol in sorted(set(symbols))})

    def evaluate(self, function: RationalFunction) -> int:
        try:
            return residue(function, self.values, self.prime)
        except ZeroDivisionError:
            raise UnluckyPoint from None

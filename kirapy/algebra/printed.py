"""Results whose numerator is the text that FLINT would print, and becomes a polynomial only for arithmetic.

Most coefficients of a large reduction are just verified, stored and written. Handing one term to python-flint,
evaluating it there and printing it takes several times as long as the kernel needs for the same on text.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import Any

from flint import fmpz_mpoly

from kirapy import kernel
from kirapy.algebra.rational import RationalFunction, from_coprime, parts
from kirapy.algebra.rings import Polynomial, flint_name, symbols_of

FEWEST_TERMS = 4  # shorter numerators gain too little

_OPPOSITE = str.maketrans("+-", "-+")


class Printed(RationalFunction):
    """text/bottom in lowest terms. The text is not 0, has plain names and exponents of at most four digits."""

    __slots__ = ("_text",)

    def __init__(self, text: str, bottom: Polynomial) -> None:
        if bottom.leading_coefficient() < 0:
            text, bottom = (text if text[0] == "-" else f"+{text}").translate(_OPPOSITE).removeprefix("+"), -bottom
        self._text, self._denominator = text, bottom

    def __getattr__(self, name: str) -> Any:
        if name == "_numerator":
            self._numerator = fmpz_mpoly(self._text, self._denominator.context())
        return object.__getattribute__(self, name)

    def __bool__(self) -> bool:
        return True

    def _numerator_text(self) -> str:
        return self._text

    def _numerator_degrees(self) -> Sequence[int]:
        return kernel.text_degrees(self._text, self._names)

    def _numerator_residue(self, values: list[int], prime: int) -> int:
        return kernel.text_residue(self._text, self._names, [value % prime for value in values], prime)

    @property
    def _names(self) -> tuple[str, ...]:
        return symbols_of(self._denominator.context())


def from_text(text: str, bottom: Polynomial) -> RationalFunction:
    """Return text/bottom, for what FLINT has printed in the ring of `bottom` and is coprime to it."""
    ring = bottom.context()
    if text.count("*") >= FEWEST_TERMS and kernel.is_expanded(text) and symbols_of(ring) == ring.names():
        return Printed(text, bottom)
    return from_coprime(fmpz_mpoly(text, ring), bottom)


def from_terms(exponents: array[int], coefficients: Sequence[Any], bottom: Polynomial) -> RationalFunction | None:
    """Return Σ coefficient x^e / bottom, which must be in lowest terms, if it is worth printing.

    `exponents` has the vectors e one after another.
    """
    if len(coefficients) < FEWEST_TERMS:
        return None
    try:
        digits = ",".join(map(str, coefficients))
    except ValueError:  # Python refuses to print thousands of digits
        return None
    return from_text(kernel.print_terms(exponents, digits, bottom.context().names()), bottom)


def at_one(function: RationalFunction, symbol: str, bottom: Polynomial) -> RationalFunction:
    """Set a symbol to 1 in a homogeneous function, whose parts then stay coprime. `bottom` is the new denominator."""
    if isinstance(function, Printed) and (text := kernel.text_at_one(function._text, function._names, symbol)):
        return Printed(text, bottom)
    return from_coprime(parts(function)[0].subs({flint_name(symbol): 1}), bottom)

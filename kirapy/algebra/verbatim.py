"""Coefficients that stay text until their value is needed.

Converting a large table would otherwise spend nearly all its time while FLINT reads and prints polynomials.
"""

from __future__ import annotations

from typing import Any

from flint import fmpz_mpoly

from kirapy.algebra.limits import MOST_EXPONENT
from kirapy.algebra.patterns import lazy_pattern
from kirapy.algebra.rational import RationalFunction, parts, quotient, ring
from kirapy.algebra.rings import compact_text, ring_of, symbols_of

SHORTEST = 200  # characters. A shorter polynomial is evaluated at once.
# Every term has an exponent for each symbol of its ring, so a text with more starts afresh with another.
MOST_SHARED_SYMBOLS = 24

_MONOMIAL = lazy_pattern(r"[A-Za-z][^-+]*")
_FIRST_TERM = lazy_pattern(r"(?:[-+]?[0-9]++(?=[-+]))?[-+]?(?:[1-9][0-9]*+\*)?[A-Za-z]")
_MOST_MONOMIALS = 200_000  # to remember
_DEGREE = 2**48  # a fingerprint modulo this is the total degree


class Verbatim(RationalFunction):
    """top/bottom, two expanded polynomials that are not zero, over plain symbols from among `names`."""

    __slots__ = ("names", "texts")

    def __init__(self, top: str, bottom: str, names: frozenset[str]) -> None:
        self.texts: tuple[str, str] | None = top, bottom
        self.names = names

    def __getattr__(self, name: str) -> Any:
        if name not in RationalFunction.__slots__:
            raise AttributeError(name)
        if texts := self.texts:
            value = quotient(*(fmpz_mpoly(text, ring_of(self.names)) for text in texts))
            (self._numerator, self._denominator), self.texts = parts(value), None
        return object.__getattribute__(self, name)

    def __bool__(self) -> bool:
        return True


def unevaluated(function: RationalFunction) -> tuple[str, str, frozenset[str]] | None:
    """Return the text of numerator and denominator, and names that include their symbols, if that is all there is."""
    return (*texts, function.names) if type(function) is Verbatim and (texts := function.texts) else None


def verbatim_inverse(function: RationalFunction) -> RationalFunction | None:
    return Verbatim(found[1], found[0], found[2]) if (found := unevaluated(function)) else None


def verbatim_product(first: RationalFunction, second: RationalFunction) -> RationalFunction | None:
    """Return p × 1/q as text, if at least one of them is text."""
    if type(first) is not Verbatim and type(second) is not Verbatim:
        return None
    if not ((one := _as_text(first)) and (other := _as_text(second))):
        return None
    for (a, b, _), (c, d, _) in (one, other), (other, one):
        if b == c == "1":
            return Verbatim(a, d, one[2] | other[2])
    return None


def _as_text(function: RationalFunction) -> tuple[str, str, frozenset[str]] | None:
    if found := unevaluated(function):
        return found
    names, (top, bottom) = symbols_of(ring(function)), parts(function)
    if not top or len(top) + len(bottom) > SHORTEST or names != ring(function).names():
        return None
    return compact_text(top), compact_text(bottom), frozenset(names)


class _Factors(dict[str, int]):
    """The fingerprint of x^n is n times that of x. A number, which could be 0, gets too high a degree."""

    names = frozenset[str]()

    def __missing__(self, text: str) -> int:
        name, _, exponent = text.partition("^")
        if name[0].isdigit() or not int(exponent or 1):
            return MOST_EXPONENT + 1
        self.names |= {name}
        self[text] = int(exponent or 1) * (hash(name) * _DEGREE + 1)
        return self[text]


class Monomials(dict[str, int]):
    """Fingerprints of the monomials of one text, which do not depend on the order of the factors. Odd ones get 0."""

    def __init__(self) -> None:
        self._factors = _Factors()

    def __missing__(self, text: str) -> int:
        fingerprint = sum(map(self._factors.__getitem__, text.split("*")))
        if fingerprint % _DEGREE > MOST_EXPONENT:
            return 0
        if len(self) < _MOST_MONOMIALS:
            self[text] = fingerprint
        return fingerprint

    def verbatim(self, text: str) -> Verbatim | None:
        """Keep a polynomial as text if it is expanded and cannot be zero, since its first monomial occurs just once."""
        if len(text) < SHORTEST or "(" in text or "/" in text or not _FIRST_TERM.match(text):
            return None
        if len(self._factors.names) > MOST_SHARED_SYMBOLS:
            self.clear()
            self._factors = _Factors()
        prints = list(map(self.__getitem__, _MONOMIAL.findall(text)))
        return Verbatim(text, "1", self._factors.names) if all(prints) and prints.count(prints[0]) == 1 else None

"""Names and coefficients in FORM's syntax, and the room that they take in a FORM term."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from kirapy.algebra.rational import RationalFunction, parts
from kirapy.algebra.rings import Polynomial, Ring, symbols_of
from kirapy.errors import InputError

MAX_TERM_SIZE = 40_000  # FORM's default, in words. It bounds a term together with the arguments of its functions.
ROOM = MAX_TERM_SIZE // 2  # for one coefficient; the rest is left to the amplitude that it multiplies
BUILT_IN = frozenset({"i_", "pi_"})

_LEGAL = re.compile(r"[A-Za-z][A-Za-z0-9]*")
# Even between square brackets these end a statement, call the preprocessor or become a comma.
_UNSAFE = re.compile(r"[;`'{}\\\s\x00-\x1f]")
_FLINT_NAME = re.compile(r"[A-Za-z_]\w*")


def legal_name(name: str) -> str:
    """Return `name`, in square brackets unless FORM accepts it as it is.

    >>> legal_name("mt"), legal_name("m_t"), legal_name('SMP["m_t"]')
    ('mt', '[m_t]', '[SMP["m_t"]]')
    """
    if _LEGAL.fullmatch(name) or name in BUILT_IN:
        return name
    name = re.sub(r", +", ",", name).replace("`", "_")
    depth = 0
    for character in name:
        depth += (character == "[") - (character == "]")
        if depth < 0:
            break
    if depth or name.count('"') % 2 or _UNSAFE.search(name):
        raise InputError(f"the name {name} cannot be written in FORM", "Rename it, using letters and digits.")
    return f"[{name}]"


def spellings(symbols: Collection[str], functions: Collection[str], renamed: Mapping[str, str]) -> dict[str, str]:
    """Return each symbol's FORM name. One that is also the name of a function goes in square brackets."""
    spelled: dict[str, str] = {}
    owners: dict[str, str] = dict(zip(functions, functions, strict=True))
    for symbol in sorted(symbols):
        name = legal_name(renamed.get(symbol, symbol))
        name = f"[{name}]" if name in functions else name
        if owners.setdefault(name, symbol) != symbol:
            raise InputError(f"{owners[name]} and {symbol} would both be {name} in FORM", "Rename one of them.")
        spelled[symbol] = name
    return spelled


def words(polynomial: Polynomial) -> int:
    """Return the size as a function's argument: Σ (4 + 2·variables + 2·⌈bits/32⌉) over the monomials.

    Small polynomials get a quick upper bound.
    """
    bound = len(polynomial) * monomial_words(polynomial)
    if bound <= ROOM // 2:
        return bound
    return sum(
        4 + 2 * sum(map(bool, exponents)) + 2 * -(-int(coefficient.bit_length()) // 32)
        for exponents, coefficient in polynomial.terms()
    )


def monomial_words(polynomial: Polynomial) -> int:
    """Bound the size of the largest monomial."""
    coefficients = polynomial.coeffs() or [0]
    bits = max(max(coefficients).bit_length(), min(coefficients).bit_length())
    return int(4 + 2 * polynomial.context().nvars() + 2 * -(-bits // 32))


def term_words(coefficient: RationalFunction, rat: bool) -> int:
    """Return the size that is left of a coefficient when all that can be spread or factored has been."""
    top, bottom = parts(coefficient)
    size = words(bottom)
    if size > ROOM // 2 and not rat:  # PolyRatFun would multiply the factors out again
        size = min(size, sum(words(factor) * power for factor, power in _factors(bottom)))
    return size + monomial_words(top)


def setup_lines(size: int) -> list[str]:
    """Return the lines that must open a FORM program whose largest coefficient takes `size` words."""
    if size <= MAX_TERM_SIZE * 3 // 4:
        return []
    kilowords = -(-(2 * size + MAX_TERM_SIZE) // 100_000) * 100
    # FORM 4.3 does not fit the buffers that sort function arguments to MaxTermSize.
    return [
        f"#: MaxTermSize {kilowords}K",
        f"#: SubTermsInSmall {kilowords}K",
        f"#: SubSmallSize {kilowords // 10}M",
        f"#: SubSmallExtension {kilowords // 5}M",
    ]


class CoefficientPrinter:
    """Writes p/q as `num(p)*den(q)` or `rat(p,q)`.

    A function's argument counts towards MaxTermSize, but a bare sum becomes many small terms. So a large numerator
    stays bare, and a large denominator is factored.
    """

    def __init__(self, names: Mapping[str, str], rat: bool) -> None:
        self._names, self._rat = names, rat
        self._changes: dict[Ring, dict[str, str]] = {}

    def __call__(self, coefficient: RationalFunction) -> str:
        top, bottom = parts(coefficient)
        numerator = self._text(top)
        if bottom.is_one() and not self._rat:
            return numerator
        denominator = self._text(bottom)
        # A character of text takes at most four words, and a monomial at least six.
        short = 4 * (len(numerator) + len(denominator)) < ROOM
        if short or (6 * len(top) <= ROOM and words(top) + words(bottom) <= ROOM):
            return f"rat({numerator},{denominator})" if self._rat else f"num({numerator})*den({denominator})"
        if self._rat:
            return f"({numerator})*rat(1,{denominator})"
        if (size := words(bottom)) > ROOM // 2:
            factors = _factors(bottom)
            if sum(words(factor) * power for factor, power in factors) < size:
                return f"({numerator})" + "".join(
                    f"*den({self._text(factor)})" + (f"^{power}" if power > 1 else "") for factor, power in factors
                )
        return f"({numerator})*den({denominator})"

    def _text(self, polynomial: Polynomial) -> str:
        ring = polynomial.context()
        if ring not in self._changes:
            pairs = zip(ring.names(), symbols_of(ring), strict=True)
            self._changes[ring] = {old: new for old, symbol in pairs if (new := self._names.get(symbol, old)) != old}
        text, changes = str(polynomial).replace(" ", ""), self._changes[ring]
        return _FLINT_NAME.sub(lambda name: changes.get(name[0], name[0]), text) if changes else text


def _factors(polynomial: Polynomial) -> list[tuple[Polynomial, int]]:
    content, factors = polynomial.factor()
    constant = [] if content == 1 else [(polynomial.context().constant(content), 1)]
    return constant + [(factor, int(power)) for factor, power in factors]

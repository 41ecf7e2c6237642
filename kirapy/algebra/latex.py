"""Typeset formulas, as Jupyter shows them. What is too long to read is summarised."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING

from kirapy.algebra.rational import RationalFunction, parts
from kirapy.algebra.rings import Polynomial, factorized, symbols_of

if TYPE_CHECKING:
    from kirapy.algebra.combination import Integral, LinearCombination

MOST_RULES, MOST_MASTERS, MOST_MONOMIALS, MOST_DIGITS = 20, 12, 24, 40
MOST_TO_FACTOR = 2_000  # monomials


def name_latex(name: str) -> str:
    r"""Typeset a name. No character of it can become a command.

    >>> print(*map(name_latex, ["m12", "m_t", "eps", "box", 'SMP["m_t"]']))
    m_{12} m_{\mathrm{t}} \epsilon \mathrm{box} \mathrm{SMP[m\_t]}
    """
    if name == "eps":
        return r"\epsilon"
    if match := re.fullmatch(r"([^\W\d_])(?:([0-9]+)|_([^\W_]+))?", name):
        return match[1] + (f"_{{{match[2]}}}" if match[2] else rf"_{{\mathrm{{{match[3]}}}}}" if match[3] else "")
    return r"\mathrm{" + re.sub(r"[^\w\[\],.]", "", name).replace("_", r"\_") + "}"


def integral_latex(integral: Integral) -> str:
    return name_latex(integral.name) + (f"({','.join(map(str, integral.indices))})" if integral.indices else "")


def rational_latex(function: RationalFunction) -> str:
    r"""Typeset a function in factored form.

    >>> d, s = map(RationalFunction.symbol, "ds")
    >>> print(rational_latex((9 - d**2) / (2 * s**2)))
    -\frac{\left(d + 3\right) \left(d - 3\right)}{2 s^{2}}
    """
    top, bottom = parts(function)
    if not function:
        return "0"
    sign, top = ("-", -top) if top.leading_coefficient() < 0 else ("", top)
    if bottom.is_one():
        return sign + _factored(top, enclosed=True)
    return rf"{sign}\frac{{{_factored(top)}}}{{{_factored(bottom)}}}"


def combination_latex(combination: LinearCombination, line_break: str = "") -> str:
    text = ""
    for position, (integral, coefficient) in enumerate(islice(combination.items(), MOST_MASTERS)):
        factor = rational_latex(coefficient)
        sign, factor = ("- ", factor[1:]) if factor[0] == "-" else ("+ " * bool(position), factor)
        factor = "" if factor == "1" else factor + r"\, "
        text += f"{f' {line_break}' * bool(position)}{sign}{factor}{integral_latex(integral)}"
    more = len(combination) - MOST_MASTERS
    return text + (rf" {line_break}+ \langle {more} \text{{ more terms}} \rangle" if more > 0 else "") or "0"


def rules_latex(rules: Mapping[Integral, LinearCombination]) -> str:
    line_break = r"\\ &\quad "
    rows = [
        rf"{integral_latex(integral)} &\to {combination_latex(value, line_break)}"
        for integral, value in islice(rules.items(), MOST_RULES)
    ]
    if len(rules) > MOST_RULES:
        rows.append(rf"&\langle {len(rules) - MOST_RULES} \text{{ more rules}} \rangle")
    return r"\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}" if rows else r"\text{no rules}"


def displayed(formula: str) -> str:
    """Return what `_repr_latex_` returns."""
    return rf"$\displaystyle {formula}$"


def _factored(polynomial: Polynomial, enclosed: bool = False) -> str:
    content, factors = factorized(polynomial) if len(polynomial) <= MOST_TO_FACTOR else (1, [(polynomial, 1)])
    texts = [_number(content)] if content != 1 or not factors else []
    for factor, power in sorted(factors, key=lambda pair: (len(pair[0]), str(pair[0]))):
        text = _expanded(factor)
        if len(factor) > 1 and (enclosed or content != 1 or len(factors) > 1 or power > 1):
            text = rf"\left({text}\right)"
        texts.append(_power(text, power))
    return " ".join(texts)


def _expanded(polynomial: Polynomial) -> str:
    if len(polynomial) > MOST_MONOMIALS:
        return rf"\langle {len(polynomial)} \text{{ terms}} \rangle"
    names, text = list(map(name_latex, symbols_of(polynomial.context()))), ""
    for exponents, coefficient in polynomial.terms():
        powers = [_power(name, exponent) for name, exponent in zip(names, exponents, strict=True) if exponent]
        number = [_number(abs(coefficient))] if abs(coefficient) != 1 or not powers else []
        text += f" {'+-'[coefficient < 0]} {' '.join(number + powers)}"
    return text.removeprefix(" + ").strip()


def _power(base: str, exponent: int) -> str:
    return base if exponent == 1 else f"{base}^{{{exponent}}}"


def _number(number: object) -> str:
    digits = str(number)
    return digits if len(digits) <= MOST_DIGITS else rf"\langle {len(digits)} \text{{ digits}} \rangle"

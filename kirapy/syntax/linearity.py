"""A propagator must be linear in the scalar products as it is written, and not only once it is evaluated.

It is evaluated with commuting momenta, in which (k·p)²/p² would pass for k².
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from itertools import count

from kirapy.algebra.rational import collect, from_polynomial, parts
from kirapy.errors import InputError
from kirapy.syntax.evaluation import parse_expression
from kirapy.syntax.names import is_arithmetic
from kirapy.syntax.notations import kind_of
from kirapy.syntax.trees import Node, walk

FAULT = "multiplies or divides scalar products"
REMEDY = "It must be linear in the scalar products. For those of external momenta, write their values."
_NAME = re.compile(r"[\w$`]+")


def require_linear(text: str, momenta: Collection[str]) -> None:
    """Give every occurrence of a momentum a name of its own, so that none can cancel another.

    >>> require_linear("(k+p)^2 - 2*k*p/x", ["k", "p"])
    """
    if set(text).isdisjoint("*/^.[") or set(_NAME.findall(text)).isdisjoint(momenta):
        return  # a plain sum, or a mass
    numbers = count()
    apart = parse_expression(_NAME.sub(lambda name: f"q${next(numbers)}" if name[0] in momenta else name[0], text))
    names = [symbol for symbol in apart.symbols if symbol.startswith("q$")]
    divides = not set(from_polynomial(parts(apart)[1]).symbols).isdisjoint(names)
    if divides or any(sum(powers) > 2 for powers in collect(apart, names)):
        raise InputError(f"{text:.80} is not a sum of scalar products: it {FAULT}", REMEDY)


def is_linear(node: Node, syntax: str, is_product: Callable[[Node], bool], has_momenta: Callable[[Node], bool]) -> bool:
    """Judge a tree whose scalar products are spelled out, as k.p or SPD[k, p] are."""

    def has_product(part: Node) -> bool:
        return any(is_product(x) and has_momenta(x) for x in walk(part))

    for part in walk(node):
        kind = kind_of(part, syntax)
        is_power = kind in ("inverse", "power") or (kind == "call" and is_arithmetic(part.text, syntax))
        multiplies = kind == "product" or is_product(part)
        factors = list(filter(has_momenta, part.children)) if is_power or multiplies else []
        if len(factors) > multiplies and any(map(has_product, factors)):
            return False
    return True

"""`expand`: coefficients as Laurent series in eps, with d = 4 − 2 eps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from kirapy.algebra.combination import Integral, LinearCombination
from kirapy.algebra.rational import RationalFunction, parts, quotient, ring
from kirapy.algebra.rings import moved, ring_of, symbols_of
from kirapy.algebra.series import laurent_series
from kirapy.api.table import Table
from kirapy.errors import InputError
from kirapy.physics.family import Family
from kirapy.physics.kinematics import DIMENSION

EPSILON = "eps"

Expanded = TypeVar("Expanded", Table, LinearCombination)


@dataclass(frozen=True)
class Expansion(Generic[Expanded]):
    """The truncated `result`, and in `orders` the power of eps through which each master is needed."""

    result: Expanded
    orders: dict[Integral, int]

    def __str__(self) -> str:
        return orders_text(self.orders.items())


def orders_text(orders: Iterable[tuple[object, int]]) -> str:
    return "\n".join(f"{master} is needed through {EPSILON}^{order}" for master, order in orders)


def check_expansion(families: Iterable[Family], values: Mapping[str, RationalFunction]) -> None:
    """Refuse, before any long work, what could not be expanded after it."""
    if DIMENSION in values and EPSILON not in values[DIMENSION].symbols:
        raise InputError(
            f"the dimension is {values[DIMENSION]}, so there is nothing to expand in",
            f"Drop its value, or write it with {EPSILON}, which is the variable of the series.",
        )
    if any(EPSILON in family.symbols for family in families) and EPSILON not in values:
        raise InputError(
            f"an invariant is called {EPSILON}, like the variable of the expansion", "Rename the invariant."
        )


def expand(reduction: Expanded, order: int) -> Expansion[Expanded]:
    """Expand every coefficient of a table or a linear combination through eps^`order`.

    A master whose coefficients begin at eps^v is needed through eps^(order − v). If the masters themselves have poles
    up to 1/eps^p, then products are complete only through eps^(order − p).

    >>> d = RationalFunction.symbol("d")
    >>> expansion = expand(Integral("B", (1, 1)) * (d - 3) / (d - 4), 0)
    >>> expansion.result, expansion.orders
    (B[1,1]*((2*eps-1)/(2*eps)), {B[1,1]: 1})
    """
    if not isinstance(reduction, Table | LinearCombination) or not isinstance(order, int):
        raise InputError("expand takes a table or a linear combination, and a whole number", "Write expand(table, 0).")
    orders: dict[Integral, int] = {}

    def expanded(combination: LinearCombination) -> LinearCombination:
        terms = {}
        for master, coefficient in combination.items():
            if function := _in_epsilon(coefficient):
                lowest, terms[master] = laurent_series(function, EPSILON, order)
                orders[master] = max(orders.get(master, order - lowest), order - lowest)
        return LinearCombination(terms)

    if isinstance(reduction, LinearCombination):
        return Expansion(expanded(reduction), orders)
    rules = {target: expanded(value) for target, value in reduction.items()}
    rules |= {target: value for target, value in reduction.items() if value == target}  # a master stays itself
    table = Table(rules, reduction.masters)
    return Expansion(table, {master: orders[master] for master in table.masters if master in orders})


def _in_epsilon(function: RationalFunction) -> RationalFunction:
    """Put d = 4 − 2 eps. An eps that is there already is taken to be the same."""
    names = symbols_of(ring(function))
    context = ring_of([*names, DIMENSION, EPSILON])
    images = dict(zip(symbols_of(context), context.gens(), strict=True))
    images[DIMENSION] = 4 - 2 * images[EPSILON]
    top, bottom = (moved(part, context).compose(*images.values()) for part in parts(function))
    if bottom.is_zero():
        raise InputError(f"{function} has a pole at d = 4 - 2*{EPSILON}", f"Rename the symbol {EPSILON}.")
    return quotient(top, bottom)

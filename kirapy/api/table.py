"""Tables of reduction rules, and reading them from any program's files."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from kirapy.algebra.combination import Integral, LinearCombination, as_combination
from kirapy.algebra.source import Source
from kirapy.formats.dimension import with_dimension
from kirapy.formats.files import FilePath, read_text
from kirapy.formats.printing import Repeated, Rules, is_identity, label
from kirapy.formats.writing import write_rules
from kirapy.physics.kinematics import DIMENSION


class Table(Mapping[Integral, LinearCombination]):
    """Reduction rules: a mapping from integrals to their values.

    A master's value is the master itself, whether it is a key or not, and it gets no rule in a file. Two tables are
    equal if their files would hold the same rules; `kirapy.compare` sees through a change of basis. Where a file has
    several rules for one integral, the first is its value, and all are written and checked.

    >>> table = Table({Integral("T", (2,)): 3 * Integral("T", (1,))})
    >>> table.masters, table[Integral("T", (1,))]
    ([T[1]], T[1]*(1))
    """

    def __init__(self, rules: Mapping[Integral, LinearCombination], masters: Iterable[Integral] | None = None) -> None:
        self._values = {key: value for key, value in rules.items() if not isinstance(key, Repeated)}
        self._rules = {key: value for key, value in rules.items() if not is_identity(key, value)}
        if masters is None:
            found = {master for value in self._values.values() for master in value if master not in self._rules}
            masters = sorted(found, key=lambda i: (i.name, i.sector, i.dots, i.rank, i.indices))
        self._masters = {master: master for master in masters}
        self._dimension: str | None = DIMENSION  # None in a table from a file, where it may be any of the usual names

    @property
    def masters(self) -> list[Integral]:
        """The integrals in terms of which the others are given, the simplest first."""
        return list(self._masters)

    def write(
        self, path: FilePath, *, format: str | None = None, form_style: str = "kira", dimension: str | None = None
    ) -> None:
        """Write the rules to a file, or to standard output if `path` is `-`.

        `format` is mathematica, form, fill, kira, reduze, reduze-form or reduze-mma, and by default follows the
        extension. `form_style` is kira, rat or table. `dimension` is the name that the dimension gets in the file.
        """
        for advice in write_table(self, path, format, form_style, dimension):
            warnings.warn(advice, stacklevel=2)

    def to_sympy(self) -> dict[Any, Any]:
        """Return the rules as a dictionary for sympy's `subs` and `xreplace`."""
        return {integral.to_sympy(): value.to_sympy() for integral, value in self.items() if integral in self._rules}

    def __getitem__(self, integral: Integral) -> LinearCombination:
        if integral in self._values:
            return self._values[integral]
        if integral not in self._masters:
            raise KeyError(f"{integral!r} is neither a master nor one of the integrals that this table reduces")
        return as_combination(self._masters[integral])

    def __contains__(self, integral: object) -> bool:
        return integral in self._values or integral in self._masters

    def __iter__(self) -> Iterator[Integral]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return self._rules == other._rules if isinstance(other, Table) else self._values == dict(other)

    def __repr__(self) -> str:
        return f"<Table of {len(self._rules)} rules and {len(self._masters)} masters>"

    def _repr_latex_(self) -> str:
        from kirapy.algebra.latex import displayed, rules_latex

        return displayed(rules_latex(self._rules))

    def __str__(self) -> str:
        return "\n".join(f"{label(integral)} -> {value}" for integral, value in self._values.items())


def proper_rules(table: Table) -> Rules:
    """Return the rules that are not a master's identity."""
    return table._rules


def as_table(table: Table | FilePath) -> Table:
    return table if isinstance(table, Table) else Table(table) if isinstance(table, Mapping) else read_table(table)


def write_table(
    table: Table,
    path: FilePath | None,
    format: str | None = None,
    form_style: str = "kira",
    dimension: str | None = None,
) -> list[str]:
    """Write as `Table.write` does, and return the advice for the user. None is the standard output."""
    rules = with_dimension(table._rules, dimension, table._dimension) if dimension else table._rules
    return write_rules(rules, table.masters, path, format, form_style)


def read_table(path: FilePath, *, family: str | None = None, dimension: str | None = None) -> Table:
    """Read a table that Kira, Reduze, FIRE, Mathematica or FORM has written, gzipped or not.

    `family` names the family of a FIRE table, or several as `1=A,2=B`; problem 7 is otherwise F7. Symbols keep
    their names, except that the one named by `dimension` becomes `d`.
    """
    from kirapy.formats.detection import read_rules

    rules = read_rules(Source(read_text(path), str(path)), family)
    table = Table(with_dimension(rules, DIMENSION, dimension) if dimension else rules)
    table._dimension = DIMENSION if dimension else None
    return table

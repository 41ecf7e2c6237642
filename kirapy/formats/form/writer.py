"""Reduction rules as FORM statements, and the declarations that they need."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

from kirapy.algebra.combination import Integral, LinearCombination
from kirapy.errors import InputError
from kirapy.formats.form.writer_terms import (
    BUILT_IN,
    CoefficientPrinter,
    legal_name,
    setup_lines,
    spellings,
    term_words,
)
from kirapy.physics.kinematics import DIMENSION

FORM_STYLES = ("kira", "rat", "table")
FILL = "fill"  # the style of Kira's kira2formfill, in which the family itself is a table
TABLE_PREFIX = "`KirapyTable'"  # a preprocessor variable, put before a family's name to name its table
MANY_RULES = 2000  # FORM tries each id statement on each term: 0.1 s for 1,000 rules, 19 s for 10,000

# A table cannot be declared twice, so each inclusion of a file takes new names.
_NEW_TABLE_NAMES = """\
.sort
#if exists($kirapyTables)
#$kirapyTables = $kirapyTables + 1;
#else
#$kirapyTables = 1;
#endif
#define KirapyTable "kirapy`$kirapyTables'x"
"""


def declarations_path(path: Path) -> Path:
    """Return the file that holds the declarations for the rules in `path`.

    >>> declarations_path(Path("rules.inc")).name
    'rules.declarations.h'
    """
    return path.with_name(f"{Path(path.name.removesuffix('.gz')).stem}.declarations.h")


class FormWriter:
    """One table of rules, surveyed once for its names and its largest coefficient.

    All rules act at once: where a right side holds an integral that has a rule, that rule is not applied to it.

    >>> from kirapy.algebra.rational import RationalFunction
    >>> rules = {Integral("T", (2,)): Integral("T", (1,)) / RationalFunction.symbol("m_t")}
    >>> "".join(FormWriter(rules).lines())
    'id T(2) = \\n + T(1)*(num(1)*den([m_t]))\\n;\\n\\n'
    """

    def __init__(
        self,
        rules: Mapping[Integral, LinearCombination],
        *,
        style: str = "kira",
        dimension: str = DIMENSION,
        masters: Iterable[Integral] = (),
    ) -> None:
        if style not in (*FORM_STYLES, FILL):
            raise InputError(f"there is no FORM style {style!r}", f"Choose one of {', '.join(FORM_STYLES)}.")
        self._style, rat = style, style == "rat"
        self._rules = {integral: value for integral, value in rules.items() if not _is_itself(integral, value)}
        symbols: set[str] = set()
        on_the_right: set[Integral] = set()
        largest = 0
        for value in self._rules.values():
            on_the_right.update(value)
            for coefficient in value.values():
                symbols.update(coefficient.symbols)
                largest = max(largest, term_words(coefficient, rat))
        self._chained = not on_the_right.isdisjoint(self._rules)
        self._families = {i.name: legal_name(i.name) for i in (*rules, *sorted(on_the_right), *masters)}
        self._helpers = ["rat"] if rat else ["num", "den"]
        self._families |= {name: f"[{name}]" for name in self._helpers if name in self._families}
        self._symbols = spellings(symbols, [*self._families.values(), *self._helpers], {DIMENSION: dimension})
        self._coefficient = CoefficientPrinter(self._symbols, rat)
        # The number of indices of each family's table.
        self._sizes = {integral.name: len(integral.indices) for integral in reversed(self._rules)}
        self.setup = setup_lines(largest)

    @property
    def advice(self) -> list[str]:
        """What the user should be told about this file."""
        notes = []
        if self.setup:
            notes.append(
                "A coefficient is too large for FORM's default settings. Begin the main program with these lines:\n"
                + "\n".join(self.setup)
            )
        if len(self._rules) > MANY_RULES and self._style in ("kira", "rat"):
            notes.append(f"FORM applies {len(self._rules)} rules much faster in the style `table` (--form-style).")
        return notes

    def lines(self) -> Iterator[str]:
        """Yield the file, a term at a time."""
        if self.setup:
            yield "* These coefficients need the following lines at the top of the main program:\n"
            yield from (f"*   {line}\n" for line in self.setup)
        if self._style == "table":
            yield from self.table_definitions()
            yield from self.table_statements()
            return
        for position, (integral, value) in enumerate(self._rules.items()):
            keyword = "Fill" if self._style == FILL else "also" if self._chained and position else "id"
            yield from self._statement(f"{keyword} {self._integral(integral)}", value)

    def table_definitions(self) -> Iterator[str]:
        """End the module, then declare and fill one sparse table for each family."""
        yield _NEW_TABLE_NAMES
        for name, size in self._sizes.items():
            yield f"CTable,sparse,{self._table(name)}({size});\n"
        yield "\n"
        for integral, value in self._rules.items():
            if self._fits(integral):
                yield from self._statement(f"Fill {self._table(integral.name)}({_indices(integral)})", value)

    def table_statements(self) -> Iterator[str]:
        """Look every integral up in its table, and restore those that have no entry."""
        keyword = "id"
        for integral, value in self._rules.items():
            if not self._fits(integral):
                yield from self._statement(f"{keyword} {self._integral(integral)}", value)
                keyword = "also"
        for name in self._sizes:
            yield f"{keyword} {self._families[name]}(?a) = {self._table(name)}(?a);\n"
            keyword = "also"
        for name in self._sizes:
            yield f"id {self._table(name)}(?a) = {self._families[name]}(?a);\n"

    def declarations(self, known: Collection[str] | None = None) -> str:
        """Return the declarations of every name in the rules.

        `known` is for a program that is already running, and holds FORM names that it has declared. Since `Symbol`
        would silently lift a limit such as `eps(:2)`, the other symbols are then declared only if they are new.
        """
        tables = self._sizes if self._style == FILL else {}
        functions = [spelled for name, spelled in self._families.items() if name not in tables] + self._helpers
        symbols = [name for name in self._symbols.values() if name not in BUILT_IN]
        lines = [
            f"{keyword} {', '.join(new)};"
            for keyword, names in (
                ("Symbol" if known is None else "AutoDeclare Symbol", symbols),
                ("CFunction", functions),
            )
            if (new := [name for name in names if name not in (known or ())])
        ]
        lines += [f"CTable,sparse,{self._families[name]}({size});" for name, size in tables.items()]
        if self._style == "rat":
            lines.append("PolyRatFun rat;")
        return "".join(f"{line}\n" for line in lines)

    def _statement(self, left: str, value: LinearCombination) -> Iterator[str]:
        yield f"{left} = \n"
        for master, coefficient in value.items():
            yield f" + {self._integral(master)}*({self._coefficient(coefficient)})\n"
        yield ";\n\n" if value else " + 0\n;\n\n"

    def _integral(self, integral: Integral) -> str:
        return f"{self._families[integral.name]}({_indices(integral)})"

    def _fits(self, integral: Integral) -> bool:
        return len(integral.indices) == self._sizes[integral.name]

    def _table(self, family: str) -> str:
        name = self._families[family]
        return f"[{TABLE_PREFIX}{name[1:]}" if name.startswith("[") else TABLE_PREFIX + name


def _indices(integral: Integral) -> str:
    return ",".join(map(str, integral.indices))


def _is_itself(integral: Integral, value: LinearCombination) -> bool:
    return len(value) == 1 and integral in value and value[integral] == 1

"""Write the rule that reduces each integral of INPUT to master integrals.

INPUT is a list with one integral a line, such as box[1,1,2,-1], in the spelling of Kira, Reduze, FIRE, Mathematica
or FORM; or any FORM or Mathematica expression that contains integrals. A master gets no rule.

  kirapy reduce list --config config -o rules.m
  kirapy reduce amplitude.frm --set s=1 --basis factorized -o rules.inc
"""

from __future__ import annotations

import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping

from kirapy.algebra.combination import Integral
from kirapy.algebra.source import Source
from kirapy.api.reduction import reduce
from kirapy.cli import options
from kirapy.errors import InputError
from kirapy.formats.files import read_text
from kirapy.formats.lists import integrals_in
from kirapy.physics.family import Family

# Outside a comment: an operator, a minus after a bracket, a factor before a name, or a call inside a call.
_ARITHMETIC = re.compile(
    r"(?m)^(?![ \t]*\*)[^#\n]*?(?:[*+/^=]|[\])][ \t]*-|[\w\])][ \t]+[\w`]+\[|\w[\[(]\s*[\w`]+[\[(]|^-\w)"
)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a list of integrals or an expression; - is the standard input")
    options.add_config(parser)
    options.add_expansion(parser)
    options.add_output(parser)
    options.add_solving(parser)


def run(arguments: Namespace) -> int:
    options.output_format(arguments)
    source = Source(read_text(arguments.input), arguments.input)
    if arguments.input != "-" and os.path.realpath(arguments.output or "-") == os.path.realpath(arguments.input):
        raise InputError("the rules would overwrite the input", "Give -o another name.", arguments.output)
    with options.solving(arguments) as (config, chosen):
        table = reduce(_targets(source, config.families), **chosen)
    options.write_table(table, arguments, config)
    if unchanged := [str(integral) for integral, value in table.items() if value == integral]:
        shown = ", ".join(unchanged[:5]) + (f" and {len(unchanged) - 5} more" if len(unchanged) > 5 else "")
        options.note(f"{shown} {'is a master, and gets' if len(unchanged) == 1 else 'are masters, and get'} no rule")
    return 0


def _targets(source: Source, families: Mapping[str, Family]) -> list[Integral]:
    try:
        entries = integrals_in(source, options.only_family(families))
    except InputError:
        # A list with a slip in it must not pass for an expression, whose unknown parts are skipped.
        if not _ARITHMETIC.search(source.text):
            raise
        from kirapy.formats.amplitudes.search import find_integrals

        if not (entries := find_integrals(source, families)):
            cause = "this is no list of integrals, and as an expression it contains none"
            raise InputError(cause, f"The config defines {', '.join(families)}.", source.name) from None
    for integral, place in entries:
        options.check_integral(integral, families, place)
    return [integral for integral, _ in entries]

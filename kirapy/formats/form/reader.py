"""Reading FORM's id and Fill statements."""

from __future__ import annotations

import re

from kirapy.algebra.patterns import lazy_pattern
from kirapy.algebra.source import Source
from kirapy.algebra.syntax import parse, prepared
from kirapy.formats.form.writer import TABLE_PREFIX
from kirapy.formats.printing import Rules
from kirapy.formats.rules import RuleReader

_CONTROL = lazy_pattern(r"(?i)\n[ \t]*#[ \t]*(include|call|do|if)")
# The statements that send integrals to their tables and back.
_LOOKUP = lazy_pattern(r"\n(?:id|also) [^\n]*?\(\?a\) = [^\n]*?\(\?a\);")


def read_form(source: Source) -> Rules:
    """Read the rules. Comments, declarations and preprocessor lines are passed over."""
    if TABLE_PREFIX.strip("`'") not in source.text and (found := _CONTROL.search("\n" + source.text)):
        source.warn(found.start(), f"#{found[1]} is not carried out: the rules are read as they stand")
    source = prepared(source, "form")
    if TABLE_PREFIX in source.text:
        source = source.blanked(_LOOKUP).without(re.compile(re.escape(TABLE_PREFIX)))
    reader = RuleReader(source, "form")
    tree = parse(source, "form", on_rule=reader.take)
    reader.require_rules(tree.children if tree.kind == "sequence" else [tree], "an id or Fill statement")
    return reader.finish()

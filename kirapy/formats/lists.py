"""Lists of integrals and of preferred masters, as Kira, Reduze, FIRE, Mathematica and FORM spell them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from kirapy.algebra.combination import Integral, LinearCombination, as_combination
from kirapy.formats.files import FilePath, read_source
from kirapy.formats.kira import INDICES, NAME, TERM, indices_at, read_name, read_term, without_comments
from kirapy.formats.rules import RuleReader
from kirapy.reporting import log_note
from kirapy.syntax.notations import WEIGHTS, reduze_summary
from kirapy.syntax.parser import parse, prepared
from kirapy.syntax.source import Source
from kirapy.syntax.trees import Node
from kirapy.wording import first_few

# T[1,0], T(1,0), [1,0], [T,1,0] and INT[T,1,0], maybe as an item of a YAML list.
_BRACKETS = re.compile(
    rf"(?:-\s*)?(?P<quote>['\"]?)(?:(?:INT|j)?[\[(]\s*(?P<inner>{NAME})\s*,|(?P<outer>{NAME})?\s*[\[(])"
    rf"\s*(?P<indices>{INDICES})\s*[\])](?P=quote)\s*[,;]?"
)
_BLANKS = re.compile(rf"({NAME})((?:\s+-?[0-9]+)+)\s*;?")
_REDUZE_SUMMARY = re.compile(r" [0-9]+ [0-9]+ +[0-9]+ [0-9]+  \S")
_YAML_NOISE = re.compile(r"---|\.\.\.|\w+:")
# An integral that may be a bullet point or in bold, and not commented out.
_STARRED = r"""[-+* \t'"]++(?:[^\s\[({]*+ ?[\[({].*[0-9] *[\])}]|\w+(?:[ \t]+-?[0-9]+|(?!))++[ \t;*]*$|[0-9]+$)"""

Note: TypeAlias = "Callable[[str], None] | None"  # takes warnings, which otherwise go to the logger


class Entry(NamedTuple):
    integral: Integral
    place: str  # file:line


class Preferred(NamedTuple):
    combination: LinearCombination
    place: str


def read_integrals(path: FilePath, family: str | None = None, note: Note = None) -> list[Entry]:
    """Return the integrals of a list, in order and with repeats. `family` is that of entries that name none."""
    return integrals_in(read_source(path), family, note)


def integrals_in(source: Source, family: str | None = None, note: Note = None) -> list[Entry]:
    reader = RuleReader(without_comments(source), "kira", family)
    return [entry for entry in _entries(reader, False, note) if isinstance(entry, Entry)]


def read_preferred(path: FilePath, family: str | None = None, note: Note = None) -> list[Preferred]:
    """Return preferred masters. Adjacent lines `integral*coefficient` are one linear combination."""
    reader = RuleReader(without_comments(read_source(path)), "kira", family)
    entries = [Preferred(as_combination(value), place) for value, place in _entries(reader, True, note)]
    if not entries:
        (note or log_note)(f"{path}: warning: the file names no preferred master")
    return entries


def _entries(reader: RuleReader, sums: bool, note: Note) -> Iterator[Entry | Preferred]:
    """Yield the integrals, and with `sums` also the linear combinations."""
    source, text = reader.source, reader.source.text
    if re.match(r"\s*(?:\w+\s*=\s*)?(?:\{|\(\*)", text):
        yield from _parsed(reader, source, sums)
        return
    block, previous, starred = None, 0, []
    for start, end in source.lines():
        is_term = sums and (found := TERM.match(text, start, end)) and found["indices"]
        if block and (not is_term or source.has_blank_line(previous, start)):
            yield block
            block = None
        previous = end
        if is_term:
            term = LinearCombination([read_term(reader, start, end)])
            block = Preferred(block.combination + term, block.place) if block else Preferred(term, source.line(start))
        elif integral := _line(reader, start, end):
            yield Entry(integral, source.line(start))
        elif text[start] == "*":
            if re.match(_STARRED, text[start:end]):
                starred.append(source.line(start))
        elif not _YAML_NOISE.fullmatch(text, start, end):
            yield from _parsed(reader, source.part(start, end), sums)
    if block:
        yield block
    if starred:
        (note or log_note)(
            f"warning: a line that begins with * is a comment, so it is skipped: {first_few(starred, 5)}"
        )


def _line(reader: RuleReader, start: int, end: int) -> Integral | None:
    source = reader.source
    if line := _BRACKETS.fullmatch(source.text, start, end):
        written = line["inner"] or line["outer"]
        name = read_name(written) if written else _default_family(reader, start)
        return Integral(name, indices_at(source, start, line["indices"].split(","), name))
    if line := _BLANKS.fullmatch(source.text, start, end):
        numbers = line[2].split()
        if _REDUZE_SUMMARY.match(line[2]):
            integral = Integral(read_name(line[1]), indices_at(source, start, numbers[4:]))
            if list(map(str, reduze_summary(integral))) == numbers[:4]:
                return integral
        return Integral(read_name(line[1]), indices_at(source, start, numbers))
    if re.fullmatch("[0-9]+", source.text[start:end]):
        return Integral(WEIGHTS, indices_at(source, start, [source.text[start:end]], WEIGHTS))
    return None


def _default_family(reader: RuleReader, start: int) -> str:
    if reader.family is None:
        raise reader.source.error(start, "this integral names no family", "Write it as NAME[indices].")
    return reader.family


def _parsed(outer: RuleReader, source: Source, sums: bool) -> Iterator[Entry | Preferred]:
    """Read a Mathematica list, or integrals in FORM's or Mathematica's notation with commas between them."""
    syntax = "form" if re.match(r"(?:\w+|\[.*?\])\s*\(", source.text) else "wolfram"
    source = prepared(source, syntax)
    reader = RuleReader(source, syntax, outer.family)
    stack = [parse(source, syntax, commas=True)]
    while stack:
        node = stack.pop()
        if integral := reader.integral(node) or _fire_integral(reader, node):
            yield Entry(integral, source.line(node.start))
        elif node.kind in ("list", "sequence", "definition"):
            stack.extend(reversed(node.children[node.kind == "definition" :]))
        elif sums and node.kind in ("sum", "product", "negative"):
            yield Preferred(reader.combination(node), source.line(node.start))
        else:
            raise reader.unexpected(node, "an integral", "Write one a line, such as T[1,0,-1].")


def _fire_integral(reader: RuleReader, node: Node) -> Integral | None:
    if node.kind != "list" or [child.kind for child in node.children] != ["integer", "list"]:
        return None
    return reader.integral(Node("call", "G", node.children, node.start, node.end))

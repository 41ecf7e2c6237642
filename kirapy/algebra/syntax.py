"""Parsing text into trees with the grammars `config`, `form` and `wolfram`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from kirapy.algebra.limits import MOST_NESTING
from kirapy.algebra.source import Source
from kirapy.algebra.trees import Builder, Node, rule_listener
from kirapy.errors import InputError
from kirapy.resources import resource_folder

_OPENING = {"OPEN", "OPEN_BRACKET", "OPEN_BRACE", "OPEN_ASSOCIATION"}
_CLOSING = {"CLOSE": ")", "CLOSE_BRACKET": "]", "CLOSE_BRACE": "}", "CLOSE_ASSOCIATION": "|>"}
_ATOMS = {"INTEGER", "SCALED", "REAL", "NAME", "STRING"}
_STARTS, _ENDS = _ATOMS | _OPENING, _ATOMS | set(_CLOSING)
_EXPECTED = {
    "INTEGER": "an expression",
    "TIMES": "an operator",
    "COMMA": "','",
    "SET": "'='",
    "SEMICOLON": "';'",
    **{name: f"'{text}'" for name, text in _CLOSING.items()},
}


def parse(
    source: Source,
    syntax: str,
    *,
    polynomials: bool = True,
    commas: bool = False,
    on_rule: Callable[[Node], None] | None = None,
) -> Node:
    """Return the tree of a source that `prepared` has cleaned.

    Without `polynomials` no node is of that kind, which is much slower on long text. `on_rule` takes each rule as
    soon as it is complete, and the tree then has it without children.
    """
    from lark import Token, UnexpectedCharacters, UnexpectedToken

    parser = _parser(syntax, polynomials).parse_interactive(source.text)
    state, text, lines_matter = parser.parser_state, source.text, syntax == "wolfram"
    feed, stack = state.feed_token, state.state_stack
    opened: list[int] = []
    previous = Token("START", "", 0, end_pos=0)
    listening = rule_listener.set(on_rule)
    try:
        for token in parser.lexer_thread.lex(state):
            kind = token.type
            ends_line = lines_matter and not opened and "\n" in text[previous.end_pos : token.start_pos]
            if ends_line and kind in _STARTS and previous.type in _ENDS:
                feed(Token("SEMICOLON", ";"))
            feed(Token("SEMICOLON", ";") if commas and kind == "COMMA" and not opened else token)
            if kind in _OPENING:
                opened.append(token.start_pos)
            elif kind in _CLOSING:
                opened.pop()
            if len(opened) > MOST_NESTING or len(stack) > 8 * MOST_NESTING:
                cause = f"the nesting exceeds the limit of {MOST_NESTING} levels"
                raise source.error(token.start_pos, cause, "Expand the expression.")
            previous = token
        tree: Node = feed(Token("$END", ""), True)
    except UnexpectedCharacters as error:
        raise _unexpected(source, error.pos_in_stream or 0, 1, opened, parser) from None
    except UnexpectedToken as error:
        start = len(text.rstrip()) if error.token.start_pos is None else error.token.start_pos
        raise _unexpected(source, start, len(error.token), opened, parser) from None
    finally:
        rule_listener.reset(listening)
    return tree


def prepared(source: Source, syntax: str) -> Source:
    """Remove comments and the wrapping of long numbers and names."""
    if syntax == "form":
        return source.joined().without_form_comments()
    return source.joined().without_wolfram_comments() if syntax == "wolfram" else source


def parse_text(text: str, syntax: str, name: str = "", *, polynomials: bool = True) -> tuple[Node, Source]:
    """Return the tree of `text`, which is the file `name`, and the source that its positions refer to."""
    source = prepared(Source(text, name), syntax)
    return parse(source, syntax, polynomials=polynomials), source


@cache
def _parser(syntax: str, polynomials: bool) -> Any:
    from lark import Lark

    def edit(terminal: Any) -> None:
        if terminal.name == "POLYNOMIAL":
            # Lark has no notation for a repetition that never backtracks, and others need memory for every term.
            terminal.pattern.value = terminal.pattern.value.replace(")+", ")++") if polynomials else "(?!x)x"

    path = str(resource_folder("grammars") / f"{syntax}.lark")
    # Only FORM has words that are keywords in one place and names in another. One lexer is quicker to build.
    lexer = "basic" if syntax == "config" else "contextual"
    return Lark.open(path, parser="lalr", lexer=lexer, transformer=Builder(), edit_terminals=edit)


def _unexpected(source: Source, start: int, length: int, opened: list[int], parser: Any) -> InputError:
    found = source.text[start : start + length].strip()
    closing = {"(": "CLOSE", "[": "CLOSE_BRACKET", "{": "CLOSE_BRACE", "<": "CLOSE_ASSOCIATION"}
    # An LALR state merges contexts, so it offers brackets and separators that do not fit this one.
    fitting = {closing[source.text[opened[-1]]], "COMMA"} if opened else {"SEMICOLON", "SET"}
    choices = set(parser.choices())
    names = [name for name in _EXPECTED if name in choices and name in fitting | {"INTEGER", "TIMES"}]
    expected = _either(_EXPECTED[name] for name in names if name != "INTEGER" or "TIMES" not in names)
    if found:
        return source.error(start, f"expected {expected}, but found {found[:30]!r}", "Correct the text there.")
    remedy = "The text is incomplete."
    if opened:
        remedy += f" The {source.text[opened[-1]]!r} at {source.place(opened[-1])} is never closed."
    return source.error(start, f"expected {expected}, but the text ends", remedy)


def _either(words: Iterable[str]) -> str:
    *others, last = list(words) or ["the end"]
    return f"{', '.join(others)} or {last}" if others else last

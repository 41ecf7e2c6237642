"""The LALR tables that lark derives from a grammar, kept between runs as Python keeps bytecode.

Importing lark and analysing a grammar takes longer than a small reduction.
"""

from __future__ import annotations

import marshal
import os
from contextlib import suppress
from typing import NamedTuple

from kirapy.resources import resource_folder

_LAYOUT = 1  # of the stored tables


class Automaton(NamedTuple):
    terminals: list[tuple[str, str]]  # name and regular expression, in the order in which they are tried
    actions: list[dict[str, int]]  # in each state, a symbol leads to the state n or to the reduction ~n
    # The name that a reduction yields, the Builder's method, whether a single child stands for the whole, and for
    # each symbol whether it is dropped (0), kept (1), or a list to be spliced (2).
    reductions: list[tuple[str, str, bool, tuple[int, ...]]]
    start: int
    end: int


def automaton(syntax: str) -> Automaton:
    folder = resource_folder("grammars")
    key = [_LAYOUT, *(_content(f"{folder}/{name}.lark") for name in (syntax, "runs"))]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    places = [f"{folder}/__pycache__/{syntax}.tables", f"{home}/kirapy/{syntax}.tables"]
    for place in places:
        with suppress(OSError, EOFError, ValueError, TypeError):
            stored_key, tables = marshal.loads(_content(place))
            if stored_key == key:
                return Automaton(*tables)
    result = derive(f"{folder}/{syntax}.lark")
    for place in places:
        with suppress(OSError):
            os.makedirs(os.path.dirname(place), exist_ok=True)
            with open(f"{place}.{os.getpid()}", "wb") as partial:
                marshal.dump((key, tuple(result)), partial)
            os.replace(partial.name, place)
            break
    return result


def _content(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def derive(grammar: str) -> Automaton:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark.open(grammar, parser="lalr", maybe_placeholders=False)
    table = lark.parse_interactive("").parser_state.parse_conf.parse_table
    numbers = {rule: number for number, rule in enumerate(lark.rules)}
    actions = [
        {str(symbol): to if action is Shift else ~numbers[to] for symbol, (action, to) in table.states[state].items()}
        for state in range(len(table.states))
    ]
    reductions = [
        (
            str(rule.origin.name),
            str(rule.alias or rule.origin.name),
            bool(rule.options.expand1 and not rule.alias),
            tuple(0 if getattr(s, "filter_out", False) else 2 if s.name[0] == "_" else 1 for s in rule.expansion),
        )
        for rule in lark.rules
    ]
    terminals = [
        # Lark has no notation for a repetition that never backtracks, and any other needs memory for every term.
        (str(t.name), t.pattern.to_regexp().replace(")+", ")++") if t.name == "POLYNOMIAL" else t.pattern.to_regexp())
        for t in sorted(lark.terminals, key=lambda t: (-t.priority, t.name))
        if t.name not in lark.ignore_tokens
    ]
    return Automaton(terminals, actions, reductions, table.start_states["start"], table.end_states["start"])

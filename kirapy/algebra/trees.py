"""The tree that every grammar parses into."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from kirapy.algebra.names import read_form_name, read_wolfram_name, read_wolfram_string


@dataclass(slots=True, eq=False)
class Node:
    """An expression that stands at `source.text[start:end]`, with its parentheses if it has any.

    kind                        text                      children
    integer, real               the digits, maybe with −
    symbol, string, wildcard    the name or the content
    polynomial                  a run of arithmetic, unparsed
    sum, product, dot                                     the operands
    negative, inverse                                     one; a − b is a sum with a negative, a/b a product
    power, equal                                          two
    factorial                                             one
    call                        the function's name       the arguments
    application                                           the head, which is no name, and then the arguments
    list, association                                     the items
    rule                        ->, :>, id or fill        left and right side
    definition                                            left and right side of =
    declaration                 the FORM statement
    sequence                                              the statements, unless there is just one
    """

    kind: str
    text: str
    children: Sequence[Node]
    start: int
    end: int


def walk(node: Node) -> Iterator[Node]:
    """Yield every node, parents first and from left to right. Trees can be too deep for recursion."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(reversed(node.children))


# Takes each rule as soon as it is parsed, so that a large table's tree never exists all at once.
rule_listener: ContextVar[Callable[[Node], None] | None] = ContextVar("rule_listener", default=None)

_INTEGER = re.compile(r"-?[0-9]+")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def _leaf(kind: str, text: str, token: Any) -> Node:
    return Node(kind, text, (), token.start_pos, token.end_pos)


def _chain(kind: str, marked: str, wrapper: str, items: list[Any]) -> Node:
    children, operator = [], None
    for item in items:
        if type(item) is not Node:
            operator = item
        elif operator is not None and operator.type == marked:
            children.append(Node(wrapper, "", (item,), operator.start_pos, item.end))
            operator = None
        else:
            children.append(item)
    return Node(kind, "", children, items[0].start, items[-1].end)


class Builder:
    """Lark calls the method that a grammar rule names with that rule's nodes and tokens."""

    def integer(self, items: list[Any]) -> Node:
        return _leaf("integer", items[0].value, items[0])

    def real(self, items: list[Any]) -> Node:
        return _leaf("real", items[0].value, items[0])

    def scaled(self, items: list[Any]) -> Node:
        digits, exponent = (_leaf("integer", text.lstrip("+"), items[0]) for text in items[0].split("*^"))
        power = Node("power", "", (_leaf("integer", "10", items[0]), exponent), digits.start, digits.end)
        return Node("product", "", (digits, power), digits.start, digits.end)

    def symbol(self, items: list[Any]) -> Node:
        return _leaf("symbol", read_wolfram_name(items[0].value), items[0])

    def bracketed(self, items: list[Any]) -> Node:
        return _leaf("symbol", read_form_name(items[0][1:-1]), items[0])

    def string(self, items: list[Any]) -> Node:
        return _leaf("string", read_wolfram_string(items[0][1:-1]), items[0])

    def wildcard(self, items: list[Any]) -> Node:
        return _leaf("wildcard", items[0].value, items[0])

    def declaration(self, items: list[Any]) -> Node:
        return _leaf("declaration", items[0].value, items[0])

    def polynomial(self, items: list[Any]) -> Node:
        token = items[0]
        text = token.value.strip()
        start = token.end_pos - len(token.value.lstrip())
        kind = "integer" if _INTEGER.fullmatch(text) else "symbol" if _NAME.fullmatch(text) else "polynomial"
        return Node(kind, text, (), start, start + len(text))

    def integers(self, items: list[Any]) -> list[Node]:
        start = items[0].start_pos
        return [Node("integer", m[0], (), start + m.start(), start + m.end()) for m in _INTEGER.finditer(items[0])]

    def arguments(self, items: list[Any]) -> list[Node]:
        return [node for item in items for node in (item if type(item) is list else (item,))]

    def group(self, items: list[Any]) -> Node:
        node: Node = items[1]
        node.start, node.end = items[0].start_pos, items[2].end_pos
        return node

    def sum(self, items: list[Any]) -> Node:
        return _chain("sum", "MINUS", "negative", items)

    def product(self, items: list[Any]) -> Node:
        return _chain("product", "OVER", "inverse", items)

    def dot(self, items: list[Any]) -> Node:
        return Node("dot", items[1].value, items[::2], items[0].start, items[-1].end)

    def signed(self, items: list[Any]) -> Node:
        sign, node = items
        return Node("negative", "", (node,), sign.start_pos, node.end) if sign == "-" else node

    def power(self, items: list[Any]) -> Node:
        return Node("power", "", items[::2], items[0].start, items[2].end)

    def equal(self, items: list[Any]) -> Node:
        return Node("equal", "", items[::2], items[0].start, items[2].end)

    def factorial(self, items: list[Any]) -> Node:
        return Node("factorial", "", items[:1], items[0].start, items[1].end_pos)

    def call(self, items: list[Any]) -> Node:
        head = items[0] if type(items[0]) is Node else self.symbol(items)
        if head.kind in ("symbol", "string"):
            return Node("call", head.text, items[2], head.start, items[3].end_pos)
        return Node("application", "", [head, *items[2]], head.start, items[3].end_pos)

    def braces(self, items: list[Any]) -> Node:
        return Node("list", "", items[1], items[0].start_pos, items[2].end_pos)

    def association(self, items: list[Any]) -> Node:
        return Node("association", "", items[1], items[0].start_pos, items[2].end_pos)

    def definition(self, items: list[Any]) -> Node:
        return Node("definition", "", (items[-3], items[-1]), items[-3].start, items[-1].end)

    def rule(self, items: list[Any]) -> Node:
        left, arrow, right = items[-3:]
        if len(items) == 4:
            text = "fill" if items[0].type == "FILL" else "id"
        else:
            text = ":>" if arrow in (":>", "\\[RuleDelayed]", "\uf51f") else "->"
        node = Node("rule", text, (left, right), left.start, right.end)
        if listener := rule_listener.get():
            listener(node)
            node.children = ()
        return node

    def sequence(self, items: list[Node]) -> Node:
        if len(items) == 1:
            return items[0]
        return Node("sequence", "", items, items[0].start if items else 0, items[-1].end if items else 0)

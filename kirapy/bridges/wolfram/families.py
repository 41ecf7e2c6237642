"""Families as Mathematica gives them: KirapyFamily, FeynCalc's FCTopology, a config directory, or a list of these."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from kirapy.algebra.rational import ONE, ZERO, RationalFunction, collect, total
from kirapy.algebra.trees import Node, walk
from kirapy.bridges.wolfram.request import Request, head_of
from kirapy.errors import InputError, located
from kirapy.physics.family import Family
from kirapy.physics.kinematics import Kinematics, solve_kinematics

_EXAMPLE = "Write KirapyFamily[B, {k}, {k^2 - m^2, (k + p)^2 - m^2}, {p^2 -> s}]."
_OPTIONS = ("Cuts", "TopSectors")
_PRODUCTS = ("Dot", "Pair", "SP", "SPD", "ScalarProduct")
_IMAGINARY = "I'"  # FeynCalc writes -q^2 as (I q)^2


def family_nodes(node: Node) -> Iterator[Node]:
    if node.kind != "list":
        yield node
    for child in node.children if node.kind == "list" else ():
        yield from family_nodes(child)


def is_topology(node: Node) -> bool:
    return node.kind == "call" and head_of(node) == "FCTopology"


class FamilyReader:
    """Reads the definitions of one request. `cuts` are for the families that name none themselves."""

    def __init__(self, request: Request, cuts: Sequence[int]) -> None:
        self._request, self._cuts = request, cuts
        self._linear_signs: set[RationalFunction] = set()

    def read(self, node: Node) -> Family:
        if is_topology(node) and len(node.children) >= 5:
            with located(f"FCTopology {node.children[0].text}"):
                return self._topology(*node.children[:5])
        if node.kind != "call" or head_of(node) != "KirapyFamily" or len(node.children) < 3:
            raise self._request.unexpected(node, "a family, an FCTopology or a config directory", _EXAMPLE)
        with located(f"KirapyFamily {node.children[0].text}".strip()):
            return self._family(*node.children)

    def _family(self, name: Node, loops: Node, propagators: Node, *rest: Node) -> Family:
        request = self._request
        rules = [rule for node in rest for rule in request.items(node)]
        named = [rule for rule in rules if request.rule(rule)[0].kind == "string" or rule.children[0].text in _OPTIONS]
        options = request.read_options(named, _OPTIONS, "KirapyFamily")
        sectors = None
        if "TopSectors" in options:
            sectors = [self._sector(node) for node in request.items(options["TopSectors"])]
        return Family(
            request.name(name),
            list(map(request.symbol, request.items(loops))),
            list(map(self._scalar, request.items(propagators))),
            self._kinematics([], [rule for rule in rules if rule not in named]),
            cuts=request.integers(options["Cuts"]) if "Cuts" in options else self._cuts,
            top_sectors=sectors,
        )

    def _sector(self, node: Node) -> int:
        if node.kind != "list":
            return self._request.integer(node)
        return sum(1 << position for position, index in enumerate(self._request.integers(node)) if index > 0)

    def _topology(self, name: Node, propagators: Node, loops: Node, legs: Node, rules: Node) -> Family:
        request = self._request
        momenta = list(map(request.symbol, request.items(loops)))
        kinematics = self._kinematics(list(map(request.symbol, request.items(legs))), request.items(rules))
        denominators = []
        for node in request.items(propagators):
            denominator, sign = self._propagator(node)
            denominators.append(denominator)
            if all(sum(powers) < 2 for powers in collect(denominator, momenta)):
                self._linear_signs.add(sign)
        if len(self._linear_signs) > 1:
            remedy = "Give all the same sign, by 1/(x - i0) = -1/(-x + i0). A symmetry could otherwise confuse them."
            raise InputError("the linear propagators differ in the sign of i0", remedy)
        return Family(request.name(name), momenta, denominators, kinematics, cuts=self._cuts)

    def _kinematics(self, legs: list[str], rules: Sequence[Node]) -> Kinematics:
        """A rule for a single momentum is momentum conservation."""
        products, conservation = [], {}
        for rule in rules:
            left, right = map(self._scalar, self._request.rule(rule))
            if len(left.symbols) == 1 and left == RationalFunction.symbol(left.symbols[0]):
                conservation[left.symbols[0]] = right
            else:
                legs += [name for name in left.symbols if name not in legs]
                products.append(left - right)
        for name, value in conservation.items():
            if not set(value.symbols) & set(legs):
                remedy = 'Give the values of invariants by the option "Values".'
                raise InputError(f"{name} -> {value} is neither a scalar product nor momentum conservation", remedy)
        return solve_kinematics([*legs, *conservation], products, conservation)

    def _propagator(self, node: Node) -> tuple[RationalFunction, RationalFunction]:
        """Return the denominator, and the sign of its i0."""
        head, arguments = head_of(node), node.children
        if head == "FeynAmpDenominator" and len(arguments) == 1:
            return self._propagator(arguments[0])

        def values(nodes: Sequence[Node], *defaults: RationalFunction) -> list[RationalFunction]:
            return [*map(self._scalar, nodes), *defaults[len(nodes) :]][: len(defaults)]

        items = self._request.items
        slots = items(arguments[0]) if len(arguments) == 1 else ()
        if head == "SFAD" and slots:  # {{q, linear}, {m^2, sign}, power}
            q, linear = (self._raw(x) for x in (*items(slots[0]), None)[:2])
            square, sign = values(items(slots[1]) if slots[1:] else (), ZERO, ONE)
            denominator, (power,) = self._real(q * q + linear) - square, values(slots[2:], ONE)
        elif head == "GFAD" and slots:  # {{denominator, sign}, power}
            (denominator, sign), (power,) = values(items(slots[0]), ZERO, ONE), values(slots[1:], ONE)
        elif (head == "FAD" and slots) or (head == "PropagatorDenominator" and arguments):  # q, m, power
            q, mass, power = values(slots or arguments, ZERO, ZERO, ONE)
            denominator, sign = q * q - mass * mass, ONE
        elif head == "StandardPropagatorDenominator" and len(arguments) == 4:  # q, linear, -m^2, {power, sign}
            q, linear, constant = map(self._raw, arguments[:3])
            denominator, (power, sign) = self._real(q * q + linear + constant), values(items(arguments[3]), ONE, ONE)
        elif head == "GenericPropagatorDenominator" and len(arguments) == 2:  # denominator, {power, sign}
            denominator, (power, sign) = self._scalar(arguments[0]), values(items(arguments[1]), ONE, ONE)
        else:
            raise self._request.unexpected(node, "one propagator", "Use SFAD, FAD, GFAD or their internal forms.")
        if power != 1:
            raise self._request.unexpected(node, "a propagator to the first power", "Powers belong in the GLI.")
        return denominator, sign

    def _scalar(self, node: Node) -> RationalFunction:
        return self._real(self._raw(node))

    def _raw(self, node: Node | None) -> RationalFunction:
        """Return a value in which a product of momenta is their scalar product, however it was written."""
        if node is None:
            return ZERO
        for part in walk(node):
            _simplify(part)
        return self._request.scalar(node)

    def _real(self, value: RationalFunction) -> RationalFunction:
        if _IMAGINARY not in value.symbols:
            return value
        terms = collect(value, [_IMAGINARY])
        if any(power % 2 for (power,) in terms):
            raise InputError("a propagator or an invariant is not real", "Leave out i0, and use a symbol for a width.")
        return total(c * (-1) ** (power // 2) for (power,), c in terms.items())


def _simplify(node: Node) -> None:
    """Rewrite FeynCalc's wrappers and Dot as products, in place."""
    if node.kind == "application" and head_of(held := node.children[0]) == "Hold" and len(held.children) == 1:
        node.kind, node.text, node.children = "call", held.children[0].text, node.children[1:]
    head, children = head_of(node), [child for child in node.children if child.kind != "rule"]
    if node.kind == "symbol" and head == "I":
        node.text = _IMAGINARY
    elif node.kind != "call" or not children:
        return
    elif head in ("Momentum", "Hold"):
        node.kind, node.children = "product", children[:1]
    elif head in _PRODUCTS and len(children) <= 2:
        node.kind, node.children = "product", [children[0], children[-1]]
    elif head == "Complex" and len(children) == 2:
        unit = replace(node, kind="symbol", text=_IMAGINARY, children=())
        node.kind, node.children = "sum", [children[0], replace(node, kind="product", children=[children[1], unit])]

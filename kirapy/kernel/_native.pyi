from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

class Lattice:
    def __init__(self, width: int, /) -> None: ...
    def points(self) -> _Array: ...
    def number(self, points: _Array, /) -> _Array: ...
    def apply(
        self,
        shifts: _Array,
        start: _Array,
        shift: _Array,
        position: _Array,
        label: _Array,
        seeds: _Array,
        orthants: _Array,
        /,
    ) -> tuple[_Array, _Array, _Array, _Array]: ...

class Echelon:
    def __init__(
        self,
        prime: int,
        columns: int,
        start: _Array,
        column: _Array,
        multiplier: _Array,
        label: _Array,
        residues: _Array,
        /,
    ) -> None: ...
    def pivots(self) -> _Array: ...
    def remainder(self, column: _Array, value: _Array, /) -> tuple[_Array, _Array, _Array]: ...
    def solve(self, targets: _Array, masters: _Array, /) -> _Array: ...

class Program:
    slots: int
    def __init__(self, leaves: int, start: _Array, left: _Array, right: _Array, outputs: _Array, /) -> None: ...
    def run(self, instruction_set: str, prime: int, constants: _Array, points: _Array, out: _Array) -> bool: ...

def record(
    prime: int,
    values: _Array,
    row: _Array,
    column: _Array,
    left: _Array,
    right: _Array,
    row_stage: _Array,
    column_stage: _Array,
    limit: int,
    /,
) -> tuple[_Array, _Array, _Array, _Array, _Array, _Array] | None: ...
def instruction_sets() -> list[str]: ...
def needed_nodes(leaves: int, start: _Array, left: _Array, right: _Array, outputs: _Array, /) -> _Array: ...
def interpolate(prime: int, exponents: _Array, nodes: _Array, values: _Array) -> None: ...
def find_fractions(prime: int, nodes: _Array, top: _Array, bottom: _Array) -> None: ...
def multiply(prime: int, a: _Array, b: _Array, /) -> _Array: ...
def is_expanded(text: str, /) -> bool: ...
def symbols_if_nonzero(text: str, most_degree: int, most_symbols: int, /) -> list[str]: ...

"""The compiled inner loops: elimination, recording, replay, interpolation, and the scan of long polynomials."""

from kirapy.kernel._native import (
    Echelon,
    Lattice,
    Program,
    find_fractions,
    instruction_sets,
    interpolate,
    is_expanded,
    multiply,
    needed_nodes,
    record,
    symbols_if_nonzero,
)

__all__ = [
    "Echelon",
    "Lattice",
    "Program",
    "find_fractions",
    "instruction_sets",
    "interpolate",
    "is_expanded",
    "multiply",
    "needed_nodes",
    "record",
    "symbols_if_nonzero",
]

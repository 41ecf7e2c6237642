"""The compiled inner loops: elimination, recording, replay and interpolation. Integer arrays in and out."""

from kirapy.kernel._native import (
    Echelon,
    Lattice,
    Program,
    find_fractions,
    instruction_sets,
    interpolate,
    multiply,
    needed_nodes,
    record,
)

__all__ = [
    "Echelon",
    "Lattice",
    "Program",
    "find_fractions",
    "instruction_sets",
    "interpolate",
    "multiply",
    "needed_nodes",
    "record",
]

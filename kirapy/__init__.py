"""Reduction of multi-loop Feynman integrals to master integrals.

The names in `__all__` are the public interface. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kirapy.algebra.combination import Integral, LinearCombination
    from kirapy.algebra.rational import RationalFunction
    from kirapy.errors import InputError, KirapyError
    from kirapy.physics.family import Family

__version__ = "0.1.0"

__all__ = [
    "Family",
    "InputError",
    "Integral",
    "KirapyError",
    "LinearCombination",
    "RationalFunction",
]

# Imported at first use, so that a command loads only what it needs.
_HOMES = {
    "Family": "physics.family",
    "InputError": "errors",
    "Integral": "algebra.combination",
    "KirapyError": "errors",
    "LinearCombination": "algebra.combination",
    "RationalFunction": "algebra.rational",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'kirapy' has no attribute {name!r}")
    return getattr(import_module(f"kirapy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

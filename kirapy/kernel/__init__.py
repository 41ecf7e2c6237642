"""The compiled inner loops: sparse systems, traces and their replay, interpolation, and long polynomials."""

from kirapy.kernel._native import *  # noqa: F403  # _native.pyi lists them

"""The compiled inner loops: elimination, recording, replay, interpolation, and the text of long polynomials."""

from kirapy.kernel._native import *  # noqa: F403  # _native.pyi lists them

"""Get the exact coefficients of a filtered system, by the method that the settings name or the cheaper one."""

from __future__ import annotations

import time
from collections.abc import Iterator
from random import Random

from kirapy.algebra.rational import RationalFunction
from kirapy.solver.field import Array
from kirapy.solver.problem import Settings
from kirapy.solver.reconstruction import Reconstruction
from kirapy.solver.recording import record
from kirapy.solver.symbolic import SymbolicRun
from kirapy.solver.system import System
from kirapy.solver.variables import Variables


def coefficients(
    system: System, masters: Array, random: Random, settings: Settings
) -> Iterator[tuple[int, int, RationalFunction]]:
    """Yield (target, master's column, coefficient) for every coefficient that is not zero."""
    import os

    variables = Variables(system)
    settings.progress.stage("Recording the elimination")
    method = settings.method
    if method == "auto":
        method = "symbolic" if len(system.equations) < 1000 else "reconstruct"
    recording = record(system, masters, variables, os.environ.get("KR", "downward,laporta").split(","))
    if not len(recording.target):
        return
    if method == "symbolic":
        settings.progress.stage("Solving symbolically", len(recording.trace))
        run = SymbolicRun(recording.trace, settings.checkpoints)
        run.run()
        results = ((k, run.output(k)) for k in range(len(recording.target)))
    else:
        settings.progress.stage("Finding denominators and degrees", len(recording.trace))
        results = Reconstruction(
            recording.trace, system.block[recording.master], variables.ring, random, settings
        ).run()
    for output, value in results:
        target, master = int(recording.target[output]), int(recording.master[output])
        yield target, master, variables.restore(value, target, master)

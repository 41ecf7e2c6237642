"""Get the exact coefficients of a filtered system, by the method that the settings name or by the cheaper one."""

from __future__ import annotations

import time
from collections.abc import Iterator
from datetime import timedelta
from random import Random

from kirapy.algebra.rational import RationalFunction
from kirapy.errors import KirapyError
from kirapy.solver.field import Array
from kirapy.solver.grids import GridTooLarge, variable_subsets
from kirapy.solver.problem import Settings
from kirapy.solver.recording import record
from kirapy.solver.symbolic import SymbolicRun
from kirapy.solver.system import System
from kirapy.solver.trace import Trace
from kirapy.solver.variables import Factored, Variables

LEAST_SECONDS_A_PRODUCT = 1e-5  # of the symbolic method, however short the polynomials are
SECONDS_WORTH_A_FORECAST = 10
FEW_TARGETS = 40


def coefficients(
    system: System, masters: Array, random: Random, settings: Settings
) -> Iterator[tuple[int, int, RationalFunction]]:
    """Yield (target, master's column, coefficient) for every coefficient that is not zero."""
    settings.progress.stage("Recording the elimination")
    variables = Variables(system)
    import os

    strategies = ["downward", "laporta"] if len(system.targets) <= FEW_TARGETS else ["laporta", "upward", "downward"]
    recording = record(system, masters, variables, os.environ["KR"].split(",") if "KR" in os.environ else strategies)
    if os.environ.get("KR"):
        print("trace", len(recording.trace), len(recording.target), len(system.equations))
    targets, columns = recording.target.tolist(), recording.master.tolist()
    for output, value in _evaluated(recording.trace, variables, random, settings) if targets else ():
        yield targets[output], columns[output], variables.restore(value, targets[output], columns[output])


def _evaluated(
    trace: Trace, variables: Variables, random: Random, settings: Settings
) -> Iterator[tuple[int, Factored]]:
    """The cost of reconstruction can be foreseen, and that of the symbolic method cannot. So `auto` lets the symbolic
    method run for as long as it can still win: first against the mere planning of the other, then against its forecast.
    """
    symbolic, automatic = SymbolicRun(trace, settings), settings.method == "auto"
    if settings.method != "symbolic" and not (automatic and _finishes(symbolic, _planning_seconds(trace), settings)):
        from kirapy.solver.reconstruction import Reconstruction

        settings.progress.stage("Finding denominators and degrees")
        try:
            reconstruction = Reconstruction(trace, variables.ring, random, settings)
        except GridTooLarge:
            if not automatic:
                raise KirapyError(
                    "the coefficients have too many terms or variables to be reconstructed.\n"
                    "Use --method symbolic, or give some invariants a value with --set."
                ) from None
        else:
            points, seconds, memory = reconstruction.forecast()
            if seconds > SECONDS_WORTH_A_FORECAST:
                settings.progress.note(
                    f"Forecast: {points:,} sample points for the first prime, "
                    f"about {timedelta(seconds=round(seconds))} and {0.2 + memory / 1e9:.1f} GB in all."
                )
            if not (automatic and _finishes(symbolic, seconds, settings)):
                return reconstruction.run()
    if symbolic.done < len(trace):
        settings.progress.stage("Solving symbolically", len(trace))
        symbolic.run()
    return ((output, symbolic.output(output)) for output in range(len(trace.outputs)))


def _planning_seconds(trace: Trace) -> float:
    """A line of samples for each subset of the variables, and more of everything for long numbers."""
    lines = len(variable_subsets(trace.variables))
    seconds = 0.05 + lines * (5e-3 + 1e-7 * len(trace)) + (3e-4 + lines * 2e-5) * len(trace.outputs)
    return seconds * (1 + max(abs(c) for c in trace.constants).bit_length() / 100)


def _finishes(run: SymbolicRun, seconds: float, settings: Settings) -> bool:
    """Go on while the rest, at the recent rate, fits in `seconds`. Terms only get longer, so that is optimistic."""
    total, start = len(run.trace), time.monotonic()
    if (total - run.done) * LEAST_SECONDS_A_PRODUCT > seconds:
        return False
    mark = start, run.done

    def go_on() -> bool:
        nonlocal mark
        now = time.monotonic()
        if now - mark[0] < seconds / 50:
            return True
        rate, mark = (now - mark[0]) / (run.done - mark[1]), (now, run.done)
        return now - start + rate * (total - run.done) / 2 < seconds

    settings.progress.stage("Solving symbolically", total)
    return run.run(go_on)

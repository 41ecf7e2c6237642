"""Saving a symbolic run from time to time, so that another process can go on with it."""

from __future__ import annotations

import json
import time

from kirapy.solver.problem import Checkpoints
from kirapy.solver.symbolic.factored import Packed
from kirapy.solver.trace.nodes import Trace

SECONDS_BETWEEN_CHECKPOINTS = 30

# The next node, the multiply-adds that are done, the factors of the denominators, and the values still needed.
State = tuple[int, int, list[str], dict[int, Packed]]


class Checkpoint:
    """The latest saved state of the run of one trace."""

    def __init__(self, checkpoints: Checkpoints, trace: Trace) -> None:
        self._checkpoints, self._key = checkpoints, f"symbolic-{trace.digest}"
        self._saved = time.monotonic()

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._saved > SECONDS_BETWEEN_CHECKPOINTS

    def load(self) -> State | None:
        if not (saved := self._checkpoints.load(self._key)):
            return None
        next_node, done, factors, values = json.loads(saved)
        return next_node, done, factors, {node: (text, dict(powers)) for node, text, powers in values}

    def save(self, state: State) -> None:
        next_node, done, factors, values = state
        listed = [(node, text, list(powers.items())) for node, (text, powers) in values.items()]
        self._checkpoints.save(self._key, json.dumps([next_node, done, factors, listed]).encode())
        self._saved = time.monotonic()

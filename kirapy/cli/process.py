"""The `kirapy` executable. It owns its process, so it may spare the interpreter work that no command needs.

A small reduction is mostly imports, and FORM starts one process for each call.
"""

from __future__ import annotations

import atexit
import gc
import os
import re
import sys
from contextlib import suppress
from importlib import import_module

from kirapy.algebra.patterns import lazy_pattern
from kirapy.cli.main import main


def run() -> int:
    """Run the command line, and return the exit status."""
    statuses: list[int] = []
    atexit.register(_leave, statuses)  # the first to be registered is the last to be called
    # Imports and seeds make many objects and few cycles, so frequent collections only cost time.
    gc.set_threshold(200_000)
    if sys.stdout is None:  # it was closed, as by >&-
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start threads that nothing here uses
    _import_yaml()
    statuses.append(main())
    return statuses[0]


def _import_yaml() -> None:
    """Half of PyYAML's import goes into patterns that only its pure-Python parser uses."""
    eager = re.compile
    re.compile = lazy_pattern  # type: ignore[assignment]
    try:
        import_module("yaml")
    finally:
        re.compile = eager


def _leave(statuses: list[int]) -> None:
    """End without freeing every object. After a crash or a failed write, Python's own exit tells what happened."""
    with suppress(OSError, ValueError, IndexError):
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(statuses[0])

"""Run sample batches on any concurrent.futures executor, sending the trace to each worker once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from kirapy.errors import InputError
from kirapy.solver.field import Array
from kirapy.solver.trace import Trace

SECONDS_TO_CONNECT = 5
KEPT_TRACES = 4
FEWEST_UNDER_WAY = 8

_traces: dict[str, Trace] = {}  # in a worker
_lock = threading.Lock()


def _run(function: Callable[[Trace, Any], Array], digest: str, trace: Trace | None, batch: Any) -> Array | None:
    """In a worker: return None if it has not seen the trace yet."""
    with _lock:
        if trace is not None:
            _traces[digest] = trace
            for old in list(_traces)[:-KEPT_TRACES]:
                del _traces[old]
        trace = _traces.get(digest)
    return None if trace is None else function(trace, batch)


class Workers:
    """An executor cannot address a worker. So a batch names its trace, and is sent again with it if that was unknown."""

    def __init__(self, executor: Executor, trace: Trace, function: Callable[[Trace, Any], Array]) -> None:
        self._executor, self._trace, self._function = executor, trace, function
        self._deliveries = 0

    def submit(self, batch: Any) -> Future[Array]:
        result: Future[Array] = Future()

        def attempt(trace: Trace | None) -> None:
            self._executor.submit(_run, self._function, self._trace.digest, trace, batch).add_done_callback(arrived)

        def arrived(future: Future[Array | None]) -> None:
            try:
                if result.cancelled():
                    return
                if (values := future.result()) is None:
                    attempt(self._trace)
                elif result.set_running_or_notify_cancel():
                    result.set_result(values)
            except BaseException as error:
                if not result.done():
                    result.set_exception(error)

        attempt(None)
        return result

    def capacity(self) -> int:
        return 256


@contextmanager
def scheduler_executor(address: str) -> Iterator[Executor]:
    """Connect to a Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask", 'Install the extra: pip install ".[cluster]".') from None
    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers there ({error})",
            "Start one with `dask scheduler`, and give the address that it prints.",
            address,
        ) from None
    with client:
        yield client.get_executor(pure=False)

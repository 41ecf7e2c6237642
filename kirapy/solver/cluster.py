"""Run sample batches on any concurrent.futures executor, sending the trace to each worker once."""

from __future__ import annotations

import pickle
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

from kirapy.errors import InputError
from kirapy.solver.arrays import Array
from kirapy.solver.trace import Trace

SECONDS_TO_CONNECT = 5
KEPT_TRACES = 4

Replay = Callable[[Trace, Any], Array]

_traces: dict[str, Trace] = {}  # in a worker
_lock = threading.Lock()


def _run(function: Replay, digest: str, trace: Trace | None, batch: Any) -> Array | None:
    """In a worker: return None if it has not seen the trace."""
    with _lock:
        if trace is not None:
            _traces[digest] = trace
            for old in list(_traces)[:-KEPT_TRACES]:
                del _traces[old]
        trace = _traces.get(digest)
    return None if trace is None else function(trace, batch)


class Workers:
    """Submits batches of one trace.

    An executor cannot address a worker. So the first batch for each worker carries the trace, and later ones only
    name it. One that reaches a worker without it is sent again, with it.
    """

    def __init__(self, executor: Executor, trace: Trace, function: Replay, parallel: int) -> None:
        self._executor, self._trace, self._function, self._parallel = executor, trace, function, parallel
        self._carriers = self.count()
        # Dask moves data between its workers by itself.
        self._shared = executor.share(trace) if isinstance(executor, _DaskExecutor) else None

    def count(self) -> int:
        """Ask the executor as mpi4py and as the standard library would tell it."""
        known = getattr(self._executor, "num_workers", None) or getattr(self._executor, "_max_workers", None)
        return int(known or self._parallel)

    def submit(self, batch: Any) -> Future[Array]:
        if self._shared is not None:
            return self._executor.submit(self._function, self._shared, batch)
        result: Future[Array] = Future()

        def attempt(trace: Trace | None) -> None:
            self._executor.submit(_run, self._function, self._trace.digest, trace, batch).add_done_callback(arrived)

        def arrived(future: Future[Array | None]) -> None:
            with suppress(InvalidStateError):  # the run was given up meanwhile
                try:
                    if (values := future.result()) is not None:
                        result.set_result(values)
                    elif not result.cancelled():
                        attempt(self._trace)
                except Exception as error:
                    result.set_exception(error)

        self._carriers -= 1
        attempt(self._trace if self._carriers >= 0 else None)
        return result


class _DaskExecutor(Executor):
    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)

    @property
    def num_workers(self) -> int:
        return sum(self._client.nthreads().values())

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(function, *arguments, **keywords)
        return future

    def share(self, trace: Trace) -> Any:
        """A task, unlike scattered data, is recovered when the workers that hold it die."""
        with warnings.catch_warnings(action="ignore"):  # Dask finds the message large
            return self._client.submit(pickle.loads, pickle.dumps(trace), key=f"trace-{trace.digest}")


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
        yield _DaskExecutor(client)

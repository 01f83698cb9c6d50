"""Local worker processes of our own, which can be killed when they are late."""

from __future__ import annotations

import multiprocessing
import multiprocessing.util
import os
import threading
import weakref
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

from .base import Calls, Finished, Function, Runner, Timed, Timing
from .failure import Failure, too_late
from .futures import FutureCalls, Futures
from .parcels import Briefing, Courier, Shipment, Surroundings, unpacked


class LocalRunner(Runner):
    """``workers=`` a number, or an option that needs one worker. They start at the first call."""

    has_workers = True
    advice = (
        "The worker processes could not start. Where Python does not fork, each of them imports "
        'your script, so put the run under if __name__ == "__main__":.'
    )

    def __init__(
        self, n_processes: int | None, timeout: float | None, calls_per_worker: int | None = None
    ) -> None:
        self._n_processes = n_processes
        self._timeout = timeout
        self._calls_per_worker = calls_per_worker
        self._courier = Courier()
        self._briefing = Briefing()
        # At most one pool. It is in a list so that the finalizer can reach it without this object.
        self._pools: list[Any] = []
        finalizer = weakref.finalize(self, _close_unattended, self._pools, os.getpid())
        finalizer.atexit = False

    @property
    def size(self) -> int:
        return self._n_processes or 1

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        # With a timeout alone, the user has not asked for copies of the problem.
        call = Timing(function, watches_state=self._n_processes is None)
        surroundings = Surroundings(dict(os.environ), os.getcwd())
        shipment = Shipment(call, tasks, self._courier, surroundings)
        is_running = bool(self._pools) and self._pools[0].active
        # A new fork has all that this process has, also what cannot be pickled.
        if is_running and shipment.state is not None and _start_method() == "fork":
            is_running = not self._courier.has_changed_for_good(shipment.state)
        if not is_running and self._pools:
            self.close()
            return self.start(function, tasks)

        self._briefing.shipment = shipment
        if not is_running:
            self._start_pool()
        return _LocalCalls(
            self._submit,
            shipment.delivery(),
            shipment.parcels,
            self._read,
            self.size,
            again=shipment.again,
            n_workers=self.size,
            close=self.close,
        )

    def close(self) -> None:
        _close(self._pools)
        self._courier = Courier()

    def _start_pool(self) -> None:
        from pebble import ProcessPool  # most programs never need it

        from .local_worker import context_for, prepare

        if multiprocessing.parent_process() is not None:
            # This is itself a worker, as for one of several seeds. A worker of a Pool may have no
            # children, and any worker would wait at its end for ours, since it runs no atexit.
            multiprocessing.current_process().daemon = False
            multiprocessing.util.Finalize(None, _close, (self._pools,), exitpriority=100)
        max_tasks = self._calls_per_worker or 0
        context = context_for(_start_method())
        self._pools.append(ProcessPool(self.size, max_tasks, prepare, (self._briefing,), context))

    def _submit(self, function: Function, tasks: Sequence[Any]) -> Futures:
        pool = self._pools[0]
        for task in tasks:
            yield pool.schedule(function, (task,), timeout=self._timeout)

    def _read(self, future: futures.Future[Any]) -> Any:
        result = unpacked(future)
        is_of_pool = isinstance(result, Failure) and result.of_pool
        if is_of_pool and self._timeout and isinstance(result.error, futures.TimeoutError):
            return Timed(too_late(self._timeout), self._timeout)
        return result


class _LocalCalls(FutureCalls):
    """Calls whose processes end when they are abandoned, so that no simulation runs on."""

    def __init__(self, *arguments: Any, close: Callable[[], None], **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._close = close

    def abandon(self) -> list[Finished]:
        try:
            return super().abandon()
        finally:
            self._close()


def _start_method() -> str:
    """Return the program's start method, or the platform's in place of joblib's own."""
    standard_methods = multiprocessing.get_all_start_methods()
    method = multiprocessing.get_start_method(allow_none=True)
    if method in ("fork", "spawn", "forkserver"):
        return method
    return standard_methods[0]


def _close(pools: list[Any]) -> None:
    while pools:
        pool = pools.pop()
        pool.stop()
        pool.join()


def _close_unattended(pools: list[Any], owner: int) -> None:
    """Close the pool of a runner that was let go.

    The garbage collector may run on any thread, the pool's own too, and in a forked worker.
    """
    if pools and os.getpid() == owner:
        threading.Thread(target=_close, args=(pools,), daemon=True).start()

"""Local worker processes of our own, which can be killed when they are late."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

from .base import Calls, Finished, Function, Runner
from .failure import Failure, Guarded, too_late
from .futures import FutureCalls, Futures
from .parcels import packed, unpacked


class LocalRunner(Runner):
    """``workers=`` a number, or ``timeout=`` alone. The processes start at the first call."""

    has_workers = True

    def __init__(self, n_processes: int, timeout: float | None) -> None:
        self._n_processes = n_processes
        self._timeout = timeout
        # At most one pool. It is in a list so that the finalizer can reach it without this object.
        self._pools: list[Any] = []
        finalizer = weakref.finalize(self, _close_unattended, self._pools, os.getpid())
        finalizer.atexit = False

    @property
    def size(self) -> int:
        return self._n_processes

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        call, parcels = packed(Guarded(function), tasks)
        self._start_pool()
        return _LocalCalls(self._submit, call, parcels, self._read, self.size, close=self.close)

    def close(self) -> None:
        _close(self._pools)

    def _start_pool(self) -> None:
        if self._pools and self._pools[0].active:
            return
        from pebble import ProcessPool  # most programs never need it

        from .local_worker import prepare

        self.close()
        self._pools.append(ProcessPool(self.size, initializer=prepare))

    def _submit(self, function: Function, tasks: Sequence[Any]) -> Futures:
        pool = self._pools[0]
        for task in tasks:
            yield pool.schedule(function, (task,), timeout=self._timeout)

    def _read(self, future: futures.Future[Any]) -> Any:
        result = unpacked(future)
        is_of_pool = isinstance(result, Failure) and result.of_pool
        if is_of_pool and self._timeout and isinstance(result.error, futures.TimeoutError):
            return too_late(self._timeout)
        return result


class _LocalCalls(FutureCalls):
    """Calls whose processes end when they are abandoned, so that no simulation runs on."""

    def __init__(self, *arguments: Any, close: Callable[[], None]) -> None:
        super().__init__(*arguments)
        self._close = close

    def abandon(self) -> list[Finished]:
        try:
            return super().abandon()
        finally:
            self._close()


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

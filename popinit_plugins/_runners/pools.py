"""Runners on a pool that the user owns: an executor, a Dask client, or the pool behind a map."""

from __future__ import annotations

import copy
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from .._checks import warn
from .base import Calls, Finished, Function, Runner, Timed, Timing
from .futures import FutureCalls, Lacking, Submit, to_dask, to_executor
from .parcels import Courier, Shipment, unpacked
from .script import names_used_by

CHUNKS_OF_A_MAP = 16
"""A map does not say how many workers it has, so a vectorized batch is split into this many."""


def calls_of(shipment: Shipment, submit: Submit, n_workers: int) -> FutureCalls:
    return FutureCalls(
        submit,
        shipment.delivery(),
        shipment.parcels,
        unpacked,
        again=shipment.again,
        n_workers=n_workers,
    )


class ExecutorRunner(Runner):
    """``workers=`` an executor whose workers are other processes."""

    has_workers = True

    def __init__(self, executor: Any, timeout: float | None) -> None:
        self._executor = executor
        self._timeout = timeout
        # An executor has no public way to show its initializer.
        self._courier = Courier(names_used_by(getattr(executor, "_initializer", None)))

    @property
    def size(self) -> int:
        return getattr(self._executor, "_max_workers", None) or 1  # executors have no public way

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        shipment = Shipment(Timing(function, self._timeout), tasks, self._courier)
        return calls_of(shipment, partial(to_executor, self._executor), self.size)


class ThreadRunner(ExecutorRunner):
    """``workers=`` a ``ThreadPoolExecutor``, for which nothing needs to be pickled.

    A function that has ``needs_a_copy`` set is copied for each thread.
    """

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        call: Function = Timing(function, self._timeout)
        if getattr(function, "needs_a_copy", False) and self.size > 1 and _can_copy(function):
            call = _CopyForEachThread(Timing(function, self._timeout, watches_state=True))
        return FutureCalls(partial(to_executor, self._executor), call, tasks)


def _can_copy(function: Function) -> bool:
    try:
        copy.deepcopy(function)
    except Exception as error:
        if "lock" not in str(error).lower():  # whoever holds a lock has thought of threads
            warn(
                f"The problem cannot be copied ({error}), so all threads share it. If it keeps "
                "state during an evaluation, one point may get another's score."
            )
        return False
    return True


class _CopyForEachThread:
    def __init__(self, call: Timing) -> None:
        self._call = call
        self._of_this_thread = threading.local()

    def __call__(self, task: Any) -> Timed:
        if not hasattr(self._of_this_thread, "call"):
            self._of_this_thread.call = copy.deepcopy(self._call)
        return self._of_this_thread.call(task)


class DaskRunner(Runner):
    """``workers=`` a Dask client."""

    has_workers = True
    is_cluster = True

    def __init__(self, client: Any, timeout: float | None) -> None:
        self._client = client
        self._timeout = timeout

    @property
    def size(self) -> int:
        return sum(self._client.nthreads().values()) or 1

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        # A cluster's workers run a script of Dask's, and not the user's.
        shipment = Shipment(Timing(function, self._timeout), tasks, Courier(follows_script=False))
        return _DaskCalls(partial(to_dask, self._client), shipment, self.size)


class _DaskCalls(Calls):
    """Dask blames every task that a dying worker held, so each of those is tried again alone."""

    def __init__(self, submit: Submit, shipment: Shipment, n_workers: int) -> None:
        super().__init__(shipment.delivery(), shipment.parcels)
        self._submit = submit
        self._shipment = shipment
        self._positions = list(range(len(shipment.parcels)))
        self._calls = calls_of(shipment, submit, n_workers)

    def __iter__(self) -> Iterator[Finished]:
        blamed = []
        for finished in self._calls:
            if type(getattr(finished.result, "error", None)).__name__ == "KilledWorker":
                blamed.append(finished)
            else:
                yield finished
        if len(blamed) == 1:
            yield from blamed
            return
        for task in sorted(finished.task for finished in blamed):
            self._positions = [task]
            self._calls = FutureCalls(
                self._submit, self._function, [self._tasks[task]], unpacked, again=self._again
            )
            yield from map(self._in_the_batch, self._calls)

    def _again(self, task: int, lacking: Lacking) -> tuple[Function, bytes]:
        return self._shipment.again(self._positions[task], lacking)

    def _in_the_batch(self, finished: Finished) -> Finished:
        return finished._replace(task=self._positions[finished.task])

    def stop(self) -> None:
        self._calls.stop()

    def abandon(self) -> list[Finished]:
        return list(map(self._in_the_batch, self._calls.abandon()))


class KnownMapRunner(Runner):
    """The pool behind a map of the standard library or of Dask.

    Such a map answers only when its whole batch is done, so a kill would lose all of it. Its pool
    is therefore given the tasks one by one.
    """

    def __init__(self, submit: Submit, timeout: float | None) -> None:
        self._submit = submit
        self._timeout = timeout

    @property
    def n_chunks(self) -> int:
        return CHUNKS_OF_A_MAP

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        return FutureCalls(self._submit, Timing(function, self._timeout), tasks)

"""Giving a pool one task a call, and hearing of each as soon as it finishes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, NamedTuple

from .base import Calls, Finished, Function, Timed
from .failure import Failure

Futures = Iterator[Future[Any]]
Submit = Callable[[Function, Sequence[Any]], Futures]
"""Starts a function on each of some tasks, as the futures are asked for."""


class Lacking(NamedTuple):
    """A worker's answer in place of a result: it has not made the call, and needs more first."""

    definitions: bool = False
    """Whether its script has other code, or none."""
    pickles: tuple[str, ...] = ()
    """The keys of large pickles."""
    unsendable: tuple[str, ...] = ()
    """The names of values that differ in the worker, and cannot be pickled."""


Again = Callable[[int, Lacking], tuple[Function, Any]]
"""Returns a function and a task that give a worker what it lacked for the task at a position."""

_ERRORS_OF_ONE_WORKER = ("ProcessExpired", "KilledWorker")
"""Pebble and Dask raise these for a task that took its worker down, and replace the worker."""


def to_executor(executor: Any, function: Function, tasks: Sequence[Any]) -> Futures:
    for task in tasks:
        yield executor.submit(function, task)


def to_pool(pool: Any, function: Function, tasks: Sequence[Any]) -> Futures:
    """Submit to a pool of `multiprocessing`."""
    for task in tasks:
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()  # such a pool cannot take a task back
        pool.apply_async(function, (task,), {}, future.set_result, future.set_exception)
        yield future


def to_dask(client: Any, function: Function, tasks: Sequence[Any]) -> Futures:
    """Submit in one message, which is quicker, and the only way in which DEAP's classes arrive."""
    for remote in client.map(function, list(tasks), key="popinit", pure=False):
        future: Future[Any] = Future()
        future.add_done_callback(partial(_withdraw_if_cancelled, remote))
        remote.add_done_callback(partial(_copy_result, future))
        yield future


def _copy_result(future: Future[Any], remote: Any) -> None:
    with suppress(InvalidStateError):  # it was cancelled meanwhile
        try:
            future.set_result(remote.result())
        except BaseException as error:
            future.set_exception(error)


def _withdraw_if_cancelled(remote: Any, future: Future[Any]) -> None:
    if future.cancelled():
        remote.cancel()


def result_of(future: Future[Any]) -> Any:
    """Return a finished future's result, or a `Failure` for what the pool itself raised."""
    try:
        return future.result()
    except Exception as error:
        pool_goes_on = type(error).__name__ in _ERRORS_OF_ONE_WORKER
        return Failure(error, of_pool=not pool_goes_on)


class FutureCalls(Calls):
    """Calls in a pool, of which up to ``at_once`` are out. ``read`` gives a future's result.

    A call that a worker was not ready for is sent ``again``. Only ``n_workers`` calls at a time
    carry large pickles, and the others wait for those.
    """

    def __init__(
        self,
        submit: Submit,
        function: Function,
        tasks: Sequence[Any],
        read: Callable[[Future[Any]], Any] = result_of,
        at_once: float = math.inf,
        *,
        again: Again | None = None,
        n_workers: int = 1,
    ) -> None:
        super().__init__(function, tasks)
        self._unsubmitted = submit(function, tasks)
        self._n_submitted = 0
        self._submit = submit
        self._again = again
        self._n_workers = n_workers
        self._carriers: set[Future[Any]] = set()
        self._waiting: list[int] = []
        self._read = read
        self._at_once = at_once
        self._out: dict[Future[Any], int] = {}
        self._done: SimpleQueue[Future[Any]] = SimpleQueue()

    def __iter__(self) -> Iterator[Finished]:
        while True:
            yield from self._submit_more()
            if not self._out:
                return
            future = self._done.get()
            if future not in self._out:  # it was cancelled
                continue
            finished = self._finished(self._out.pop(future), future)
            to_repeat = self._freed_by(future)
            if isinstance(finished.result, Lacking):
                to_repeat.insert(0, (finished.task, finished.result))
            else:
                yield finished
            for task, lacking in to_repeat:
                yield from self._send_again(task, lacking)

    def _freed_by(self, future: Future[Any]) -> list[tuple[int, Lacking]]:
        """Return the calls that have waited for this one to bring a worker its pickles."""
        if future not in self._carriers:
            return []
        self._carriers.remove(future)
        waiting = self._waiting
        self._waiting = []
        return [(task, Lacking()) for task in waiting]

    def _send_again(self, task: int, lacking: Lacking) -> Iterator[Finished]:
        """Yield a failure if the call cannot be sent."""
        assert self._again is not None
        if self._is_stopped:
            return
        if lacking.pickles and len(self._carriers) >= self._n_workers:
            self._waiting.append(task)
            return
        function, parcel = self._again(task, lacking)
        try:
            (future,) = self._submit(function, [parcel])
        except Exception as error:
            yield Finished(task, Failure(error, of_pool=True))
            return
        if lacking.pickles:
            self._carriers.add(future)
        self._out[future] = task
        future.add_done_callback(self._done.put)

    def _finished(self, task: int, future: Future[Any]) -> Finished:
        outcome = self._read(future)
        if not isinstance(outcome, Timed):
            return Finished(task, outcome)
        return Finished(task, outcome.result, outcome.seconds, outcome.changed_itself)

    def _submit_more(self) -> list[Finished]:
        """Fill the pool. If it takes no more, return a failure for each task that is left."""
        n_tasks = len(self._tasks)
        while not self._is_stopped and self._n_submitted < n_tasks:
            if len(self._out) >= self._at_once:
                break
            try:
                future = next(self._unsubmitted)
            except Exception as error:
                refused = range(self._n_submitted, n_tasks)
                self._n_submitted = n_tasks
                return [Finished(task, Failure(error, of_pool=True)) for task in refused]
            self._out[future] = self._n_submitted
            self._n_submitted += 1
            future.add_done_callback(self._done.put)
        return []

    def stop(self) -> None:
        all_have_begun = self._at_once < math.inf
        if not (self._is_stopped or all_have_begun):
            for future in list(self._out):
                if future.cancel():
                    del self._out[future]
        super().stop()

    def abandon(self) -> list[Finished]:
        finished = []
        for future, task in self._out.items():
            if not future.cancel() and future.done():
                finished.append(self._finished(task, future))
        self._out = {}
        return [each for each in finished if not isinstance(each.result, Lacking)]

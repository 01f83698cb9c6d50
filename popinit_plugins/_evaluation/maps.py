"""Running calls through a user's ``map``, and hearing of each as soon as it finishes.

``pool.map`` answers only when its whole batch is done, so a kill would lose all of it. The pools
of the standard library and of Dask are therefore given one task a call.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from queue import SimpleQueue
from typing import Any

import numpy as np

from .objective import Failure

Map = Callable[..., Any]
Submit = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Future[Any]]]
"""Starts a function on each of some tasks."""
Listener = Callable[[int, Any], bool]
"""Takes a task's number and its result, and answers whether to go on."""


@dataclass
class Guarded:
    """``function``, returning a `Failure` where it would raise. Workers can unpickle it."""

    function: Callable[[Any], Any]
    finished: Callable[[Any, Any], None] | None = field(default=None, compare=False)
    """Told of each argument and its result, but only in the process that made this."""

    def __call__(self, argument: Any) -> Any:
        try:
            result = self.function(argument)
        except Exception as error:
            result = Failure(error)
        if self.finished:
            self.finished(argument, result)
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return Guarded, (self.function,)


class _Enough(Exception):
    """Ends a map from inside one of its calls."""


def _unwrapped(mapper: Any) -> Any:
    while isinstance(mapper, partial) and not (mapper.args or mapper.keywords):
        mapper = mapper.func
    return mapper


def submitter(mapper: Any) -> Submit | None:
    """How to give single tasks to the pool behind ``mapper``, if that is a well-known one."""
    mapper = _unwrapped(mapper)
    pool: Any = getattr(mapper, "__self__", None)
    if pool is None or getattr(mapper, "__name__", "") not in ("map", "starmap", "imap"):
        return None
    library = str(mapper.__module__).partition(".")[0]
    if library == "multiprocessing":
        return partial(_to_pool, pool)
    if library == "distributed" and hasattr(pool, "gather"):
        return partial(_to_dask, pool)
    return partial(to_executor, pool) if library in ("concurrent", "distributed") else None


def streams(mapper: Map | None) -> bool:
    """Whether results are sure to be heard of one by one."""
    return mapper is None or _unwrapped(mapper) is map or submitter(mapper) is not None


def to_executor(executor: Any, function: Any, tasks: Sequence[Any]) -> Iterator[Future[Any]]:
    return (executor.submit(function, task) for task in tasks)


def _to_pool(pool: Any, function: Any, tasks: Sequence[Any]) -> Iterator[Future[Any]]:
    for task in tasks:
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()  # such a pool cannot take a task back
        pool.apply_async(function, (task,), {}, future.set_result, future.set_exception)
        yield future


def _to_dask(client: Any, function: Any, tasks: Sequence[Any]) -> Iterator[Future[Any]]:
    """In one message, which is quicker, and the only way in which DEAP's classes arrive."""

    def settle(future: Future[Any], remote: Any) -> None:
        with suppress(InvalidStateError):  # it was cancelled meanwhile
            try:
                future.set_result(remote.result())
            except BaseException as error:
                future.set_exception(error)

    def withdraw(remote: Any, future: Future[Any]) -> None:
        if future.cancelled():
            remote.cancel()

    for remote in client.map(function, list(tasks), key="popinit", pure=False):
        future: Future[Any] = Future()
        future.add_done_callback(partial(withdraw, remote))
        remote.add_done_callback(partial(settle, future))
        yield future


def call_each(
    mapper: Map | None,
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    listen: Listener,
    *,
    guard: bool = True,
) -> None:
    """Call ``function`` on each task, and give ``listen`` each result or `Failure` once.

    Without ``guard``, a map that is not well known is handed ``function`` itself.
    """
    if mapper is None or _unwrapped(mapper) is map:
        call = Guarded(function)
        all(listen(i, call(task)) for i, task in enumerate(tasks))
    elif submit := submitter(mapper):
        submit_each(submit, Guarded(function), tasks, listen)
    else:
        _through_any_map(mapper, function, tasks, listen, guard)


def submit_each(
    submit: Submit,
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    listen: Listener,
    *,
    lenient: bool = False,
) -> None:
    """As `call_each`. When told to stop, it still waits for the calls that have begun.

    An error of the pool itself is raised, or with ``lenient`` counts as that task's failure.
    """
    waiting: dict[Future[Any], int] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        for i, future in enumerate(submit(function, tasks)):
            waiting[future] = i
            future.add_done_callback(finished.put)
        going = True
        while waiting:
            if (future := finished.get()) in waiting:
                result = Guarded(Future.result)(future) if lenient else future.result()
                if not listen(waiting.pop(future), result) and going:
                    going, waiting = False, {f: i for f, i in waiting.items() if not f.cancel()}
    finally:
        for future, i in waiting.items():
            if not future.cancel() and future.done() and future.exception() is None:
                listen(i, future.result())


def _identity(task: Any) -> int:
    """Each look at a row of an array makes a new object, but for the same memory."""
    return task.ctypes.data if type(task) is np.ndarray else id(task)


def _through_any_map(
    mapper: Map, function: Callable[[Any], Any], tasks: Sequence[Any], listen: Listener, guard: bool
) -> None:
    """Calls that run in this process report as they finish, and the others when the map answers."""
    numbers, unheard = {_identity(task): i for i, task in enumerate(tasks)}, set(range(len(tasks)))
    lock, process = threading.Lock(), os.getpid()

    def hear(i: int | None, result: Any) -> bool:
        with lock:
            if i not in unheard:
                return True
            unheard.remove(i)
            return listen(i, result)

    def finished(task: Any, result: Any) -> None:
        if os.getpid() == process and not hear(numbers.get(_identity(task)), result):
            raise _Enough

    try:
        with suppress(_Enough):
            results = mapper(Guarded(function, finished) if guard else function, tasks)
            if isinstance(results, Failure):  # the map made one call for the whole batch
                results = [Failure(results.error, len(tasks))] * len(tasks)
            count, whole = 0, hasattr(results, "__len__")
            for count, result in enumerate(results, 1):
                if callable(getattr(result, "result", None)):  # a future
                    result = result.result()
                if not hear(count - 1, result) and not whole:
                    return
            if count != len(tasks):
                raise ValueError(f"map must give one result a call: got {count} for {len(tasks)}.")
    finally:
        with lock:
            unheard.clear()  # a thread that is still running must not report later

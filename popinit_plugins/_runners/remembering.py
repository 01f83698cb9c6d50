"""A stand-in for the function that a map of the user's own is given, which remembers its calls."""

from __future__ import annotations

import pickle
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any

import numpy as np

from .base import Function
from .failure import Guarded


class CallMemory:
    """The calls that a map has made on each task, in order.

    A task is known by its position in the batch. One that the map made up is known by its pickle.
    """

    def __init__(self) -> None:
        self._calls: defaultdict[Hashable, list[Future[Any]]] = defaultdict(list)

    def call_number(self, task: Hashable, number: int) -> tuple[Future[Any], bool]:
        """Return the future of a task's call, and whether that call is still to be made."""
        calls = self._calls[task]
        is_new = number == len(calls)
        if is_new:
            calls.append(Future())
        return calls[number], is_new

    def has_begun(self, position: int) -> bool:
        return position in self._calls

    @property
    def knows_every_task(self) -> bool:
        """Whether the map has passed on only the batch's own tasks, and no copies of them."""
        return all(isinstance(task, int) for task in self._calls)

    @property
    def has_an_error(self) -> bool:
        for calls in self._calls.values():
            if any(call.done() and call.exception() for call in calls):
                return True
        return False

    def single_results(self, n_tasks: int) -> list[Any]:
        """Return the results of the tasks that were called exactly once, in their order."""
        results = []
        for position in range(n_tasks):
            calls = self._calls.get(position, [])
            if len(calls) == 1 and calls[0].done() and not calls[0].exception():
                results.append(calls[0].result())
        return results


class Remembering:
    """``function``, for one call of the map. A call that ``memory`` holds is not made again.

    ``batch`` has the tasks from the position ``first`` on. In another process this object is the
    plain function, or with ``guard`` one that returns its errors.
    """

    def __init__(
        self, function: Function, batch: Any, first: int, memory: CallMemory, guard: bool
    ) -> None:
        self._function = function
        self._batch = batch
        self._memory = memory
        self._guard = guard
        self._positions = {_identity(task): i for i, task in enumerate(batch, first)}
        self._n_calls: Counter[Hashable] = Counter()
        self._lock = threading.Lock()
        self._is_closed = False

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and name != "__name__":
            raise AttributeError(name)
        return getattr(self._function, name)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._guard:
            return Guarded, (self._function,)
        return partial, (self._function,)

    def __call__(self, argument: Any) -> Any:
        if argument is not self._batch:
            return self._once(argument, partial(self._function, argument))
        # The map has handed over the whole batch, so the function takes a list.
        if not self._guard:
            return self._function(argument)
        results = []
        for task in argument:
            list_of_one = self._once(task, partial(self._function, [task]))
            results.append(list_of_one[0])
        return results

    def close(self) -> None:
        """Let no thread of a map that has ended begin another call."""
        with self._lock:
            self._is_closed = True

    def _once(self, task: Any, call: Callable[[], Any]) -> Any:
        key = self._key(task)
        with self._lock:
            if self._is_closed:
                raise CancelledError
            future, is_new = self._memory.call_number(key, self._n_calls[key])
            self._n_calls[key] += 1
        if is_new:
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)
        return future.result()

    def _key(self, task: Any) -> Hashable:
        position = self._positions.get(_identity(task))
        if position is not None:
            return position
        try:
            return pickle.dumps(task)
        except Exception:
            return object()


def _identity(task: Any) -> int:
    # Each look at a row of an array makes a new object, but for the same memory.
    if type(task) is np.ndarray:
        return task.ctypes.data
    return id(task)

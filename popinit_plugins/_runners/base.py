"""What a runner is, and the simplest one, which makes its calls in turn."""

from __future__ import annotations

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .failure import FAILURES, failure_of, on_a_thread
from .script import by_reference

Function = Callable[[Any], Any]


class Finished(NamedTuple):
    """One call that has ended."""

    task: int
    """The position of its task."""
    result: Any
    """What the function returned, or a `Failure`."""
    seconds: float | None = None
    """How long the call took, if that is known."""
    changed_itself: bool = False
    """Whether the call changed a copy of the function, where the user expects no copies."""


class Timed(NamedTuple):
    """What `Timing` returns."""

    result: Any
    seconds: float
    changed_itself: bool = False


@dataclass
class Timing:
    """A function that never raises, and says how long it took.

    With ``watches_state``, it also tells whether its first call has changed the function itself.
    """

    function: Function
    timeout: float | None = None
    watches_state: bool = False

    def __call__(self, task: Any) -> Timed:
        watches_state = self.watches_state
        self.watches_state = False
        state_before = _state_of(self.function) if watches_state else None
        began = time.perf_counter()
        if self.timeout is not None:
            result = on_a_thread(self.function, task, self.timeout)
        else:
            try:
                result = self.function(task)
            except FAILURES as error:
                result = failure_of(error)
        seconds = time.perf_counter() - began
        return Timed(result, seconds, watches_state and _state_of(self.function) != state_before)


def _state_of(function: Function) -> bytes | None:
    try:
        return by_reference(function, [])
    except Exception:
        return None


class Calls:
    """The calls of one batch. Iterating makes them, and yields each as soon as it has finished."""

    def __init__(self, function: Function, tasks: Sequence[Any]) -> None:
        self._function = function
        self._tasks = tasks
        self._is_stopped = False

    def __iter__(self) -> Iterator[Finished]:
        return self._in_turn(self._function, self._tasks)

    def stop(self) -> None:
        """Begin no more calls. Those that have begun are still waited for, and yielded."""
        self._is_stopped = True

    def abandon(self) -> list[Finished]:
        """Give up at once, and return the calls that have finished but were not yielded."""
        return []

    def _in_turn(self, function: Function, tasks: Sequence[Any]) -> Iterator[Finished]:
        call = Timing(function)
        for position, task in enumerate(tasks):
            result, seconds, _ = call(task)
            yield Finished(position, result, seconds)
            if self._is_stopped:
                return


class Runner:
    """Calls a function on tasks. This one does so in turn, in this thread.

    Another runner overrides `start`, and those of the attributes in which it differs.
    """

    streams = True
    """Whether each result arrives as it finishes, and not with its whole batch."""
    has_workers = False
    """Whether the user asked for ``workers`` or a ``timeout``, so that tasks may be copied."""
    is_cluster = False
    """Whether its size changes during a run, and it draws from the global random generator."""
    hands_out = False
    """Whether the user makes the calls, perhaps in other processes that share the log."""
    advice = (
        "Pass workers= a number, and timeout=, in place of a pool of your own. A worker that "
        "crashes or hangs is then replaced, and only its point fails."
    )
    """What to do if the pool itself breaks down."""

    @property
    def size(self) -> int:
        """How many calls the user has said can run at once."""
        return 1

    @property
    def n_chunks(self) -> int:
        """Into how many calls the batch of a vectorized function is best split."""
        return self.size

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        """Return the calls of ``function`` on each of ``tasks``."""
        return Calls(function, tasks)

    def close(self) -> None:
        """End any processes of the runner's own. They start again if they are needed."""


@dataclass(frozen=True)
class Together:
    """A function and perhaps a side function of the same task, as one call that returns a pair.

    The side function gets a copy of the task, so that the main one never sees what it changes. It
    runs first, unless it is to see what the main function has written on the task.
    """

    main: Function
    side: Function | None
    side_is_last: bool = False

    def __call__(self, task: Any) -> tuple[Any, Any]:
        if self.side is None:
            return self.main(task), None
        if self.side_is_last:
            main_result = self.main(task)
            return main_result, self.side(copy.deepcopy(task))
        side_result = self.side(copy.deepcopy(task))
        return self.main(task), side_result


def subset(tasks: Any, positions: Sequence[int]) -> Any:
    """Return the tasks at some positions, as an array if ``tasks`` is one."""
    if len(positions) == len(tasks) and list(positions) == list(range(len(tasks))):
        return tasks
    if isinstance(tasks, np.ndarray):
        return tasks[list(positions)]
    return [tasks[position] for position in positions]

"""What a runner is, and the simplest one, which makes its calls in turn."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .failure import Guarded

Function = Callable[[Any], Any]


class Finished(NamedTuple):
    """One call that has ended."""

    task: int
    """The position of its task."""
    result: Any
    """What the function returned, or a `Failure`."""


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
        call = Guarded(function)
        for position, task in enumerate(tasks):
            yield Finished(position, call(task))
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

    The side function gets a copy of the task, so that neither sees what the other changes.
    """

    main: Function
    side: Function | None

    def __call__(self, task: Any) -> tuple[Any, Any]:
        side_result = None
        if self.side is not None:
            side_result = self.side(copy.deepcopy(task))
        return self.main(task), side_result


def subset(tasks: Any, positions: Sequence[int]) -> Any:
    """Return the tasks at some ascending positions, as an array if ``tasks`` is one."""
    if len(positions) == len(tasks):
        return tasks
    if isinstance(tasks, np.ndarray):
        return tasks[list(positions)]
    return [tasks[position] for position in positions]

"""Calling a map of the user's own, which may average, catch or repeat.

Only what it returns is a result. If an exception gets out of it, the results of that batch are
gone, but the calls behind them need not be: the map is asked again for each point that it had
begun, and the calls that it then repeats are answered from memory.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from concurrent import futures
from dataclasses import dataclass, replace
from typing import Any

from .base import Calls, Finished, Function, Runner, Together, subset
from .failure import FAILURES, Failure, Guarded, failure_of
from .pools import CHUNKS_OF_A_MAP
from .remembering import CallMemory, Remembering


@dataclass(frozen=True)
class OwnMapRunner(Runner):
    """A map that may do anything with the function, and answers for its batch as a whole."""

    mapper: Any
    guard: bool = False
    """Whether an error must cost only its own task."""
    bare: bool = False
    """Whether the map is handed the main function itself, and no stand-in."""

    streams = False

    @property
    def n_chunks(self) -> int:
        return CHUNKS_OF_A_MAP

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        return _OwnMapCalls(self, function, tasks)


class _OwnMapCalls(Calls):
    def __init__(self, runner: OwnMapRunner, function: Function, tasks: Sequence[Any]) -> None:
        super().__init__(function, tasks)
        self._runner = runner

    def __iter__(self) -> Iterator[Finished]:
        if not isinstance(self._function, Together):
            return self._mapped(self._function, self._tasks, bare=False)
        # The map may do arithmetic on the results, so each function goes through it alone.
        if self._function.side is not None and self._function.side_is_last:
            return self._main_and_then_side(self._function.main, self._function.side)
        return self._side_and_then_main(self._function)

    def _main_and_then_side(self, main: Function, side: Function) -> Iterator[Finished]:
        for task, result, *_ in self._mapped(main, self._tasks, bare=self._runner.bare):
            if isinstance(result, Failure):
                yield Finished(task, result)
                continue
            side_result = Guarded(side)(copy.deepcopy(self._tasks[task]))
            if isinstance(side_result, Failure):
                yield Finished(task, side_result)
            else:
                yield Finished(task, (result, side_result))

    def _side_and_then_main(self, functions: Together) -> Iterator[Finished]:
        side_results = {}
        for task, result, *_ in self._side_calls(functions.side):
            if isinstance(result, Failure):
                yield Finished(task, result)
            else:
                side_results[task] = result
        if self._is_stopped:
            return

        positions = sorted(side_results)
        tasks = subset(self._tasks, positions)
        for k, result, *_ in self._mapped(functions.main, tasks, bare=self._runner.bare):
            task = positions[k]
            if isinstance(result, Failure):
                yield Finished(task, result)
            else:
                yield Finished(task, (result, side_results[task]))

    def _side_calls(self, side: Function | None) -> Iterator[Finished]:
        if side is None:
            return (Finished(task, None) for task in range(len(self._tasks)))
        return self._mapped(side, copy.deepcopy(self._tasks), bare=False)

    def _mapped(self, function: Function, tasks: Any, *, bare: bool) -> Iterator[Finished]:
        to_do = list(range(len(tasks)))
        while to_do:
            batch = subset(tasks, to_do)
            memory = CallMemory()
            if bare:
                results = self._ask(function, batch)
            else:
                results = self._ask_remembering(function, batch, 0, memory)

            if not isinstance(results, Failure):
                yield from map(Finished, to_do, _in_order(results, memory))
                return
            if results.interrupted or not memory.has_an_error:
                failure = self._failure_of_the_map(results)
                yield from (Finished(task, failure) for task in to_do)
                return

            answered = set()
            for position, result, *_ in self._one_by_one(function, batch, memory):
                answered.add(position)
                yield Finished(to_do[position], result)
            if self._is_stopped:
                return
            to_do = [task for position, task in enumerate(to_do) if position not in answered]

    def _failure_of_the_map(self, failure: Failure) -> Failure:
        """Return the failure of a batch in which no call is known to have raised."""
        # Under guard, the calls return their errors, so this one must be the map's own.
        errors_of_pools = (futures.BrokenExecutor, futures.TimeoutError)
        has_broken = self._runner.guard or isinstance(failure.error, errors_of_pools)
        return replace(failure, of_pool=has_broken)

    def _one_by_one(self, function: Function, batch: Any, memory: CallMemory) -> Iterator[Finished]:
        """Ask the map again for each task that it had begun, or for all if there is no telling."""
        can_tell = memory.knows_every_task
        positions = list(range(len(batch)))
        if can_tell:
            positions = [position for position in positions if memory.has_begun(position)]
        for position in positions:
            batch_of_one = batch[position : position + 1]
            results = self._ask_remembering(function, batch_of_one, position, memory)
            if isinstance(results, Failure):
                yield Finished(position, results)
            else:
                yield Finished(position, results[0])
            if self._is_stopped and not can_tell:  # the next task might cost a new call
                return

    def _ask_remembering(
        self, function: Function, batch: Any, first: int, memory: CallMemory
    ) -> list[Any] | Failure:
        stand_in = Remembering(function, batch, first, memory, self._runner.guard)
        try:
            return self._ask(stand_in, batch)
        finally:
            stand_in.close()

    def _ask(self, function: Function, batch: Any) -> list[Any] | Failure:
        """Call the map once, and return a result for each task, or the error that got out of it."""
        try:
            answer = self._runner.mapper(function, batch)
            is_unordered = "Unordered" in type(answer).__name__
            results = [] if is_unordered else [_awaited(item) for item in answer]
        except FAILURES as error:
            return failure_of(error, len(batch))
        if is_unordered:
            raise ValueError(
                "map must give its results in order. Pass pool.map or pool.imap itself."
            )
        if len(results) != len(batch):
            raise ValueError(
                f"map must give one result a call: got {len(results)} for {len(batch)}."
            )
        return results


def _awaited(item: Any) -> Any:
    """Return a result of the map, which may have come as a future."""
    if callable(getattr(item, "result", None)):
        return item.result()
    return item


def _in_order(results: list[Any], memory: CallMemory) -> list[Any]:
    """If the map has only shuffled the very objects that the calls returned, put them back."""
    returned = memory.single_results(len(results))
    if sorted(map(id, returned)) == sorted(map(id, results)):
        return returned
    return results

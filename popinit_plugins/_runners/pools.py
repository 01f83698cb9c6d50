"""Runners on a pool that the user owns: an executor, a Dask client, or the pool behind a map."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from .base import Calls, Function, Runner
from .failure import Guarded
from .futures import FutureCalls, Submit, to_dask, to_executor
from .parcels import packed, unpacked

CHUNKS_OF_A_MAP = 16
"""A map does not say how many workers it has, so a vectorized batch is split into this many."""


class ExecutorRunner(Runner):
    """``workers=`` an executor whose workers are other processes."""

    has_workers = True

    def __init__(self, executor: Any, timeout: float | None) -> None:
        self._executor = executor
        self._timeout = timeout

    @property
    def size(self) -> int:
        return getattr(self._executor, "_max_workers", None) or 1  # executors have no public way

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        call, parcels = packed(Guarded(function, self._timeout), tasks)
        return FutureCalls(partial(to_executor, self._executor), call, parcels, unpacked)


class ThreadRunner(ExecutorRunner):
    """``workers=`` a ``ThreadPoolExecutor``, for which nothing needs to be pickled."""

    def start(self, function: Function, tasks: Sequence[Any]) -> Calls:
        call = Guarded(function, self._timeout)
        return FutureCalls(partial(to_executor, self._executor), call, tasks)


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
        call, parcels = packed(Guarded(function, self._timeout), tasks)
        return FutureCalls(partial(to_dask, self._client), call, parcels, unpacked)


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
        return FutureCalls(self._submit, Guarded(function, self._timeout), tasks)

"""The one place where a runner is chosen."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from .._checks import is_number, require_integer, require_within_limit
from .base import Runner
from .futures import Submit, to_dask, to_executor, to_pool
from .local import LocalRunner
from .own_map import OwnMapRunner
from .pools import DaskRunner, ExecutorRunner, KnownMapRunner, ThreadRunner

_MAX_PROCESSES = 1024
_NAMES_OF_MAPS = ("map", "starmap", "imap", "imap_unordered")


def check_workers(workers: Any, timeout: Any, calls_per_worker: Any = None) -> None:
    """Refuse values of the workers' options for which there is no runner."""
    if calls_per_worker is not None:
        require_integer("calls_per_worker", calls_per_worker)
        if hasattr(workers, "submit"):
            raise ValueError(
                "calls_per_worker= needs workers= a number, since only those processes are ours to "
                f"replace, got {workers!r}. Leave it out, or set the pool's own option for that."
            )
    if timeout is not None and not (is_number(timeout) and 0 < timeout < 1e9):
        raise ValueError(f"timeout must be a number of seconds above 0, got {timeout!r}.")
    if workers is None or hasattr(workers, "submit"):
        return
    if not is_number(workers):
        raise TypeError(
            "workers must be a number of processes, a concurrent.futures executor or a "
            f"Dask client, got {workers!r}."
        )
    require_integer("workers", workers)
    advice = "Use fewer, or a Dask client."
    require_within_limit("workers", workers, "processes", _MAX_PROCESSES, advice)


def choose_runner(
    workers: Any = None,
    timeout: float | None = None,
    mapper: Any = None,
    *,
    calls_per_worker: int | None = None,
    map_name: str = "map=",
    **own_map_options: bool,
) -> Runner:
    """Return the runner for ``workers`` and ``timeout``, or else for the user's ``mapper``.

    ``map_name`` is what the user knows that map by. `OwnMapRunner` describes the other options.
    """
    has_map = mapper is not None and unwrapped(mapper) is not map
    if workers is not None or timeout is not None or calls_per_worker is not None:
        if has_map:
            raise ValueError(
                f"workers= and timeout= cannot be combined with {map_name}. Leave that out, and "
                "pass workers= a number of processes, an executor or a Dask client."
            )
        return _runner_of_workers(workers, timeout, calls_per_worker)
    if not has_map:
        return Runner()
    submit = _pool_behind(mapper)
    if submit is None:
        return OwnMapRunner(mapper, **own_map_options)
    return KnownMapRunner(submit, getattr(mapper, "keywords", {}).get("timeout"))


def _runner_of_workers(workers: Any, timeout: float | None, calls_per_worker: int | None) -> Runner:
    if not hasattr(workers, "submit"):
        return LocalRunner(None if workers is None else int(workers), timeout, calls_per_worker)
    if hasattr(workers, "nthreads") and hasattr(workers, "gather"):
        return DaskRunner(workers, timeout)
    if isinstance(workers, ThreadPoolExecutor):
        return ThreadRunner(workers, timeout)
    return ExecutorRunner(workers, timeout)


def is_known_map(mapper: Any) -> bool:
    """Tell whether ``mapper`` is a map of `multiprocessing`, `concurrent.futures` or Dask."""
    return _pool_behind(mapper) is not None


def _pool_behind(mapper: Any) -> Submit | None:
    """Return how to give single tasks to the pool of a well-known map."""
    method = unwrapped(mapper, "timeout", "chunksize")
    pool = getattr(method, "__self__", None)
    if pool is None or getattr(method, "__name__", "") not in _NAMES_OF_MAPS:
        return None
    library = str(method.__module__).partition(".")[0]
    if library == "multiprocessing":
        return partial(to_pool, pool)
    if library == "distributed" and hasattr(pool, "gather"):
        return partial(to_dask, pool)
    if library in ("concurrent", "distributed"):
        return partial(to_executor, pool)
    return None


def unwrapped(function: Any, *harmless_keywords: str) -> Any:
    """Return ``function`` without the partials that add nothing to it, as a toolbox makes them."""
    while isinstance(function, partial):
        if function.args or set(function.keywords) - set(harmless_keywords):
            break
        function = function.func
    return function

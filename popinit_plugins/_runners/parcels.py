"""Sending a function and its tasks to other processes, and their results back.

They travel as bytes from cloudpickle, because plain pickle cannot send a lambda, or what a script
or a notebook defines.
"""

from __future__ import annotations

import sys
import uuid
from collections.abc import Sequence
from concurrent.futures import Future
from functools import lru_cache, partial
from typing import Any

import cloudpickle

from .base import Function
from .failure import Failure
from .futures import result_of


def packed(function: Function, tasks: Sequence[Any]) -> tuple[Function, list[bytes]]:
    """Return a function and tasks that any pool can send. Read their results with `unpacked`."""
    # Without the unique text, a cluster would answer a retry with the earlier result.
    call = partial(_run_parcel, _pack(function), uuid.uuid4().hex)
    return call, [_pack(task) for task in tasks]


def unpacked(future: Future[Any]) -> Any:
    result = result_of(future)
    if isinstance(result, Failure):
        return result
    return cloudpickle.loads(result)


def _pack(value: Any) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise TypeError(
            f"The objective and its points must be sent to other processes, but: {error}. Make "
            "such objects inside the function, or pass a ThreadPoolExecutor as workers=."
        ) from error


_function_in = lru_cache(maxsize=1)(cloudpickle.loads)


def _run_parcel(function: bytes, unique: str, task: bytes) -> bytes:
    """Make one call, in the worker."""
    try:
        result = _function_in(function)(cloudpickle.loads(task))
        return cloudpickle.dumps(result)
    except (KeyboardInterrupt, SystemExit) as error:
        return cloudpickle.dumps(Failure(error))
    finally:
        for stream in (sys.stdout, sys.stderr):
            if stream is not None:
                stream.flush()  # the worker may be killed next

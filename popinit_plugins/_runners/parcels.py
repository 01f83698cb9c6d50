"""Sending a function and its tasks to other processes, and their results back.

What a script defines is sent by reference, as `multiprocessing` does it, so that a worker's own
globals are there. Where a worker lacks those definitions, cloudpickle sends them by value. That is
also how lambdas travel.
"""

from __future__ import annotations

import sys
import threading
import uuid
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle

from .base import Function, Timed
from .failure import Failure
from .futures import result_of
from .script import Script, ScriptState, by_reference

_of_this_thread = threading.local()
"""A worker's thread has its own copy of the function, so that no two share a simulator's state."""


class Parcel(NamedTuple):
    by_reference: bytes
    by_value: bytes | None
    """None if there is no other way, or no need of one."""


def packed(
    function: Function, tasks: Sequence[Any], script: Script | None
) -> tuple[Function, list[Parcel]]:
    """Return a function and tasks that any pool can send. Read their results with `unpacked`.

    Without a ``script``, all is sent by value.
    """
    definitions: list[Any] = []
    parcels = [_pack(value, definitions if script else None) for value in [function, *tasks]]
    state = script.state_for(definitions) if script and definitions else None
    # Without the unique text, a cluster would answer a retry with the earlier result.
    return _Delivery(parcels[0], state, uuid.uuid4().hex), parcels[1:]


def unpacked(future: Future[Any]) -> Any:
    result = result_of(future)
    if isinstance(result, Failure):
        return result
    return cloudpickle.loads(result)


def _pack(value: Any, definitions: list[Any] | None) -> Parcel:
    try:
        if definitions is None:
            return Parcel(cloudpickle.dumps(value), None)
        n_before = len(definitions)
        content = by_reference(value, definitions)
    except Exception as error:
        raise TypeError(
            f"The objective and its points must be sent to other processes, but: {error}. Make "
            "such objects inside the function, or pass a ThreadPoolExecutor as workers=."
        ) from error
    if len(definitions) == n_before:
        return Parcel(content, None)
    try:
        return Parcel(content, cloudpickle.dumps(value))
    except Exception:  # such as for a lock among the script's globals
        return Parcel(content, None)


@dataclass(frozen=True)
class _Delivery:
    """Makes one call, in the worker."""

    function: Parcel
    script: ScriptState | None
    batch: str

    def __call__(self, task: Parcel) -> bytes:
        try:
            function, has_script = self._unpacked_function()
            result: Timed = function(_unpack(task, has_script))
            if has_script:
                return by_reference(result, [])
            return cloudpickle.dumps(result)
        except (KeyboardInterrupt, SystemExit) as error:
            return cloudpickle.dumps(Failure(error))
        finally:
            for stream in (sys.stdout, sys.stderr):
                if stream is not None:
                    stream.flush()  # the worker may be killed next

    def _unpacked_function(self) -> tuple[Function, bool]:
        if getattr(_of_this_thread, "batch", None) != self.batch:
            has_script = self.script is not None and self.script.install()
            _of_this_thread.unpacked = (_unpack(self.function, has_script), has_script)
            _of_this_thread.batch = self.batch
        return _of_this_thread.unpacked


def _unpack(parcel: Parcel, has_script: bool) -> Any:
    if has_script or parcel.by_value is None:
        return cloudpickle.loads(parcel.by_reference)
    return cloudpickle.loads(parcel.by_value)

"""Sending a function and its tasks to other processes, and their results back.

What a script defines is sent by reference, as `multiprocessing` does it, so that a worker's own
globals are there. Where a worker lacks those definitions, cloudpickle sends them by value. That is
also how lambdas travel.

A large pickle is only named in a call. A worker that does not have it yet says so in place of a
result, and the call is sent again with it. The worker then keeps it.
"""

from __future__ import annotations

import os
import sys
import threading
import uuid
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle

from .._checks import warn
from .base import Function, Timed
from .failure import Failure
from .futures import Lacking, result_of
from .script import ScriptState, by_reference, by_value, key_of, state_for

_LARGE = 2**16
"""Up to so many bytes, a pickle costs less to send with every call than to ask for."""

_MOST_KEPT = 3
"""A worker keeps so many large functions, in case several runs take turns on it."""

_kept: dict[str, bytes] = {}
_of_this_thread = threading.local()
"""A worker's thread has its own copy of the function, so that no two share a simulator's state."""


class Surroundings(NamedTuple):
    """What a process that we start would inherit now."""

    environment: dict[str, str]
    folder: str


_last_surroundings: list[Surroundings] = []


class Courier:
    """Remembers from one batch to the next what a pool's workers need.

    ``left_to_workers`` names globals that a pool's initializer sets. They are sent only once they
    change. Without ``follows_script``, all is sent by value.
    """

    def __init__(
        self, left_to_workers: Collection[str] = (), *, follows_script: bool = True
    ) -> None:
        self.by_value = not follows_script
        self.reported: set[str] = set()
        self._left_to_workers = set(left_to_workers)
        self._first_digests: dict[str, str] = {}

    def has_changed_for_good(self, state: ScriptState) -> bool:
        """Tell whether something has changed that only a new copy of the script would have."""
        now = state.definitions | state.unsendable
        return any(self._first_digests.get(name, digest) != digest for name, digest in now.items())

    def to_follow(self, state: ScriptState) -> ScriptState:
        """Return the state without the values that are the workers' own."""
        for name, digest in (state.definitions | state.values | state.unsendable).items():
            if self._first_digests.setdefault(name, digest) != digest:
                self._left_to_workers.discard(name)
        ignored = self._left_to_workers | self.reported
        values = {name: key for name, key in state.values.items() if name not in ignored}
        unsendable = {name: each for name, each in state.unsendable.items() if name not in ignored}
        return ScriptState(state.definitions, values, unsendable)


class Shipment:
    """One batch, packed for any pool. Read its results with `unpacked`."""

    def __init__(
        self,
        function: Function,
        tasks: Sequence[Any],
        courier: Courier,
        surroundings: Surroundings | None = None,
    ) -> None:
        self._contents = [function, *tasks]
        self._courier = courier
        self._surroundings = surroundings
        # Without the unique text, a cluster would answer a retry with the earlier result.
        self._batch = uuid.uuid4().hex
        self._pickles: dict[str, bytes] = {}
        self.state: ScriptState | None = None
        if courier.by_value:
            self._pack(None)
            return

        definitions: list[Any] = []
        self._pack(definitions)
        if definitions:
            self.state, pickles = state_for(definitions)
            self._pickles |= pickles

    def _pack(self, definitions: list[Any] | None) -> None:
        try:
            if definitions is None:
                function, *self.parcels = map(by_value, self._contents)
            else:
                function, *self.parcels = [
                    by_reference(each, definitions) for each in self._contents
                ]
        except Exception as error:
            raise TypeError(
                f"The objective and its points must be sent to other processes, but: {error}. Make "
                "such objects inside the function, or pass a ThreadPoolExecutor as workers=."
            ) from error
        self._function_key = key_of(function)
        self._pickles = {self._function_key: function}

    def delivery(self, *, with_large: Collection[str] = ()) -> _Delivery:
        """Return the function that makes one call in a worker."""
        state = None if self.state is None else self._courier.to_follow(self.state)
        pickles = {
            key: content
            for key, content in self._pickles.items()
            if len(content) <= _LARGE or key in with_large
        }
        return _Delivery(self._function_key, state, pickles, self._surroundings, self._batch)

    def whole_delivery(self) -> _Delivery:
        return self.delivery(with_large=self._pickles)

    def again(self, task: int, lacking: Lacking) -> tuple[Function, bytes]:
        """Return the function and the parcel of a call for which a worker was not ready."""
        if lacking.definitions and self.state is not None:
            self._pack(None)
            self.state = None
            self._courier.by_value = True
        for name in sorted(set(lacking.unsendable) - self._courier.reported):
            self._courier.reported.add(name)
            warn(
                f"The workers have another value of {name} than this process, and it cannot be "
                "pickled and sent to them, so they compute with their own. Set it up when the "
                "script is imported, or inside the function."
            )
        return self.delivery(with_large=lacking.pickles), self.parcels[task]

    def first_deliveries(self) -> list[tuple[_Delivery, bytes]]:
        """Return all that a new worker may need before its first call, in either way of sending."""
        deliveries = [(self.whole_delivery(), self.parcels[0])]
        if self.state is not None:
            with suppress(TypeError):
                function, task = self._contents[:2]
                whole = Shipment(function, [task], Courier(follows_script=False))
                deliveries += whole.first_deliveries()
        return deliveries


class Briefing:
    """What a new local worker is given, so that its imports are not part of a call's time.

    Workers are replaced at any time, so this holds the latest batch.
    """

    def __init__(self, deliveries: Sequence[tuple[_Delivery, bytes]] = ()) -> None:
        self.shipment: Shipment | None = None
        self._deliveries = deliveries

    def __reduce__(self) -> tuple[Any, ...]:
        return Briefing, ([] if self.shipment is None else self.shipment.first_deliveries(),)

    def take_in(self) -> None:
        """Prepare this worker. A forked one has been handed the shipment itself."""
        deliveries = self._deliveries
        if self.shipment is not None:
            deliveries = [(self.shipment.whole_delivery(), self.shipment.parcels[0])]
        # Whatever fails here fails again in the first call, which reports it.
        with suppress(Exception):
            for delivery, parcel in deliveries:
                lacking = delivery.prepare()
                if lacking is None or not lacking.definitions:
                    cloudpickle.loads(parcel)
                    return


def unpacked(future: Future[Any]) -> Any:
    result = result_of(future)
    if isinstance(result, (Failure, Lacking)):
        return result
    return cloudpickle.loads(result)


@dataclass(frozen=True)
class _Delivery:
    """Makes one call, in the worker."""

    function_key: str
    script: ScriptState | None
    pickles: dict[str, bytes]
    surroundings: Surroundings | None
    batch: str

    def __call__(self, task: bytes) -> bytes | Lacking:
        try:
            lacking = self.prepare()
            if lacking is not None:
                return lacking
            result: Timed = _of_this_thread.function(cloudpickle.loads(task))
            if self.script is not None:
                return by_reference(result, [])
            return cloudpickle.dumps(result)
        except (KeyboardInterrupt, SystemExit) as error:
            return cloudpickle.dumps(Failure(error))
        finally:
            for stream in (sys.stdout, sys.stderr):
                if stream is not None:
                    stream.flush()  # the worker may be killed next

    def prepare(self) -> Lacking | None:
        """Bring the worker up to date and unpack the function, or say what it lacks for that."""
        if getattr(_of_this_thread, "ready_for", None) == (self.batch, self.function_key):
            return None
        self._enter_surroundings()
        script = self.script or ScriptState()
        if not script.has_definitions():
            return Lacking(definitions=True)

        function = self._function()
        missing = [self.function_key] if function is None else []
        for name, key in script.stale_values().items():
            if key in self.pickles:
                script.install(name, self.pickles[key])
            else:
                missing.append(key)
        unsendable = script.stale_unsendable()
        if function is None or missing or unsendable:
            return Lacking(pickles=tuple(missing), unsendable=tuple(unsendable))

        _of_this_thread.function = cloudpickle.loads(function)
        _of_this_thread.ready_for = (self.batch, self.function_key)
        return None

    def _function(self) -> bytes | None:
        content = self.pickles.get(self.function_key) or _kept.get(self.function_key)
        if content is not None and len(content) > _LARGE:
            _kept[self.function_key] = content
            for key in list(_kept)[:-_MOST_KEPT]:
                _kept.pop(key, None)
        return content

    def _enter_surroundings(self) -> None:
        """Follow only changes, since a simulation may move to a folder of its worker's own."""
        if self.surroundings is None or [self.surroundings] == _last_surroundings:
            return
        environment, folder = self.surroundings
        last = (
            _last_surroundings.pop() if _last_surroundings else Surroundings(dict(os.environ), "")
        )
        for name in last.environment.keys() - environment.keys():
            os.environ.pop(name, None)
        os.environ.update(environment.items() - last.environment.items())
        if folder != last.folder:
            os.chdir(folder)
        _last_surroundings.append(self.surroundings)

"""What stands for the result of a call that raised, crashed or was late."""

from __future__ import annotations

import os
import pickle
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent import futures
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._checks import add_note

_CTRL_C_EXIT_CODES = (-2, 130, 0xC000013A)
"""Of a process that Ctrl-C ended: directly, under a shell, and on Windows."""
_MOST_CAUSES = 10
_PACKAGE = str(Path(__file__).parents[1]) + os.sep
_SENT_BY_VALUE = "<dynamic-code>"
"""What cloudpickle puts in place of the file name of a function that it sends to a worker."""


@dataclass(frozen=True)
class Failure:
    """The error of one call. It survives the trip from a worker."""

    error: BaseException
    n_points: int = 1
    """How many points failed together with this one error."""
    of_pool: bool = False
    """Whether the pool or map broke down, so that no point is to blame and no call can follow."""
    remote_frames: tuple[str, ...] = ()
    """The user's part of the traceback in a worker, which pickle would drop."""

    @property
    def frames(self) -> tuple[str, ...]:
        """The user's part of the traceback, with the innermost frame last."""
        if self.remote_frames:
            return self.remote_frames
        summaries = []
        for frame, line in traceback.walk_tb(self.error.__traceback__):
            file = frame.f_code.co_filename
            if file == _SENT_BY_VALUE:
                file = frame.f_globals.get("__file__", file)
            if _PACKAGE not in file:
                summaries.append(traceback.FrameSummary(file, line, frame.f_code.co_name))
        return tuple(traceback.format_list(summaries))

    @property
    def kind(self) -> str:
        """The error's class and where it was raised. Its message may differ from call to call."""
        frames = self.frames
        place = frames[-1].strip().splitlines()[0] if frames else ""
        return f"{type(self.error).__name__} {place}".strip()

    @property
    def report(self) -> str:
        """The traceback and the message, as Python prints them."""
        return "".join(self.frames) + self.text

    @property
    def text(self) -> str:
        return f"{type(self.error).__name__}: {self.error}"

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C was the cause, which also reaches a simulator's own process."""
        error: BaseException | None = self.error
        for _ in range(_MOST_CAUSES):
            if error is None:
                break
            if isinstance(error, KeyboardInterrupt):
                return True
            if getattr(error, "returncode", 0) in _CTRL_C_EXIT_CODES:
                return True
            error = error.__cause__ or error.__context__
        return False

    def __reduce__(self) -> tuple[Any, ...]:
        return Failure, (self._portable_error(), self.n_points, self.of_pool, self.frames)

    def _portable_error(self) -> BaseException:
        """Return an error that can be unpickled, with its traceback as a note."""
        if self.interrupted:
            return KeyboardInterrupt()
        try:
            error = pickle.loads(pickle.dumps(self.error))
        except Exception:
            error = RuntimeError(self.text)
        if self.frames and not self.remote_frames:
            add_note(error, "In the worker:\n" + "".join(self.frames).rstrip())
        return error


FAILURES = (Exception, SystemExit)
"""What a call may raise and count as failed. Programs that were scripts end by `sys.exit`."""


def failure_of(error: BaseException, n_points: int = 1) -> Failure:
    """Return the failure for one of `FAILURES`, unless it is a signal handler's order to stop."""
    if isinstance(error, SystemExit):
        handlers = map(signal.getsignal, signal.valid_signals())
        codes = {getattr(getattr(each, "func", each), "__code__", None) for each in handlers}
        if any(frame.f_code in codes for frame, _ in traceback.walk_tb(error.__traceback__)):
            raise error
    return Failure(error, n_points)


def too_late(timeout: float) -> Failure:
    return Failure(TimeoutError(f"the evaluation took longer than timeout={timeout:g} seconds"))


@dataclass(frozen=True)
class Guarded:
    """A function that returns a `Failure` where ``function`` would raise."""

    function: Callable[[Any], Any]

    def __call__(self, task: Any) -> Any:
        try:
            return self.function(task)
        except FAILURES as error:
            return failure_of(error)


def on_a_thread(function: Callable[[Any], Any], task: Any, timeout: float) -> Any:
    """Return the call's result or its `Failure`. A call that is late is left on its thread.

    That is for pools whose workers we cannot kill.
    """
    future: futures.Future[Any] = futures.Future()

    def work() -> None:
        try:
            future.set_result(function(task))
        except BaseException as error:
            future.set_result(Failure(error))

    threading.Thread(target=copy_context().run, args=(work,), daemon=True).start()
    futures.wait([future], timeout)
    if future.done():
        return future.result()
    return too_late(timeout)

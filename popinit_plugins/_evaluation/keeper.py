"""The part of `SafeEvaluator` and `SafeMap` that knows no host: workers, copies and pickles."""

from __future__ import annotations

import copy
import multiprocessing
from dataclasses import replace
from typing import Any

from .._checks import is_number, warn
from .options import Options
from .run_state import RunState


class RunKeeper:
    """Looks after a run, whose state is in ``_run``."""

    _run: RunState

    def _run_known_by(self, token: Any) -> RunState:
        """Return the state of the host's run with that token. Another token is a new run."""
        if token != self._run.token:
            self._run = self._run.next_run(token)
        return self._run

    @property
    def workers(self) -> Any:
        """As given. A checkpoint cannot hold an executor or a client, so set that again."""
        return self._run.options.workers

    @workers.setter
    def workers(self, workers: Any) -> None:
        self._run = RunState(replace(self._run.options, workers=workers), self._run.token)

    def close(self) -> None:
        """End the local worker processes now, and not when this object is let go."""
        self._run.close()

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        twin = type(self).__new__(type(self))
        memo[id(self)] = twin
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_run": _as_plain_values(self._run.options)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        options = _from_plain_values(state["_run"], type(self).__name__)
        vars(self).update(state, _run=RunState(options))


def _as_plain_values(options: Options) -> dict[str, Any]:
    """Return what a pickle holds. Of an executor or a client, that is only its class's name."""
    values = options.stated()
    if "log" in values:
        values["log"] = str(values["log"])
    values["workers"] = options.workers
    if not (options.workers is None or is_number(options.workers)):
        values["workers"] = type(options.workers).__name__
    values["timeout"] = options.timeout
    values["calls_per_worker"] = options.calls_per_worker
    values["progress"] = options.progress
    values["retry_failed"] = options.retry_failed
    values["failure_value"] = options.failure_value
    return values


def _from_plain_values(values: dict[str, Any], owner: str) -> Options:
    if isinstance(values["workers"], str):
        is_in_a_worker = multiprocessing.parent_process() is not None  # along with a toolbox
        if not is_in_a_worker:
            warn(
                f"The {values['workers']} of this {owner} could not be pickled, so it now "
                "evaluates one point at a time. Set its workers attribute again."
            )
        values = values | {"workers": None}
    return Options(**values, whole_run=True)

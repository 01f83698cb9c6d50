"""The options that say how points are evaluated: the log, failures and workers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from .._checks import is_number, require_flag, require_integer, require_one_of, require_within_limit
from .._log.lines import Lines, as_path
from .._runners import Runner, check_workers, choose_runner

_MAX_RETRIES = 1000


class _Default(str):
    pass


RAISE = _Default("raise")
"""The default of ``on_error``. A ``"raise"`` that the user wrote is another object."""


@dataclass(frozen=True)
class Options:
    """The user's options for evaluating. A bad value is refused when they are made."""

    log: Any = None
    """A path, `Lines`, or None."""
    on_error: str = RAISE
    retries: int = 0
    workers: Any = None
    timeout: float | None = None
    whole_run: bool = False
    """Whether the host's generations are evaluated with the same log."""
    progress: bool = False
    retry_failed: bool = False
    failure_value: Any = None
    """What a failed point gets in the generations: a number, or one for each objective."""
    calls_per_worker: int | None = None

    def __post_init__(self) -> None:
        check_workers(self.workers, self.timeout, self.calls_per_worker)
        require_one_of("on_error", self.on_error, ("raise", "skip"))
        require_integer("retries", self.retries, at_least=0)
        require_within_limit("retries", self.retries, "tries", _MAX_RETRIES, "Use fewer.")
        require_flag("progress", self.progress)
        require_flag("retry_failed", self.retry_failed)
        if self.failure_value is not None:
            object.__setattr__(self, "failure_value", _as_failure_value(self.failure_value))
        if not (self.log is None or isinstance(self.log, Lines)):
            object.__setattr__(self, "log", as_path("log", self.log))

    @property
    def skip_errors(self) -> bool:
        return self.on_error == "skip"

    @property
    def logs_whole_run(self) -> bool:
        return self.whole_run and self.log is not None

    @property
    def has_workers(self) -> bool:
        return (self.workers, self.timeout, self.calls_per_worker) != (None, None, None)

    @property
    def one_point_a_call(self) -> bool:
        """Whether even a vectorized objective must be given its points one by one.

        A call that fails takes all its points with it, and a retry would pay for them twice.
        """
        return self.skip_errors or self.timeout is not None

    def failure_values(self, n_obj: int) -> list[float] | None:
        """Return ``failure_value`` for each objective, or None if the user gave none."""
        if self.failure_value is None:
            return None
        if not isinstance(self.failure_value, tuple):
            return [self.failure_value] * n_obj
        if len(self.failure_value) != n_obj:
            raise ValueError(
                f"failure_value must be one number, or one for each of the {n_obj} objectives, "
                f"got {self.failure_value}."
            )
        return list(self.failure_value)

    def runner(self, mapper: Any = None, *, name: str = "map=", of_toolbox: bool = False) -> Runner:
        """Return a new runner for these options and the user's map, who knows it by ``name``.

        The map of a DEAP toolbox is made for ``evaluate``. It gets that function itself if no
        option needs more.
        """
        guard = self.skip_errors or self.retries > 0
        return choose_runner(
            self.workers,
            self.timeout,
            mapper,
            calls_per_worker=self.calls_per_worker,
            map_name=name,
            guard=guard,
            bare=of_toolbox and not guard and self.log is None,
        )

    def stated(self) -> dict[str, Any]:
        """Return the options that the user gave, of those that a start can have too."""
        stated: dict[str, Any] = {}
        if self.log is not None:
            stated["log"] = self.log.resolve()
        if self.retries:
            stated["retries"] = self.retries
        if not isinstance(self.on_error, _Default):
            stated["on_error"] = self.on_error
        return stated

    def under(self, run: Options, owner: str) -> Options:
        """Return a start's options in a run that ``owner`` looks after."""
        ours = self.stated()
        theirs = run.stated()
        for name in ours:
            if name in theirs and ours[name] != theirs[name]:
                raise ValueError(
                    f"The start has {name}={ours[name]}, but {owner} has {name}={theirs[name]}. "
                    f"Give {name}= to {owner} alone: the start takes it from there."
                )
        return replace(run, **ours, whole_run="log" in theirs)


def _as_failure_value(given: Any) -> float | tuple[float, ...]:
    values = (
        list(given) if getattr(given, "ndim", 0) or isinstance(given, (list, tuple)) else [given]
    )
    if not all(is_number(value) and math.isfinite(value) for value in values):
        raise ValueError(
            f"failure_value must be a finite number, or one for each objective, got {given!r}."
        )
    if is_number(given):
        return float(given)
    return tuple(map(float, values))

"""What an adapter hands to the pipeline."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.random import Generator

from .._checks import (
    MAX_POINTS,
    MAX_POPULATION_VALUES,
    require_integer,
    require_one_of,
    require_within_limit,
)
from .._evaluation.limits import Limits
from .._evaluation.lines import as_path
from .._evaluation.objective import Objective
from .._evaluation.progress import Progress
from .._evaluation.repair import RepairStep
from .._methods.base import Method, methods_that, require_method
from .._space import Mask, Points, Space

_MAX_RETRIES = 1000


@dataclass(frozen=True)
class Options:
    """The keywords that mean the same for every host, checked."""

    include: Any = None
    history: Any = None
    on_error: str = "raise"
    retries: int = 0
    log: Any = None

    def __post_init__(self) -> None:
        require_one_of("on_error", self.on_error, ("raise", "skip"))
        require_integer("retries", self.retries, at_least=0)
        require_within_limit("retries", self.retries, "tries", _MAX_RETRIES, "Use fewer.")
        if self.log is not None:
            as_path("log", self.log)

    @property
    def skip_errors(self) -> bool:
        return self.on_error == "skip"


@dataclass(frozen=True)
class Request:
    """One start, in terms that belong to no host. Making it checks it."""

    method: Method
    n: int
    space: Space
    objective: Objective
    rng: Generator
    seeded: bool
    """Whether the user chose the seed. If not, a log's seed takes its place."""
    options: Options = field(default_factory=Options)
    limits: Limits = field(default_factory=Limits)
    repairs: Sequence[RepairStep] = ()
    storage: Sequence[RepairStep] = ()
    """What the host's own containers do to a point, such as rounding it to single precision."""
    progress: Progress | None = None
    accepts: Callable[[Points, Points], Mask] | None = None
    """The host's own duplicate test: which new codes may join the members' codes."""
    distinct_scores: bool = False
    """Whether members must differ in their objective values too."""

    def __post_init__(self) -> None:
        method, n, D = self.method, self.n, len(self.space.variables)
        require_method("method", method)
        require_integer("n", n)
        advice = "Use a smaller population."
        require_within_limit(f"n={n}", n, "members", MAX_POINTS, advice)
        what = f"n={n:,} with {D:,} variables"
        require_within_limit(what, int(n) * D, "values", MAX_POPULATION_VALUES, advice)
        method.check(self.space)
        if method.evaluates and self.objective.missing:
            raise ValueError(
                f"{method.label} evaluates points, but {self.objective.missing} These methods need "
                f"no objective: {methods_that(lambda other: not other.evaluates)}."
            )


def stated_limits(run_budget: int | None) -> Limits:
    if run_budget is None:
        return Limits()
    require_integer("run_budget", run_budget)
    return Limits(evaluations=run_budget)

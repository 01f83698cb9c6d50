"""What an adapter hands to the pipeline."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.random import Generator

from .._checks import MAX_POINTS, MAX_POPULATION_VALUES, require_integer, require_within_limit
from .._evaluation.limits import Limits
from .._evaluation.objective import Objective
from .._evaluation.options import Options
from .._evaluation.progress import Display
from .._evaluation.repair import RepairStep
from .._evaluation.run_state import RunState
from .._methods.base import Method, methods_that, require_method
from .._runners import Runner
from .._space import Mask, Points, Space
from .rearranging import Variation


@dataclass(frozen=True)
class Request:
    """One start, in terms that belong to no host. A request that cannot be met is refused."""

    method: Method
    n: int
    space: Space
    objective: Objective
    runner: Runner
    rng: Generator
    seeded: bool
    """Whether the user chose the seed. If not, a log's seed takes its place."""
    include: Any = None
    history: Any = None
    related: Any = None
    options: Options = field(default_factory=Options)
    limits: Limits = field(default_factory=Limits)
    repairs: Sequence[RepairStep] = ()
    storage: Sequence[RepairStep] = ()
    """What the host's own containers do to a point, such as rounding it to single precision."""
    display: Display | None = None
    accepts: Callable[[Points, Points], Mask] | None = None
    """The host's own duplicate test: which new codes may join the members' codes."""
    distinct_scores: bool = False
    """Whether members must differ in their objective values too."""
    host_is_global: bool = False
    """Whether the host's generations draw from `random`, and are to be replayed from the log."""
    run: RunState | None = None
    """That of a `SafeEvaluator` or `SafeMap`."""
    variation: Variation | None = None
    """The host's operators, if they might only rearrange values."""
    keep_source: Callable[[Points, Any], None] | None = None
    """Is told of the user's own object behind each known point."""

    def __post_init__(self) -> None:
        require_method("method", self.method)
        require_population_size(self.n, len(self.space.variables))
        self.method.check(self.space)
        if self.method.evaluates and self.objective.missing:
            others = methods_that(lambda other: not other.evaluates)
            raise ValueError(
                f"{self.method.label} evaluates points, but {self.objective.missing} These methods "
                f"need no objective: {others}."
            )

    @property
    def must_score_members(self) -> bool:
        """Whether the members are evaluated, as far as the budget allows."""
        if self.objective.missing:
            return False
        return self.method.evaluates or self.options.skip_errors or self.distinct_scores


def require_population_size(n: int, n_variables: int) -> None:
    require_integer("n", n)
    advice = "Use a smaller population."
    require_within_limit(f"n={n}", n, "members", MAX_POINTS, advice)
    what = f"n={n:,} with {n_variables:,} variables"
    require_within_limit(what, int(n) * n_variables, "values", MAX_POPULATION_VALUES, advice)


def stated_limits(run_budget: int | None) -> Limits:
    """Return the limits that the argument ``run_budget`` sets."""
    if run_budget is None:
        return Limits()
    require_integer("run_budget", run_budget)
    return Limits(evaluations=run_budget)

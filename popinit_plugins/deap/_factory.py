"""Any method as a DEAP population factory."""

from __future__ import annotations

import os
import random
from collections.abc import Callable, Iterable
from typing import Any

from deap.base import Toolbox

from .. import Method, Report, Uniform
from .._checks import as_generator, require_callable, require_flag, require_integer
from .._evaluation.options import RAISE, Options
from .._evaluation.progress import progress_bar
from .._space.bounds import read_bounds
from .._start.pipeline import Pipeline
from .._start.plugins import SharedOptions
from .._start.request import Request, stated_limits
from ._builder import Builder
from ._individuals import rewrite
from ._islands import check_islands
from ._known import count_as_known, fill_with, limits_that_admit, readable, split_known
from ._objective import StartObjective
from ._safe import constraints_for, hand_over, note_unkept_constraints, safe_map_of
from ._toolbox import (
    check_decorators,
    check_operators,
    require_digits,
    require_strategy,
    variation_of,
)


class Keywords(SharedOptions, total=False):
    toolbox: Toolbox
    constraints: Callable[[Any], Any] | None
    run_budget: int | None
    progress: bool


class Population(list[Any]):
    """A list of individuals, with the start's `Report` as ``report``."""

    report: Report


def population_of(members: Iterable[Any], report: Report) -> Population:
    population = Population(members)
    population.report = report
    return population


def method_population(
    individual: Callable[[Any], Any],
    n: int,
    method: Method | None,
    *,
    bounds: Any = None,
    toolbox: Toolbox | None = None,
    constraints: Callable[[Any], Any] | None = None,
    include: Any = None,
    repair: Callable[[Any], Any] | None = None,
    on_error: str = RAISE,
    run_budget: int | None = None,
    progress: bool = False,
    rng: Any = None,
    log: str | os.PathLike[str] | None = None,
    history: Any = None,
    retries: int = 0,
    related: Any = None,
) -> Population:
    """Make a DEAP population with any method, your own included.

    Parameters
    ----------
    method
        Such as ``Opposition(base=Latin())``. None, the baseline of a study, stands for `Uniform`.

    Other Parameters
    ----------------
    individual
        Makes an individual from a list of genes, such as ``creator.Individual``.
    n
        The number of members.
    bounds
        Required. (low, high) pairs, `scipy.optimize.Bounds`, a list mixing pairs with `Real`,
        `Integer`, `Binary` and `Choice`, or a `Permutation`.
    toolbox
        A method that evaluates uses its ``evaluate`` and ``map``, as they are at that moment.
        If that is a `SafeMap`, the start takes its options from it.
    constraints
        Takes an individual and returns one or several numbers; those <= 0 are satisfied. They hold
        only in the start. For the whole run, give them to a `SafeMap` instead.
    include
        Known solutions that must be members. A valid fitness is reused.
    repair
        Takes an individual and repairs it, in place or not. Applied before any evaluation.
    on_error
        ``"raise"``, or ``"skip"`` to replace individuals whose evaluation raises.
    run_budget
        Evaluations that the whole run may make. The start keeps within it, and methods size
        their defaults by it.
    progress
        Show a bar over the evaluations.
    rng
        A seed or a Generator. By default it is drawn from `random`, so ``random.seed`` holds.
    log
        A file that each evaluation is written to as it finishes. The same call resumes from it.
    history
        Past evaluations, any number of them, which are never evaluated again: individuals,
        arrays, a report, a log's path, or a table: see `read_table`.
    retries
        Further tries for an evaluation that raised or gave NaN. Each is counted.
    related
        Results of a changed or similar problem, in any form that ``history`` takes. A few of its
        best designs are tried again. Its scores only choose among them.

    Returns
    -------
    list
        The individuals. Its ``report`` says what the start cost.

    Examples
    --------
    >>> from deap import base, benchmarks
    >>> from popinit_plugins import Latin
    >>> from popinit_plugins.deap import method_population
    >>> class Cost(base.Fitness):
    ...     weights = (-1.0,)
    >>> class Individual(list):
    ...     def __init__(self, genes):
    ...         super().__init__(genes)
    ...         self.fitness = Cost()
    >>> toolbox = base.Toolbox()
    >>> toolbox.register("evaluate", benchmarks.sphere)
    >>> len(method_population(Individual, 20, Latin(), bounds=[(-5, 5)] * 3, toolbox=toolbox))
    20
    """
    if method is None:
        method = Uniform()
    require_callable("individual", individual)
    require_callable("constraints", constraints)
    require_callable("repair", repair)
    require_callable("toolbox.evaluate", getattr(toolbox, "evaluate", None))
    require_flag("progress", progress)
    constraints = constraints_for(toolbox, constraints)
    options = Options(log, on_error, retries)
    limits = stated_limits(run_budget)
    space = read_bounds(bounds)
    generator = as_generator(random.getrandbits(128) if rng is None else rng)
    seed = repr(generator.bit_generator.state)

    builder = Builder(individual, space)
    require_integer("n", n)
    as_they_are, include = split_known(include, "include", builder)
    if len(as_they_are) >= n:
        members, report = fill_with(as_they_are, n, method.label)
        return population_of(members, report)
    space.limits = limits_that_admit(include, space)
    safe = safe_map_of(toolbox)
    if safe is None:
        run = None
        runner = options.runner(getattr(toolbox, "map", None), of_toolbox=True)
    else:
        run = safe._begin_start(toolbox, builder.signs, run_budget)
        options = options.under(run.options, "SafeMap")
        runner = run.runner_for(options)
    request = Request(
        method,
        n - len(as_they_are),
        space,
        StartObjective(toolbox, builder, constraints, runner),
        runner,
        generator,
        seeded=rng is not None,
        include=include,
        history=readable(history, "history", builder),
        related=readable(related, "related", builder),
        options=options,
        limits=limits,
        repairs=builder.repair_steps(repair),
        storage=builder.storage_steps(),
        display=progress_bar if progress else None,
        host_is_global=options.logs_whole_run,
        run=run,
        variation=variation_of(toolbox, builder),
        keep_source=builder.keep_source,
    )
    require_strategy(toolbox, builder.sample)
    if not builder.changes_genes:
        require_digits(toolbox, space)
    if repair is None:  # a repair may well make the operators' genes out of others
        check_operators(toolbox, space)
    outcome = Pipeline(request).run()

    if safe is not None:
        safe._end_start(outcome, builder)
    members = builder(outcome.codes)
    if builder.signs is not None:
        for member, score in zip(members, outcome.scores, strict=True):
            if score is not None:
                rewrite(member, score.extra)
                hand_over(toolbox, member, score, builder.signs)
    note_unkept_constraints(toolbox, constraints, outcome.report)
    count_as_known(outcome.report, len(as_they_are))
    population = population_of(as_they_are + members, outcome.report)

    if any(score is not None for score in outcome.scores):
        check_decorators(toolbox)
    # Without a toolbox, the individual's class stands for the program.
    check_islands(population, toolbox or individual, seed, method.label)
    return population

"""A start from the toolbox's own generator and mutation."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from deap.base import Toolbox

from .._checks import require_callable
from .._start.refining import check_budget, refine
from .._start.request import require_population_size, stated_limits
from ._builder import is_plain_class
from ._factory import Population, population_of
from ._program import DeapProgram
from ._safe import constraints_for, note_unkept_constraints


def refined_population(
    individual: Callable[[], Any],
    n: int,
    budget: int | None = None,
    *,
    toolbox: Toolbox | None = None,
    run_budget: int | None = None,
    constraints: Callable[[Any], Any] | None = None,
    include: Any = None,
    history: Any = None,
    related: Any = None,
) -> Population:
    """Improve the individuals of your own generator with the toolbox's own mutation.

    It treats an individual as opaque, so it serves any encoding: trees, routes, schedules or nested
    lists. It draws distinct individuals, and then mutates the best few for as long as that gains.
    It hands over the best, and enough of the draws for crossover to have something to mix. If the
    toolbox has no ``mutate``, it only draws and selects.

    Parameters
    ----------
    individual
        Makes a random individual when it is called without arguments, as ``toolbox.individual``.
    n
        The number of members.
    budget
        The most evaluations that the start may make. By default it is half of ``run_budget``, but
        at most ten populations. In a run of over 50 populations the default is two, and the start
        then only draws. Without ``run_budget`` it is five populations.
    toolbox
        Required. Its ``evaluate``, ``map``, ``mutate`` and ``clone`` are used.
    run_budget
        The evaluations that the whole run may make.
    constraints
        Takes an evaluated individual and returns one or several numbers. Those at or below 0 are
        satisfied. They hold only in the start. For the whole run, give them to a `SafeMap` instead.
    include
        Known solutions that must be members. A valid fitness is reused.
    history
        Past evaluations, which the search builds on and never makes again: individuals, or the
        report or log of individuals that hold only numbers and text.
    related
        Results of a changed or similar problem, in any form that ``history`` takes. A few of its
        best designs are tried again. Its scores only choose among them.

    Returns
    -------
    list
        The individuals, with their fitness. Its ``report`` says what the start cost.

    Examples
    --------
    >>> import random
    >>> from deap import base, tools
    >>> from popinit_plugins.deap import refined_population
    >>> class Gain(base.Fitness):
    ...     weights = (1.0,)
    >>> class Bits(list):
    ...     def __init__(self):
    ...         super().__init__(random.choices([0, 1], k=100))
    ...         self.fitness = Gain()
    >>> toolbox = base.Toolbox()
    >>> toolbox.register("evaluate", lambda bits: (sum(bits),))
    >>> toolbox.register("mutate", tools.mutFlipBit, indpb=0.02)
    >>> toolbox.register("population", refined_population, Bits, toolbox=toolbox, run_budget=400)
    >>> print(toolbox.population(n=20).report)
    Refined(): 200 evaluations (60 on draws, 140 on climbing)
    """
    _require_generator(individual)
    require_population_size(n, 1)
    check_budget(budget)
    limits = stated_limits(run_budget)
    require_callable("constraints", constraints)

    constraints = constraints_for(toolbox, constraints)
    program = DeapProgram(individual, toolbox, constraints, run_budget)
    members, report = refine(
        program, n, budget=budget, run=limits, include=include, history=history, related=related
    )
    note_unkept_constraints(toolbox, constraints, report)
    return population_of((program.handed_over(members[k % len(members)]) for k in range(n)), report)


def _require_generator(individual: Any) -> None:
    advice = (
        "individual must make a random individual without arguments, as toolbox.individual does"
    )
    if not callable(individual):
        raise TypeError(f"{advice}, got {individual!r:.80}.")
    if is_plain_class(individual):
        raise TypeError(f"{advice}, but the class {individual.__name__} makes an empty one.")
    try:
        inspect.signature(individual).bind()
    except TypeError as error:
        raise TypeError(f"{advice}, but {individual!r:.80} is {error}.") from None
    except ValueError:  # some built-in functions do not show their signature
        return

"""A start from the toolbox's own generator and mutation."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from deap import gp
from deap.base import Toolbox

from .._checks import require_callable
from .._content.digest import attributes_of, content_key
from .._evaluation.numbers import as_numbers, warn_of_booleans
from .._refined.program import Candidate, Program
from .._scores import Score
from .._space.rows import is_row
from .._start.refining import check_budget, refine, without_stand_ins
from .._start.request import require_population_size, stated_limits
from .._start.solutions import listed, signs_of
from ._builder import individual_in
from ._factory import Population, population_of
from ._individuals import Individual, contents, fill
from ._objective import minimised_values, why_nothing_evaluates
from ._safe import safe_map_of


def refined_population(
    individual: Callable[[], Any],
    n: int,
    budget: int | None = None,
    *,
    toolbox: Toolbox | None = None,
    run_budget: int | None = None,
    constraints: Callable[[Any], Any] | None = None,
    include: Any = None,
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
        satisfied.
    include
        Known solutions that must be members. A valid fitness is reused.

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

    program = _DeapProgram(individual, n, toolbox, constraints, run_budget)
    members, report = refine(
        program, n, program.known(include), budget=budget, run=limits, subject=program.subject
    )
    # The report keeps the evaluated individuals, and a generation may change its own in place.
    return population_of((program.clone(members[k % len(members)]) for k in range(n)), report)


def _require_generator(individual: Individual) -> None:
    advice = (
        "individual must make a random individual without arguments, as toolbox.individual does"
    )
    if not callable(individual):
        raise TypeError(f"{advice}, got {individual!r:.80}.")
    if getattr(individual, "__module__", "") == "deap.creator":
        raise TypeError(f"{advice}, but the class {individual.__name__} makes an empty one.")
    try:
        inspect.signature(individual).bind()
    except TypeError as error:
        raise TypeError(f"{advice}, but {individual!r:.80} is {error}.") from None
    except ValueError:  # some built-in functions do not show their signature
        return


class _DeapProgram(Program):
    def __init__(
        self,
        generator: Callable[[], Any],
        n: int,
        toolbox: Toolbox,
        constraints: Callable[[Any], Any] | None,
        run_budget: int | None,
    ) -> None:
        self._generator = generator
        self._toolbox = toolbox
        self._constraints = constraints
        self._outputs: set[str] = set()
        self._example = generator()
        reason = why_nothing_evaluates(toolbox, self._example)
        if reason:
            raise ValueError(f"refined_population evaluates individuals, but {reason}")

        self.clone = getattr(toolbox, "clone", copy.deepcopy)
        self.can_mutate = hasattr(toolbox, "mutate")
        self._signs = signs_of(self._example.fitness.weights)
        self.subject = {"negated": np.flatnonzero(self._signs < 0).tolist()}
        self._safe = safe_map_of(toolbox)
        if self._safe is not None:
            run = self._safe._begin_start(toolbox, self._signs, run_budget)
            run.watch.expect_population(n)
            self.workers = run.steady_workers

    def known(self, include: Any) -> list[Candidate]:
        """Return copies of the known solutions, as individuals."""
        known = []
        for solution in self._solutions_in(include):
            if hasattr(solution, "fitness"):
                member = self.clone(solution)
            else:
                member = self._without_fitness(self._example)
                fill(member, contents(copy.deepcopy(solution)))
            known.append(
                Candidate(member, self._score_of(member) if member.fitness.valid else None)
            )
        return known

    def _solutions_in(self, include: Any) -> list[Any]:
        if include is None:
            return []
        if hasattr(include, "fitness") or isinstance(include, (set, dict, gp.PrimitiveTree)):
            return [include]
        items = listed(include, "include")
        is_one_solution = bool(items) and not (is_row(items[0]) or hasattr(items[0], "fitness"))
        return [items] if is_one_solution else items

    def draw(self, count: int) -> list[Any]:
        return [self._generator() for _ in range(count)]

    def mutants(self, parents: Sequence[Any]) -> list[Any]:
        mutants = []
        for parent in parents:
            twin = self.clone(parent)
            mutant = individual_in(self._toolbox.mutate(twin), twin)
            del mutant.fitness.values
            mutants.append(mutant)
        return mutants

    def _without_fitness(self, individual: Individual) -> Any:
        twin = self.clone(individual)
        del twin.fitness.values
        return twin

    def evaluate(self, members: Sequence[Any]) -> list[Score]:
        n_logged_before = getattr(self._safe, "n_logged", 0)
        mapper = getattr(self._toolbox, "map", map)
        names_before = [set(attributes_of(member)) for member in members]
        results = list(mapper(self._toolbox.evaluate, list(members)))
        for member, names in zip(members, names_before, strict=True):
            self._outputs |= attributes_of(member).keys() - names
        self.n_logged += getattr(self._safe, "n_logged", 0) - n_logged_before
        for member, returned in zip(members, results, strict=True):
            F = minimised_values(returned, self._signs)
            # DEAP's selections cannot compare a NaN, so it gets the worst fitness that there is.
            member.fitness.values = tuple((self._signs * np.where(np.isnan(F), np.inf, F)).tolist())
        if self._safe is None:
            return list(map(self._score_of, members))
        return list(map(self._with_constraints, members, self._safe._run.last_scores))

    def _score_of(self, member: Individual) -> Score:
        F = self._signs * member.fitness.values
        if (F == np.inf).any():
            F = np.full(len(F), np.nan)
        return self._with_constraints(member, without_stand_ins(Score(F)))

    def _with_constraints(self, member: Individual, score: Score) -> Score:
        if self._constraints is None or score.failed:
            return score
        returned = self._constraints(member)
        warn_of_booleans(returned)
        return score._replace(G=as_numbers("constraints", returned))

    def key(self, member: Individual) -> Hashable:
        # A mutant inherits what `evaluate` wrote on its parent, which says nothing about itself.
        return content_key(member, but=self._outputs)

    def shown(self, member: Individual) -> Any:
        if isinstance(member, gp.PrimitiveTree):
            return str(member)
        if isinstance(member, (set, dict)) or not contents(member):
            return member
        return contents(member)

"""A toolbox's generator, mutation and map, as a refined start uses them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from deap import gp
from deap.base import Toolbox

from .._content.digest import attributes_of, content_key
from .._evaluation.numbers import as_numbers, warn_of_booleans
from .._refined.program import Candidate, Program
from .._scores import Score
from .._start.refining import without_stand_ins
from .._start.solutions import signs_of
from ._builder import individual_in
from ._individuals import Individual, contents, fill, rewrite
from ._objective import FitnessObjective, minimised_values, why_nothing_evaluates
from ._safe import hand_over, safe_map_of


class DeapProgram(Program):
    generator_name = "generator"
    draws_globally = True

    def __init__(
        self,
        generator: Callable[[], Individual],
        toolbox: Toolbox,
        constraints: Callable[[Individual], Any] | None,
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
        self._clone = getattr(toolbox, "clone", copy.deepcopy)
        self._signs = signs_of(self._example.fitness.weights)
        self._safe = safe_map_of(toolbox)

        self.can_mutate = hasattr(toolbox, "mutate")
        self.objective = FitnessObjective(toolbox.evaluate, self._signs, set())
        if self._safe is not None:
            self.run = self._safe._begin_start(toolbox, self._signs, run_budget)

    def example(self) -> Individual:
        return self._example

    def candidate(self, genes: Any, score: Score | None, source: Any) -> Candidate:
        if hasattr(source, "fitness"):
            member = self._clone(source)
        elif not contents(self._example):
            raise ValueError(
                "The individuals keep their genes in attributes, so a known solution must be an "
                f"individual, got {genes!r:.80}."
            )
        else:
            member = self._clone(self._example)
            del member.fitness.values
            fill(member, contents(genes))
            if score is not None and len(score.F) == len(self._signs):
                self._set_fitness(member, score.F)
                rewrite(member, score.extra)
        if score is not None and len(score.G) and self._constraints is not None:
            return Candidate(member, score)
        if score is not None and member.fitness.valid:
            with suppress(AttributeError):  # the constraints read what only an evaluation writes
                return Candidate(member, self._score_of(member))
        del member.fitness.values
        return Candidate(member)

    def draw(self, count: int) -> list[Individual]:
        return [self._generator() for _ in range(count)]

    def mutants(self, parents: Sequence[Individual]) -> list[Individual]:
        mutants = []
        for parent in parents:
            twin = self._clone(parent)
            mutant = individual_in(self._toolbox.mutate(twin), twin)
            del mutant.fitness.values
            mutants.append(mutant)
        return mutants

    def evaluate(self, members: Sequence[Individual]) -> list[Score]:
        n_logged_before = getattr(self._safe, "n_logged", 0)
        names_before = [set(attributes_of(member)) for member in members]
        mapper = getattr(self._toolbox, "map", map)
        results = list(mapper(self._toolbox.evaluate, list(members)))
        self.n_logged += getattr(self._safe, "n_logged", 0) - n_logged_before

        for member, returned, names in zip(members, results, names_before, strict=True):
            self._set_fitness(member, minimised_values(returned, self._signs))
            self._outputs |= attributes_of(member).keys() - names
        if self.run is None:
            return list(map(self._score_of, members))
        return list(map(self._with_constraints, members, self.run.last_scores))

    def _set_fitness(self, member: Individual, F: Any) -> None:
        # DEAP's selections cannot compare a NaN, so it gets the worst fitness that there is.
        member.fitness.values = tuple((self._signs * np.where(np.isnan(F), np.inf, F)).tolist())

    def _score_of(self, member: Individual) -> Score:
        F = self._signs * member.fitness.values
        if (F == np.inf).any():
            F = np.full(len(F), np.nan)
        return self._with_constraints(member, without_stand_ins(Score(F)))

    def _with_constraints(self, member: Individual, score: Score) -> Score:
        if self._constraints is None or score.failed or len(score.G):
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

    def end_start(self, history: Sequence[Candidate], n_left_behind: int) -> None:
        if self._safe is not None:
            self._safe.n_eval += n_left_behind
            self._safe.n_logged += n_left_behind
            self._safe._remember(history)

    def handed_over(self, candidate: Candidate) -> Individual:
        """Return a copy for the generations, which may change it in place while a report has it."""
        member = self._clone(candidate.member)
        if candidate.score is not None:
            hand_over(self._toolbox, member, candidate.score, self._signs)
        return member

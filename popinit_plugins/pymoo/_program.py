"""A pymoo algorithm's sampling, mutation and evaluator, as a refined start uses them."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from .._content.digest import content_key
from .._evaluation.options import Options
from .._refined.program import Candidate, Program
from .._scores import Score
from .._start.refining import without_stand_ins
from .._start.solutions import score_in_outputs
from . import _operators
from ._individuals import StandIn, give_scores, population_of, widths_of
from ._objective import ProblemObjective
from ._preflight import require_replayable
from ._safe import safe_evaluator_in
from ._wrappers import evaluators_in


class PymooProgram(Program):
    """Its members are pymoo's individuals. ``keywords`` are what every operator is given."""

    generator_name = "sampling"

    def __init__(
        self,
        problem: Problem,
        n: int,
        sampling: Any,
        evaluator: Evaluator,
        keywords: dict[str, Any],
    ) -> None:
        self._problem = problem
        self._sampling = sampling
        self._evaluator = evaluator
        self._keywords = keywords
        self._algorithm = keywords.get("algorithm")
        self._mutation = _operators.mutation_of_members(self._algorithm)
        self._repairs = _operators.repairs_after_mutation(self._algorithm)
        self._safe = safe_evaluator_in(evaluator)

        self.can_mutate = self._mutation is not None
        self.objective = ProblemObjective(problem, Evaluator(), {}, Options())
        self.rng = keywords.get("random_state")
        seed = getattr(self._algorithm, "seed", None)
        self.seed = None if seed is None else np.asarray(seed).tolist()
        if self._safe is not None:
            self.run = self._safe._run_of(problem, self._algorithm, n)
            require_replayable(self.run.options, problem, lacks_seed=False)

    def example(self) -> Any:
        return self.draw(1)[0].X

    def candidate(self, genes: Any, score: Score | None, source: Any) -> Candidate:
        pop = population_of([genes])
        if score is None or not widths_of(self._problem).fits(score):
            return Candidate(self._repaired(pop)[0])
        if isinstance(source, Individual):  # it may hold more, such as a strategy's step sizes
            pop[0] = copy.deepcopy(source)
            pop[0].evaluated.update("FGH")
        else:
            give_scores(pop, [score], self._problem, StandIn(replaces_nan=True))
        return Candidate(pop[0], without_stand_ins(score))

    def is_valid(self, member: Individual) -> bool:
        problem = self._problem
        is_numeric = isinstance(member.X, np.ndarray) and member.X.dtype != object
        has_bounds = isinstance(problem.xl, np.ndarray) and isinstance(problem.xu, np.ndarray)
        if is_numeric and has_bounds and (member.X != member.X.clip(problem.xl, problem.xu)).any():
            return False
        if not self._repairs:
            return True
        (repaired,) = self._repaired(population_of([copy.deepcopy(member.X)]))
        if is_numeric:
            return np.allclose(repaired.X, member.X, rtol=1e-12, atol=0)
        return self.key(repaired) == self.key(member)

    def draw(self, count: int) -> list[Individual]:
        return self._repaired(self._sampling(self._problem, count, **self._keywords))

    def mutants(self, parents: Sequence[Individual]) -> list[Individual]:
        assert self._mutation is not None
        pop = population_of([copy.deepcopy(parent.X) for parent in parents])
        return self._repaired(self._mutation(self._problem, pop, **self._keywords))

    def _repaired(self, pop: Population) -> list[Individual]:
        for repair in self._repairs:
            pop = repair(self._problem, pop, **self._keywords)
        return list(pop)

    def evaluate(self, members: Sequence[Individual]) -> list[Score]:
        n_logged_before = getattr(self._safe, "n_logged", 0)
        keywords = {} if self._algorithm is None else {"algorithm": self._algorithm}
        self._evaluator.eval(self._problem, Population.create(*members), **keywords)
        self.n_logged += getattr(self._safe, "n_logged", 0) - n_logged_before
        if self.run is not None:
            return self.run.last_scores

        scores = []
        for member in members:
            score = score_in_outputs(member)
            if score is None:
                raise ValueError("RefinedSampling evaluates members, but the problem gave no F.")
            scores.append(score)
        return scores

    def key(self, member: Individual) -> Hashable:
        return content_key(member.X)

    def shown(self, member: Individual) -> Any:
        if isinstance(member.X, np.ndarray):
            return copy.deepcopy(member.X.tolist())
        return copy.deepcopy(member.X)

    def end_start(self, history: Sequence[Candidate], n_left_behind: int) -> None:
        if self._safe is None:
            return
        for evaluator in evaluators_in(self._evaluator):
            evaluator.n_eval += n_left_behind
        self._safe.n_logged += n_left_behind
        self._safe._remember(self._problem, history)

    def accepted(self, new: Sequence[Individual], members: Sequence[Individual]) -> list[bool]:
        test = _operators.duplicate_elimination_of(self._algorithm)
        if test is None:
            return super().accepted(new, members)
        others = [Population.create(*members)] if members else []
        kept = set(test.do(Population.create(*new), *others))
        return [member in kept for member in new]

"""Evaluating a pymoo problem so that each point's result or failure is heard of on its own.

pymoo hands back a batch only when all of it has succeeded, and drops masks on the way. So where
a problem evaluates in the standard way, its function is called as pymoo would call it. Each answer
then goes through the evaluator as a `_Given` problem, for pymoo to shape it, and for constraint
wrappers and callbacks to see it. The user's problem is never changed.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.problem import ElementwiseEvaluationFunction, LoopedElementwiseEvaluation, Problem

from .._evaluation.functions import one_row_hint
from .._evaluation.numbers import unmasked, warn_of_booleans
from .._evaluation.objective import Inputs, Job, Objective, split_into_calls
from .._evaluation.options import Options
from .._log.members import contents_of
from .._runners import Failure, Runner, is_known_map
from .._scores import Score
from .._space import Points, Space
from .._space.rows import is_row
from .._space.values import decode
from .._start.solutions import other_outputs
from ._individuals import is_numeric, population_of, widths_of
from ._problem import choices_of
from ._wrappers import evaluators_in, inherits, is_pymoos, name_of, problems_in

NO_OBJECTIVE = (
    "the problem's _evaluate gives no values, as in ask and tell. Make the start with "
    "popinit_plugins.AskTell, and pass it as include=."
)
NO_VALUES = "the problem gave no values"
MAP_NAME = "the problem's elementwise_runner"
_SCORES = {"F", "G", "H"}
_METHODS_OF_THE_STANDARD_WAY = ("evaluate", "do", "_evaluate_vectorized", "_evaluate_elementwise")


class ProblemObjective(Objective):
    """A pymoo problem, evaluated as ``evaluator`` would with those ``keywords``.

    Without a ``space``, it is given points and not codes.

    Attributes
    ----------
    mapper
        The map through which the problem wants its points evaluated, or None.
    """

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        keywords: dict[str, Any],
        options: Options,
        space: Space | None = None,
    ) -> None:
        self._problem = problem
        self._evaluator = evaluator
        self._keywords = keywords
        self._space = space
        self.widths = widths_of(problem)
        self.problem = name_of(problem)

        core = problems_in(problem)[-1]
        innermost_evaluator = evaluators_in(evaluator)[-1]
        self._has_own_evaluator = not inherits(innermost_evaluator, Evaluator, "eval", "_eval")
        has_own_way = not inherits(core, Problem, *_METHODS_OF_THE_STANDARD_WAY)
        self._is_standard = not (self._has_own_evaluator or has_own_way)
        self._is_elementwise = self._is_standard and core.elementwise
        self._is_plain = core is problem and _only_counts(evaluator)
        self._core = core if self._is_standard else problem

        self._may_be_sent = options.has_workers
        self.one_point_a_call = self._is_elementwise or options.one_point_a_call
        self.mapper = _map_in(core.elementwise_runner) if self._is_elementwise else None
        self.missing = NO_OBJECTIVE if self._has_no_function() else ""

    def _has_no_function(self) -> bool:
        if not (self._is_standard and inherits(self._core, Problem, "_evaluate")):
            return False
        # An elementwise problem's own function or runner may evaluate in place of _evaluate.
        return self.mapper is None and self._core.elementwise_func is ElementwiseEvaluationFunction

    def adopt(self, code: Points, score: Score, *, afresh: bool) -> Score | None:
        has_our_constraints = self.widths._replace(F=None).fits(score)
        return score if has_our_constraints else None

    def hint(self, failure: Failure | None, has_worked: bool) -> str:
        excluded = getattr(self._core, "exclude_from_serialization", None)
        if excluded and self._may_be_sent and not has_worked:
            return (
                f"The problem has exclude_from_serialization={excluded}, so those attributes are "
                "None in a worker. Make them in _evaluate when they are None."
            )
        if self._problem.elementwise:
            return ""
        return one_row_hint(failure, self.one_point_a_call)

    def arguments(self, codes: Points) -> Any:
        if self._space is None:
            return codes
        return decode(self._space, codes)

    def inputs_in(self, argument: Any) -> Inputs:
        if self._space is not None:  # a start's variables say all
            return super().inputs_in(argument)
        return Inputs(contents=contents_in(argument, self._choices))

    @cached_property
    def _choices(self) -> Space | None:
        return choices_of(self._problem)

    def job(self, arguments: Any, runner: Runner) -> Job:
        keywords = self._keywords
        if self._is_standard and not self._problem.requires_kwargs:
            keywords = {}
        if self._is_elementwise:
            tasks = arguments
            points_of = [range(i, i + 1) for i in range(len(arguments))]
            function = self._core.elementwise_func(self._core, (), keywords)
        else:
            n_calls = len(arguments) if self.one_point_a_call else runner.n_chunks
            tasks, points_of = split_into_calls(arguments, n_calls)
            wanted = self._evaluator.evaluate_values_of
            function = _Vectorized(self._core, keywords, wanted, self._is_standard)

        if self._has_own_evaluator:
            through_evaluator = partial(self._through_evaluator, self._problem)
            return Job(through_evaluator, tasks, lambda task, scores: scores, points_of)

        given = _Given(self._core, is_standard=self._is_standard)
        outermost = self._wrapped_like_the_problem(given)

        def scores_in(task: int, outputs: dict[str, Any]) -> list[Score]:
            X = arguments[points_of[task].start : points_of[task].stop]
            if all(outputs.get(name) is None for name in "FGH"):
                return [Score(error=NO_VALUES)] * len(X)
            given.give(outputs, len(X))
            if self._is_plain and outputs.keys() <= _SCORES:
                return self._without_individuals(outermost, X)
            scores = self._through_evaluator(outermost, X)
            self._keep_text(scores, outputs)
            return scores

        if runner.has_workers:  # a runner of the user's is handed pymoo's own function
            function = _OnTheProblem(function, self._core, keywords.get("algorithm"))
        return Job(function, tasks, scores_in, points_of)

    def _keep_text(self, scores: list[Score], outputs: dict[str, Any]) -> None:
        """Put back the text and the None that pymoo has made into numbers in so small a batch."""
        for name in outputs.keys() - _SCORES:
            values = [outputs[name]] if self._is_elementwise else outputs[name]
            if is_numeric(values) or not is_row(values) or len(values) != len(scores):
                continue
            for score, value in zip(scores, np.array(values), strict=True):
                if score.extra is not None and name in score.extra:
                    score.extra[name] = value

    def _wrapped_like_the_problem(self, given: _Given) -> Any:
        """Return ``given`` inside copies of the constraint wrappers that were passed over."""
        if not self._is_standard:
            return given
        outermost = given
        for wrapper in reversed(problems_in(self._problem)[:-1]):
            twin = copy.copy(wrapper)
            twin.__object__ = outermost
            outermost = twin
        return outermost

    def _through_evaluator(self, problem: Problem, X: Any) -> list[Score]:
        pop = population_of(X)
        self._evaluator.eval(problem, pop, **self._keywords)
        return [self._score_of(individual) for individual in pop]

    def _without_individuals(self, problem: Problem, X: Any) -> list[Score]:
        """Do as `_through_evaluator` where nobody would see the individuals, which are slow."""
        wanted = self._evaluator.evaluate_values_of
        options = {"return_values_of": wanted, "return_as_dictionary": True}
        outputs = problem.evaluate(X, **options, **self._keywords)
        self._evaluator.n_eval += len(X)
        nothing = [()] * len(X)
        G = outputs["G"] if self.widths.G else nothing
        H = outputs["H"] if self.widths.H else nothing
        return list(map(Score, outputs["F"], G, H))

    def _score_of(self, individual: Individual) -> Score:
        G = individual.G if self.widths.G else ()
        H = individual.H if self.widths.H else ()
        return Score(individual.F, G, H, other_outputs(individual))


def contents_in(x: Any, choices: Space | None) -> dict[str, str]:
    """Return digests of what the log cannot show of a point. It knows options by their places."""
    if choices is not None:
        x = {name: value for name, value in x.items() if name not in (choices.names or ())}
    return contents_of(x, {})


def _only_counts(evaluator: Evaluator) -> bool:
    """Tell whether it is pymoo's own evaluator, with nothing added."""
    if type(evaluator) is not Evaluator or evaluator.callback is not None:
        return False
    return set(evaluator.evaluate_values_of) == _SCORES


def _map_in(runner: Any) -> Any:
    """Return the map inside one of pymoo's runners, where that tells more than the runner does."""
    if type(runner) is LoopedElementwiseEvaluation:
        return None
    inner_map = getattr(runner, "starmap", None)
    if inner_map is None:
        inner_map = getattr(getattr(runner, "client", None), "map", None)
    if is_pymoos(runner) and is_known_map(inner_map):
        return inner_map
    return runner


class _Given(Problem):
    """Stands where ``core`` stood, and answers with the outputs that it has been given."""

    def __init__(self, core: Problem, *, is_standard: bool) -> None:
        is_elementwise = is_standard and core.elementwise
        super().__init__(core.n_var, *widths_of(core), elementwise=is_elementwise)
        if is_standard:  # the core's own evaluate would have gone on to use these
            self.replace_nan_values_by = core.replace_nan_values_by
            self.callback = core.callback
        self._outputs: dict[str, Any] = {}

    def give(self, outputs: dict[str, Any], n_points: int) -> None:
        """Take the outputs for the next evaluation, with NaN for what is masked."""
        warn_of_booleans(outputs.get("G"))
        self._outputs = dict(outputs)
        for name, width in zip("FGH", widths_of(self), strict=True):
            values = unmasked(outputs.get(name))
            if isinstance(values, float) and np.isnan(values):  # one NaN stands for all values
                shape = (width,) if self.elementwise else (n_points, width)
                values = np.full(shape, np.nan)
            if values is not None:
                self._outputs[name] = values

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out.update(self._outputs)


@dataclass(frozen=True)
class _OnTheProblem:
    """A function that evaluates ``problem``, of which each thread needs its own copy."""

    function: Any
    problem: Problem
    algorithm: Algorithm | None
    needs_a_copy = True

    def __call__(self, x: Any) -> Any:
        return self.function(x)

    def __reduce__(self) -> tuple[Any, ...]:
        # The algorithm changes in each generation, and would have a large problem sent again.
        return _OnTheProblem, (self.function, self.problem, None)

    def __deepcopy__(self, memo: dict[int, Any]) -> _OnTheProblem:
        memo[id(self.algorithm)] = self.algorithm
        function, problem = copy.deepcopy((self.function, self.problem), memo)
        twin = _OnTheProblem(function, problem, self.algorithm)
        for name in getattr(self.problem, "exclude_from_serialization", None) or ():
            setattr(twin.problem, name, getattr(self.problem, name))
        return twin


@dataclass(frozen=True)
class _Vectorized:
    """Returns the outputs for some rows: of ``_evaluate``, or else of the problem's own way."""

    problem: Problem
    keywords: dict[str, Any]
    wanted: list[str]
    is_standard: bool

    def __call__(self, X: Any) -> dict[str, Any]:
        if not self.is_standard:
            options = {"return_values_of": self.wanted, "return_as_dictionary": True}
            return self.problem.evaluate(X, **options, **self.keywords)
        out = dict.fromkeys(self.wanted)
        self.problem._evaluate(X, out, **self.keywords)
        return out

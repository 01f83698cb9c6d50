"""Evaluating through a pymoo evaluator, so that the run counts it.

pymoo hands back a batch only when all of it has succeeded, and drops masks on the way. So where
a problem evaluates in the standard way, its function and runner are called directly, and each
answer then passes through the evaluator on a stand-in for the problem. The user's problem is
never changed.
"""

from __future__ import annotations

import dis
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseEvaluationFunction, LoopedElementwiseEvaluation, Problem

from .._evaluation.maps import Guarded, call_each, streams, submitter
from .._evaluation.objective import Failure, Objective, Receiver, unmasked, warn_of_booleans
from .._evaluation.scores import Score
from .._space import Points, Space
from .._space.values import decode
from .._start.solutions import other_outputs

NO_OBJECTIVE = (
    "the problem's _evaluate gives no values, as in ask and tell. Make the start with "
    "popinit_plugins.AskTell, and pass it as include=."
)
_ROUTES = ("evaluate", "do", "_evaluate_vectorized", "_evaluate_elementwise")
_IDLE = {"RESUME", "NOP", "LOAD_CONST", "RETURN_VALUE", "RETURN_CONST"}


def _inherits(instance: Any, base: type, *names: str) -> bool:
    return all(getattr(getattr(instance, n), "__func__", None) is getattr(base, n) for n in names)


def _wrapped(problem: Any) -> Any:
    """What one of pymoo's constraint wrappers hands its points to, or None."""
    is_wrapper = getattr(problem.do, "__module__", "").startswith("pymoo.constraints")
    return problem.__object__ if is_wrapper and _inherits(problem, Problem, "evaluate") else None


def _standard_core(problem: Any, evaluator: Any) -> Any:
    """The problem inside any wrappers, or None if anything evaluates in a way of its own."""
    while type(evaluator).__module__.startswith("pymoo.") and hasattr(evaluator, "wrapped"):
        evaluator = evaluator.wrapped
    while (inner := _wrapped(problem)) is not None:
        problem = inner
    standard = _inherits(evaluator, Evaluator, "eval", "_eval")
    return problem if standard and _inherits(problem, Problem, *_ROUTES) else None


def _stand_in(problem: Any, **attributes: Any) -> Any:
    """A shallow copy of ``problem`` and its wrappers, with other attributes at the core."""
    twin = object.__new__(type(problem))
    if (inner := _wrapped(problem)) is not None:
        attributes = {"__object__": _stand_in(inner, **attributes)}
    twin.__dict__ = vars(problem) | attributes
    return twin


def _does_nothing(function: Any) -> bool:
    code = getattr(function, "__code__", None)
    return code is not None and all(op.opname in _IDLE for op in dis.get_instructions(code))


def _map_of(runner: Any) -> Any:
    """The map inside one of pymoo's runners, where that tells more than the runner does."""
    if type(runner) is LoopedElementwiseEvaluation:
        return None
    inner = getattr(runner, "starmap", getattr(getattr(runner, "client", None), "map", None))
    return inner if type(runner).__module__.startswith("pymoo.") and submitter(inner) else runner


def population_of(X: Any) -> Any:
    """The same as ``Population.new(X=X)``, whose general setter is slow."""
    pop = Population.empty(len(X))
    for individual, x in zip(pop.tolist(), X, strict=True):
        individual.X = x
    return pop


def _widths(problem: Any) -> dict[str, int]:
    return {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}


def set_score(individual: Any, score: Score, problem: Any) -> None:
    """An evaluation that raised gets the worst outputs that there are."""
    outputs = {key: np.array(value, float) for key, value in zip("FGH", score, strict=False)}
    if score.error is not None:
        outputs = {key: np.full(width, np.inf) for key, width in _widths(problem).items()}
    outputs |= score.extra or {}
    individual.set_by_dict(**outputs)
    individual.evaluated.update(outputs)


@dataclass
class EvaluatorObjective(Objective):
    problem: Any
    space: Space
    evaluator: Any
    keywords: dict[str, Any]
    skip_errors: bool

    def __post_init__(self) -> None:
        self.n_obj = self.problem.n_obj
        self._core = core = _standard_core(self.problem, self.evaluator)
        self._elementwise = core is not None and core.elementwise
        self.answered = core is None
        """Whether the problem has been seen to give any values."""
        self.missing = ""
        # An elementwise problem's own function or runner may evaluate in place of _evaluate.
        mapper = _map_of(core.elementwise_runner) if self._elementwise else None
        idle = core is not None and _does_nothing(core._evaluate)
        if idle and mapper is None and core.elementwise_func is ElementwiseEvaluationFunction:
            self.missing = NO_OBJECTIVE
        self.streams = streams(mapper) if self._elementwise else self.skip_errors

    def adopt(self, code: Points, score: Score, *, afresh: bool) -> Score | None:
        wanted = _widths(self.problem)
        G, H = (score.G if wanted["G"] else ()), (score.H if wanted["H"] else ())
        complete = (len(G), len(H)) == (wanted["G"], wanted["H"])
        return score._replace(G=G, H=H) if complete else None

    def evaluate(self, codes: Points, receive: Receiver) -> None:
        if self._elementwise:
            self._evaluate_elementwise(codes, receive)
            return
        problem = self.problem
        if self._core is not None:
            problem = _stand_in(problem, _evaluate=self._evaluate_core)
        # A call that raises takes its whole batch with it, and a retry would evaluate twice.
        size = 1 if self.skip_errors else len(codes)
        for first in range(0, len(codes), size):
            counted = self.evaluator.n_eval
            scores = Guarded(lambda part: self._scores(problem, part))(codes[first : first + size])
            if isinstance(scores, Failure):
                self.evaluator.n_eval = counted + size
                scores = [Failure(scores.error, size)] * size
            if not min([receive(i, score) for i, score in enumerate(scores, first)]):
                return

    def _evaluate_core(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        self._core._evaluate(X, out, *args, **kwargs)
        self._inspect(out)

    def _inspect(self, out: dict[str, Any]) -> dict[str, Any]:
        for key in "FGH":
            if out.get(key) is not None:
                self.answered, out[key] = True, unmasked(out[key])
        warn_of_booleans(out.get("G"))
        return out

    def _evaluate_elementwise(self, codes: Points, receive: Receiver) -> None:
        core = self._core
        answer: list[dict[str, Any]] = [{}]
        keywords = self.keywords if self.problem.requires_kwargs else {}
        function: Callable[[Any], Any] = core.elementwise_func(core, (), keywords)
        problem = _stand_in(
            self.problem, elementwise_func=lambda *_: None, elementwise_runner=lambda *_: answer
        )

        def listen(i: int, result: Any) -> bool:
            if isinstance(result, Failure):
                self.evaluator.n_eval += 1
                return receive(i, result)
            answer[0] = self._inspect(dict(result))
            return receive(i, self._scores(problem, codes[i : i + 1])[0])

        X: Any = decode(self.space, codes)
        call_each(_map_of(core.elementwise_runner), function, X, listen)

    def _scores(self, problem: Any, codes: Points) -> list[Score]:
        pop = population_of(decode(self.space, codes))
        self.evaluator.eval(problem, pop, **self.keywords)
        has_G, has_H = self.problem.n_ieq_constr, self.problem.n_eq_constr
        return [
            Score(i.F, i.G if has_G else (), i.H if has_H else (), other_outputs(i)) for i in pop
        ]

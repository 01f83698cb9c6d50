"""``toolbox.evaluate`` as an objective."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import creator
from deap.base import Toolbox

from .._evaluation.functions import Function, FunctionObjective
from .._evaluation.numbers import as_numbers
from .._evaluation.objective import Inputs, Job
from .._log.members import plain_point
from .._log.records import Entry
from .._runners import Failure, Runner, Together
from .._scores import Score, Widths
from .._space import Points
from ._builder import Builder
from ._individuals import Individual, Snapshot, inputs_of, rewrite

DIGITS_ADVICE = "Binary() gives False and True. For 0 and 1, write Integer(0, 1) in its place."
MAP_ADVICE = "To apply another function to individuals, use the built-in map and not a SafeMap."
_BATCH_ADVICE = (
    "If evaluate takes a list of individuals, it needs a batch map: "
    "toolbox.register('map', lambda evaluate, batch: evaluate(batch))."
)


class FitnessObjective(FunctionObjective):
    """Evaluates a host's own individuals. The fitness's weights give the direction and no more.

    ``outputs`` names the attributes that ``evaluate`` has been seen to write. It is the caller's,
    and grows with each evaluation.
    """

    def __init__(
        self,
        evaluate: Any,
        signs: Points | None,
        outputs: set[str],
        constraints: Function | None = None,
    ) -> None:
        super().__init__(evaluate, constraints, list)
        self.signs = signs
        self._outputs = outputs
        # A start may have logged constraints, so their number is left open.
        self.widths = Widths(F=None if signs is None else len(signs), G=None, H=0)

    def job(self, arguments: list[Any], runner: Runner) -> Job:
        both = Together(self._function, self._constraints, side_is_last=True)
        context = _classes_kept(arguments[0])

        def scores_from_worker(task: int, result: Any) -> list[Score]:
            returned, written = result
            return [self._score_with(returned, written, arguments[task])]

        if runner.has_workers:
            function = _Reporting(both, frozenset(self._outputs))
            return Job(function, arguments, scores_from_worker, context=context)

        snapshots = list(map(Snapshot, arguments))

        def scores_from_here(task: int, returned: Any) -> list[Score]:
            written = snapshots[task].written(arguments[task], self._outputs)
            return [self._score_with(returned, written, arguments[task])]

        return Job(both, arguments, scores_from_here, context=context)

    def fits(self, entry: Entry) -> bool:
        score = entry.score
        if not super().fits(entry):
            return False
        if score.failed:
            return True
        if self._constraints is None:
            return entry.is_of_a_start or len(score.G) == 0
        return len(score.G) > 0

    def inputs_in(self, argument: Any) -> Inputs:
        return inputs_of(argument, but=self._outputs)

    def hint(self, failure: Failure | None, has_worked: bool) -> str:
        if has_worked:
            return ""
        if failure is not None and ("True" in failure.text or "False" in failure.text):
            return DIGITS_ADVICE
        if failure is None or isinstance(failure.error, (TypeError, AttributeError)):
            return _BATCH_ADVICE
        return ""

    def _score_with(self, returned: Any, written: dict[str, Any], individual: Individual) -> Score:
        self._outputs.update(written)
        score = self._score_in(returned)
        return score._replace(extra=self._outputs_to_keep(written, individual))

    def _outputs_to_keep(
        self, written: dict[str, Any], individual: Individual
    ) -> dict[str, Any] | None:
        return copy.deepcopy(written) or None

    def _objective_values(self, returned: Any) -> Points:
        assert self.signs is not None
        return minimised_values(returned, self.signs)


def minimised_values(returned: Any, signs: Points) -> Points:
    """Return what ``toolbox.evaluate`` gave, with signs that make less better."""
    n_obj = len(signs)
    values = as_numbers("toolbox.evaluate", returned)
    is_sequence = hasattr(returned, "__len__") and getattr(returned, "ndim", 1) > 0
    if is_sequence and len(values) == n_obj:
        return signs * values
    if len(values) == 1 and np.isnan(values[0]):  # a bare NaN or masked value is a failure
        return np.full(n_obj, np.nan)
    raise ValueError(
        f"toolbox.evaluate must return a tuple of {n_obj}, one value for each "
        f"weight of the fitness (for one, write 'return value,'), got {returned!r}. {MAP_ADVICE}"
    )


class StartObjective(FitnessObjective):
    """Evaluates the individuals that a start builds."""

    def __init__(
        self, toolbox: Toolbox, builder: Builder, constraints: Function | None, runner: Runner
    ) -> None:
        super().__init__(getattr(toolbox, "evaluate", None), builder.signs, set(), constraints)
        self._builder = builder
        self._has_own_map = not runner.streams
        self.missing = why_nothing_evaluates(toolbox, builder.sample)
        if constraints is None:
            self.widths = self.widths._replace(G=0)

    def arguments(self, codes: Points) -> list[Any]:
        return self._builder(codes)

    def hint(self, failure: Failure | None, has_worked: bool) -> str:
        hint = super().hint(failure, has_worked)
        if self._has_own_map and hint == _BATCH_ADVICE:
            return ""
        return hint

    def inputs_in(self, argument: Any) -> Inputs:
        inputs = super().inputs_in(argument)
        if self._builder.takes_genes_as_they_are:
            return inputs
        try:
            return inputs._replace(genes=plain_point(argument))
        except TypeError:
            return inputs._replace(genes="(an individual that cannot be written down)")

    def _constraints_at(
        self, constraints: Function, batch_of_one: Any, score: Score
    ) -> Points | None:
        (individual,) = batch_of_one
        rewrite(individual, score.extra)
        try:
            return self._constraint_values(constraints(individual))
        except AttributeError:  # they read what only an evaluation writes
            return None

    def _outputs_to_keep(
        self, written: dict[str, Any], individual: Individual
    ) -> dict[str, Any] | None:
        return self._builder.outputs_to_keep(written, individual)


def why_nothing_evaluates(toolbox: Toolbox, individual: Individual) -> str:
    """Say why the toolbox cannot evaluate such an individual. The text is empty if it can."""
    if toolbox is None:
        return "toolbox is None. Pass toolbox=toolbox, with toolbox.evaluate registered."
    if getattr(toolbox, "evaluate", None) is None:
        return "there is no toolbox.evaluate. Call toolbox.register('evaluate', ...)."
    if getattr(getattr(individual, "fitness", None), "weights", None) is None:
        return f"the individuals have no fitness with weights, got {type(individual)}."
    return ""


@dataclass(frozen=True)
class _Reporting:
    """For a worker: returns the call's result, and what it wrote on the worker's individual."""

    function: Together
    outputs: Collection[str]

    def __call__(self, individual: Individual) -> tuple[Any, dict[str, Any]]:
        before = Snapshot(individual)
        returned = self.function(individual)
        return returned, before.written(individual, self.outputs)


@contextmanager
def _classes_kept(individual: Individual) -> Iterator[None]:
    """Keep the individual's classes in ``creator`` during a batch, and restore all afterwards.

    Unpickling an individual replaces its class in ``creator``. Dask's scheduler does so in this
    very process, after which Dask could not send the next batch.
    """
    before = {name: value for name, value in vars(creator).items() if isinstance(value, type)}
    for cls in (type(individual), type(getattr(individual, "fitness", None))):
        if cls.__name__ in before:
            setattr(creator, cls.__name__, cls)
    try:
        yield
    finally:
        vars(creator).update(before)

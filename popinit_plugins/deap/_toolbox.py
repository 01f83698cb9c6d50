"""Using a toolbox: its ``evaluate`` and ``map``, and what its operators say about the genes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import creator, tools

from .._checks import warn
from .._evaluation.calls import Both, MappedObjective, Outputs
from .._evaluation.maps import Guarded, call_each
from .._evaluation.objective import Failure, Receiver, as_numbers
from .._space import Points, Space
from .._start.request import Options
from ._individuals import Builder, contents

_WHOLE_GENES = {
    tools.mutUniformInt: "Integer(low, high) in place of each pair",
    tools.mutFlipBit: "Binary() or Integer(0, 1) in place of each pair",
}
_PERMUTING = (tools.cxOrdered, tools.cxPartialyMatched, tools.cxUniformPartialyMatched)


def check_operators(toolbox: Any, space: Space, repaired: bool) -> None:
    """Warn if a registered operator is for other genes than ``bounds`` describe."""
    for operator in vars(toolbox).values() if toolbox is not None and not repaired else ():
        while inner := getattr(operator, "func", getattr(operator, "__wrapped__", None)):
            operator = inner
        advice = None
        if any(operator is known for known in _PERMUTING) and not space.permutation:
            advice = f"bounds=Permutation({len(space.variables)})"
        elif space.d and not space.discrete.any():
            advice = next((text for known, text in _WHOLE_GENES.items() if operator is known), None)
        if advice:
            warn(
                f"The toolbox has {operator.__name__}, but bounds describe other genes than it "
                f"works on: a (low, high) pair is a real number. Write {advice}, from "
                "popinit_plugins."
            )


@dataclass(frozen=True)
class _OneOrMany:
    """A map may hand its function one individual, or the whole list for a batch ``evaluate``."""

    both: Both
    singly: bool

    def __call__(self, argument: Any) -> Any:
        if hasattr(argument, "fitness"):
            return self.both(argument)
        if self.singly:  # so that an error costs one individual and not all
            return [Guarded(lambda x: self.both.objective([x])[0])(x) for x in argument]
        return self.both.objective(argument)


class ToolboxObjective(MappedObjective):
    """``toolbox.evaluate``. The fitness's weights give the direction and nothing more."""

    def __init__(
        self,
        toolbox: Any,
        build: Builder,
        constraints: Callable[[Any], Any] | None,
        options: Options,
    ) -> None:
        evaluate: Any = getattr(toolbox, "evaluate", None)
        mapper = getattr(toolbox, "map", None)
        super().__init__(evaluate, build, constraints, mapper, options.skip_errors)
        self._build, self.signs = build, build.signs
        self.n_obj = None if build.signs is None else len(build.signs)
        # As in DEAP's own loops, the map gets toolbox.evaluate itself unless more is needed.
        self._guard = bool(options.skip_errors or options.retries or options.log or constraints)
        if toolbox is None:
            self.missing = (
                "toolbox is None. Pass toolbox=toolbox, with toolbox.evaluate registered."
            )
        elif evaluate is None:
            self.missing = "there is no toolbox.evaluate. Call toolbox.register('evaluate', ...)."
        elif build.signs is None:
            self.missing = (
                f"the individuals have no fitness with weights, got {type(build.sample)}."
            )

    def remember(self, code: Points, source: Any) -> None:
        self._build.remember(code, source)

    def evaluate(self, codes: Points, receive: Receiver) -> None:
        individuals = self._build(codes)
        before = list(map(contents, individuals))

        def listen(i: int, result: Any) -> bool:
            if isinstance(result, Failure):
                return receive(i, result)
            extra = self._build.written(individuals[i], before[i])
            if not isinstance(result, Outputs):  # the map went around the constraints
                result = Both(lambda _: result, self.constraints)(individuals[i])
            return receive(i, self.score(result)._replace(extra=extra))

        function = self.function
        if self._guard:
            function = _OneOrMany(Both(function, self.constraints), self.skip_errors)
        # Unpickling an individual replaces its class in ``creator``. Dask's scheduler does so in
        # this very process, after which Dask cannot send the next batch. So put the classes back.
        # Those in use must stand there meanwhile, even if an earlier unpickling replaced them.
        classes = {name: value for name, value in vars(creator).items() if isinstance(value, type)}
        in_use = (type(individuals[0]), type(individuals[0].fitness))
        vars(creator).update({cls.__name__: cls for cls in in_use if cls.__name__ in classes})
        try:
            call_each(self.map, function, individuals, listen, guard=self._guard)
        finally:
            vars(creator).update(classes)

    def objectives(self, result: Any) -> Points:
        F = as_numbers("toolbox.evaluate", result)
        assert self.signs is not None
        if (
            not hasattr(result, "__len__")
            or getattr(result, "ndim", 1) == 0
            or len(F) != self.n_obj
        ):
            if len(F) == 1 and np.isnan(F[0]):  # a bare NaN or masked value is a plain failure
                return np.full(len(self.signs), np.nan)
            raise ValueError(
                f"toolbox.evaluate must return a tuple of {self.n_obj}, one value for each "
                f"weight of the fitness (for one, write 'return value,'), got {result!r}."
            )
        return self.signs * F

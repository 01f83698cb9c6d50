"""Warnings and refusals for a toolbox that does not go with the start."""

from __future__ import annotations

import inspect
from functools import partial
from typing import Any

from deap import tools
from deap.base import Toolbox
from deap.benchmarks import binary

from .._checks import warn
from .._runners import unwrapped
from .._space import Space
from .._space.variables import Binary
from .._start.rearranging import Variation
from ._builder import Builder, individual_in
from ._individuals import Individual, contents
from ._objective import DIGITS_ADVICE

_WHOLE_GENES = {
    tools.mutUniformInt: "Integer(low, high) in place of each pair",
    tools.mutFlipBit: "Binary() or Integer(0, 1) in place of each pair",
}
_CHANGING_VALUES = (*_WHOLE_GENES, tools.mutGaussian, tools.mutPolynomialBounded)
_READ_GENES_AS_TEXT = (
    binary.royal_road1.__code__,
    binary.royal_road2.__code__,
    binary.bin2float(0, 1, 1)(sum).__code__,
)
_USE_A_STRATEGY = (tools.cxESBlend, tools.cxESTwoPoint, tools.cxESTwoPoints, tools.mutESLogNormal)
_PERMUTING = (tools.cxOrdered, tools.cxPartialyMatched, tools.cxUniformPartialyMatched)


def _operators(toolbox: Toolbox) -> list[Any]:
    """Return the functions that are registered, without their arguments and decorators."""
    operators = []
    for operator in getattr(toolbox, "__dict__", {}).values():
        while hasattr(operator, "func") or hasattr(operator, "__wrapped__"):
            operator = operator.func if hasattr(operator, "func") else operator.__wrapped__
        if inspect.isfunction(operator):
            operators.append(operator)
    return operators


def check_operators(toolbox: Toolbox, space: Space) -> None:
    """Warn if a registered operator is for other genes than ``bounds`` describe."""
    all_are_real = space.d > 0 and not space.discrete.any()
    for operator in _operators(toolbox):
        if operator in _PERMUTING and not space.permutation:
            advice = f"bounds=Permutation({len(space.variables)})"
        elif operator in _WHOLE_GENES and all_are_real:
            advice = _WHOLE_GENES[operator]
        else:
            continue
        warn(
            f"The toolbox has {operator.__name__}, but bounds describe other genes than it "
            f"works on: a (low, high) pair is a real number. Write {advice}, from popinit_plugins."
        )


def variation_of(toolbox: Toolbox, builder: Builder) -> Variation | None:
    """Return the toolbox's operators for single points, if they might only rearrange them."""
    operators = _operators(toolbox)
    changes_values = any(operator in _CHANGING_VALUES for operator in operators)
    if changes_values or not hasattr(toolbox, "mutate") or builder.changes_genes:
        return None

    def mutate(x: Any) -> list[Any]:
        (individual,) = builder.from_values([x])
        return contents(individual_in(toolbox.mutate(individual), individual))

    def mate(a: Any, b: Any) -> list[Any]:
        parents = builder.from_values([a, b])
        return list(map(contents, toolbox.mate(*parents) or parents))

    return Variation(mutate, mate)


def require_digits(toolbox: Toolbox, space: Space) -> None:
    """Refuse False and True for DEAP's own benchmarks that read their genes as text."""
    function = getattr(toolbox, "evaluate", None)
    while isinstance(function, partial):
        function = function.func
    code = getattr(function, "__code__", None)
    if Binary in space.kinds and code in _READ_GENES_AS_TEXT:
        raise ValueError(f"toolbox.evaluate reads the genes as text. {DIGITS_ADVICE}")


def require_strategy(toolbox: Toolbox, individual: Individual) -> None:
    """Refuse individuals that an evolution strategy's operators could not vary."""
    strategy = getattr(individual, "strategy", None)
    if strategy is not None and len(strategy) > 0:
        return
    for operator in _operators(toolbox):
        if operator in _USE_A_STRATEGY:
            raise ValueError(
                f"The toolbox has {operator.__name__}, which needs a strategy on each individual, "
                f"but the start would make individuals with strategy={strategy!r}. In place of "
                "their class, pass a function that sets it: def make(genes): individual = "
                "creator.Individual(genes); individual.strategy = [1.0] * len(genes); "
                "return individual."
            )


def check_decorators(toolbox: Toolbox) -> None:
    """Warn if the factory is registered with a decorator, which sees members with a fitness."""
    for alias, entry in getattr(toolbox, "__dict__", {}).items():
        if not isinstance(entry, partial):
            continue
        is_ours = entry.keywords.get("toolbox") is toolbox and "bounds" in entry.keywords
        if is_ours and not _is_our_function(entry.func):
            warn(
                f"toolbox.{alias} is decorated, and its members already have a fitness. If the "
                "decorator changes genes, those fitnesses are stale. Pass it as repair= "
                "instead, which is applied before any evaluation."
            )


def _is_our_function(function: Any) -> bool:
    # A decorator copies the name and the module of what it wraps, but has globals of its own.
    module = getattr(unwrapped(function), "__globals__", {}).get("__name__", "")
    return module.startswith("popinit_plugins.")

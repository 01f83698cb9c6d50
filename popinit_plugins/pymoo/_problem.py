"""Reading the variables of a pymoo problem."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pymoo.core import variable as pymoo_variable
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from .._checks import is_number
from .._space import Points, Space
from .._space.bounds import as_permutation, as_variable, bound_items, naming
from .._space.orderings import Orderings
from .._space.variables import OWN_ENCODING, Binary, Choice, Integer, Permutation, Real, Variable
from ._operators import consecutive_items, implied_kind, is_permutation, kind_of


class _Declared(NamedTuple):
    """What a problem says of one variable."""

    kind: Any
    """The class `Real`, `Integer` or `Binary`, or a ready-made `Choice`."""
    low: Any = None
    high: Any = None


def read_space(
    problem: Problem, bounds: Any = None, algorithm: Algorithm | None = None, seen: Any = Real
) -> Space:
    """Return the problem's variables; with ``bounds``, the region of them to start in.

    ``seen`` is the kind of the points at hand, which counts if the operators imply none.
    """
    if bounds is None and is_permutation(problem, algorithm):
        bounds = _permutation_in(problem)
    permutation = as_permutation(bounds)
    if permutation is not None:
        _require_count(permutation.size, problem.n_var)
        return Orderings(permutation)

    implied = implied_kind(algorithm)
    if implied is None and seen is not Real:
        implied = seen
    kind = kind_of(problem.vtype)
    if implied is not None and kind is not Binary:
        kind = implied

    names, declared = _declarations(problem, kind)
    regions = [None] * len(declared)
    if bounds is not None:
        regions = _regions(bounds, names, problem.n_var)
    if problem.n_var < 1:
        declared = [_Declared(kind)] * len(regions)
    if not declared:
        raise ValueError(
            f"The problem needs n_var, vars or bounds=, got n_var={problem.n_var}. {OWN_ENCODING}"
        )

    labels = names or range(len(declared))
    variables = []
    for label, own, region in zip(labels, declared, regions, strict=True):
        variables.append(naming(label, _variable, own, region))

    dtype: type | None = None
    if names is None:
        is_declared_real = problem.vtype is not None and kind is Real
        has_several_kinds = len(set(map(type, variables))) > 1
        if implied is Binary:  # flipping a bit of an integer gives -1 or -2
            dtype = bool
        elif bounds is not None and is_declared_real and has_several_kinds:
            dtype = float
    space = Space(variables, names, dtype=dtype)
    if bounds is None:
        return space
    return Space(variables, names, dtype=dtype, limits=_own_limits(space, declared))


def _permutation_in(problem: Problem) -> Permutation:
    """Return the ordering that the bounds show. Where they show none, pymoo's start from 0."""
    items = consecutive_items(problem)
    if items is not None:
        return Permutation(items)
    if problem.xl is not None and np.any(np.asarray(problem.xl) > 0):
        raise ValueError(
            f"The algorithm orders {problem.n_var} items, but xl and xu do not say which. Name "
            f"them, as in bounds=Permutation(range(1, {problem.n_var + 1})). {OWN_ENCODING}"
        )
    return Permutation(problem.n_var)


def choices_of(problem: Problem) -> Space | None:
    """Return the space of the problem's ``Choice`` variables alone, if it has any."""
    choices = {}
    for name, variable in (getattr(problem, "vars", None) or {}).items():
        if isinstance(variable, pymoo_variable.Choice):
            choices[name] = _declaration(variable).kind
    if not choices:
        return None
    return Space(list(choices.values()), list(choices))


def _declarations(problem: Problem, kind: Any) -> tuple[list[Any] | None, list[_Declared]]:
    """Return the variables' names, if they have any, and what the problem says of each."""
    variables = getattr(problem, "vars", None)
    if variables:
        return list(variables), [_declaration(variable) for variable in variables.values()]
    if problem.n_var < 1:
        return None, []
    lower = _one_for_each("xl", problem.xl, problem.n_var)
    upper = _one_for_each("xu", problem.xu, problem.n_var)
    return None, [_Declared(kind, low, high) for low, high in zip(lower, upper, strict=True)]


def _one_for_each(name: str, side: Any, n_var: int) -> list[Any]:
    if np.size(side) not in (1, n_var):
        raise ValueError(f"{name} has {np.size(side)} values, but n_var is {n_var}.")
    return np.broadcast_to(side, n_var).tolist()


def _declaration(variable: Any) -> _Declared:
    if not isinstance(variable, pymoo_variable.Variable):
        raise TypeError(
            "A problem's vars must be pymoo's own, as pymoo.core.variable.Real(bounds=(0, 1)), "
            f"got {variable!r}. To start on a log scale or in steps, pass popinit_plugins' "
            "variables to the sampling as well: bounds={name: variable}."
        )
    if isinstance(variable, pymoo_variable.Choice):
        return _Declared(Choice(list(variable.options)))
    return _Declared(kind_of(variable.vtype), *variable.bounds)


def _regions(bounds: Any, names: list[Any] | None, n_var: int) -> list[Any]:
    """Return an item of ``bounds`` for each variable, or None where a dict leaves one out."""
    keys, items = bound_items(bounds)
    if keys is None:
        is_one_for_all = hasattr(bounds, "lb") and len(items) == 1
        if is_one_for_all:
            items *= max(n_var, 1)
        _require_count(len(items), n_var)
        return items
    labels = names or list(range(n_var))
    for key in keys:
        if key not in labels:
            raise ValueError(f"bounds names {key!r}, but the problem's variables are {labels}.")
    return [bounds.get(label) for label in labels]


def _require_count(given: int, n_var: int) -> None:
    if n_var > 0 and given != n_var:
        raise ValueError(f"bounds has {given} variables, but the problem has {n_var}.")


def _variable(declared: _Declared, region: Any) -> Variable:
    if isinstance(region, pymoo_variable.Variable):
        declared = _declaration(region)
    elif region is not None:
        return as_variable(region, partial(_between, declared.kind))
    if isinstance(declared.kind, Choice):
        return declared.kind
    return _between(*declared)


def _between(kind: Any, low: Any, high: Any) -> Variable:
    if isinstance(kind, Choice):
        raise ValueError(f"a Choice needs Choice(options), got {(low, high)}.")
    if kind is Binary:
        is_fixed = low is not None and low == high
        return Choice([bool(low)]) if is_fixed else Binary()
    real = Real(low, high)  # this checks the bounds, for an integer too
    if kind is Integer:
        return Integer(math.ceil(low), math.floor(high))
    return real


def _own_limits(space: Space, declared: list[_Declared]) -> tuple[Points, Points]:
    """Return the problem's bounds. The start must lie inside them; known solutions may use all."""
    lowest = np.array([_bound_or(-np.inf, own.low) for own in declared], float)
    highest = np.array([_bound_or(np.inf, own.high) for own in declared], float)
    for j, own in enumerate(declared):
        _require_within(space, j, own)
    return lowest, highest


def _bound_or(default: float, bound: Any) -> Any:
    if is_number(bound) and not math.isnan(bound):
        return bound
    return default


def _require_within(space: Space, j: int, declared: _Declared) -> None:
    variable = space.variables[j]
    if isinstance(declared.kind, Choice):
        wanted = f"options, {declared.kind.options}"
        is_within = isinstance(variable, Choice) and _has_all(declared.kind, variable)
    else:
        low = _bound_or(-np.inf, declared.low)
        high = _bound_or(np.inf, declared.high)
        wanted = f"bounds, {low} to {high}"
        values = [space.low[j], space.high[j]]
        if isinstance(variable, Choice):
            values = [option for option in variable.options if is_number(option)]
        is_within = all(low <= value <= high for value in values)
    if not is_within:
        raise ValueError(
            f"bounds of {space.label(j)} must lie within the problem's {wanted}, got {variable}."
        )


def _has_all(whole: Choice, part: Choice) -> bool:
    return all(whole.position(option) is not None for option in part.options)

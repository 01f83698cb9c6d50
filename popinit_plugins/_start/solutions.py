"""The forms in which users hold solutions, and the scores that those carry.

Any host's solutions may be given to any other, so objects are recognised by their attributes.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence, Set, Sized
from typing import Any, NamedTuple

import numpy as np

from .._content.digest import content_digest
from .._scores import INFEASIBLE_VALUES, Score
from .._space import Points, Space
from .._space.rows import Labelled, is_row
from .._space.values import is_value_of
from .arrays import are_arrays, scores_in
from .result import Start

MAX_GENERATED_VALUES = 2_000_000
_LEAST_SIZE = 10
INFEASIBLE = Score(error="infeasible, and so without a fitness")


IsOneMember = Callable[[Any], bool]
"""Tells one member's values from a list of members. Only the encoding can know."""


class Solution(NamedTuple):
    row: Any
    score: Score | None
    source: Any


def solutions_in(
    given: Any, name: str, is_one: IsOneMember, signs: Points | None
) -> list[Solution]:
    """Return the solutions in the argument ``name``. ``signs`` make the user's values minimised."""
    if isinstance(given, Start):
        return _members_of(given)
    if are_arrays(given):
        rows = _items(given["X"], name, lambda _: False)
        scores = scores_in(given, name, signs)
        return [Solution(row, score, None) for row, score in zip(rows, scores, strict=True)]
    solutions = []
    for item in _items(flattened(given), name, is_one):
        if _holds_outputs(item):
            solutions.append(Solution(item.X, score_in_outputs(item), item))
        else:
            solutions.append(Solution(item, score_in_fitness(item, signs), item))
    return solutions


def listed(given: Iterable[Any], name: str) -> list[Any]:
    """Return the items of the argument ``name``, or refuse a generator that may be endless."""
    if isinstance(given, Sized):
        return list(given)
    items = []
    n_values = 0
    for item in given:
        items.append(item)
        n_values += max(len(item), _LEAST_SIZE) if is_row(item) else _LEAST_SIZE
        if n_values > MAX_GENERATED_VALUES:
            raise ValueError(
                f"{name} is a generator that has not ended after {len(items) - 1:,} items. The "
                f"limit is {MAX_GENERATED_VALUES // _LEAST_SIZE:,} items, or "
                f"{MAX_GENERATED_VALUES:,} values in all. If it does end, pass list({name})."
            )
    return items


def is_result(item: Any) -> bool:
    """Tell whether it is like the ``Result`` of pymoo's ``minimize``."""
    return all(hasattr(item, name) for name in ("pop", "opt", "history", "exec_time"))


def flattened(given: Any) -> Any:
    """Return a ``Result`` or a list of populations as one list, and anything else as it is."""
    if is_result(given):
        return _individuals_of(given)
    if isinstance(given, (list, tuple)) and not is_individual(given):
        are_populations = [_is_a_population(item) for item in given]
        if any(are_populations) and all(map(is_row, given)):
            pairs = zip(given, are_populations, strict=True)
            lists = [item if is_many or len(item) == 0 else [item] for item, is_many in pairs]
            return [individual for items in lists for individual in items]
    return given


def _is_a_population(item: Any) -> bool:
    if is_individual(item) or _has_labels(item) or not is_row(item):
        return False
    return is_individual(next(iter(item), None))


def _individuals_of(result: Any) -> list[Any]:
    """Return those of the saved generations, or else the last population. Each comes once."""
    populations = []
    for algorithm in result.history or ():
        populations += [algorithm.pop, algorithm.off]
    distinct = {}
    for population in [*populations, result.pop]:
        for individual in () if population is None else np.atleast_1d(population):
            if score_in_outputs(individual) is not None:
                distinct[content_digest([individual.X, individual.F])] = individual
    return list(distinct.values())


def is_data_frame(item: Any) -> bool:
    return hasattr(item, "itertuples")


def _members_of(start: Start) -> list[Solution]:
    if start.F is None or start.G is None:
        return [Solution(x, None, None) for x in start.X]
    F = np.array(start.F).reshape(len(start.X), -1)
    G = start.G.copy()
    return [Solution(x, Score(f, g), None) for x, f, g in zip(start.X, F, G, strict=True)]


def _holds_outputs(item: Any) -> bool:
    """Tell whether it is like pymoo's individuals, with ``X`` and ``evaluated``."""
    return hasattr(item, "evaluated") and hasattr(item, "X")


def is_individual(item: Any) -> bool:
    """Tell whether it is an individual of either host."""
    return hasattr(item, "fitness") or _holds_outputs(item)


def is_one_point(space: Space, given: Any) -> bool:
    """Answer `IsOneMember` for the points of a space."""
    is_indexed = isinstance(given, (Sequence, np.ndarray)) and is_row(given)
    return is_indexed and is_value_of(space.variables[0], given[0])


def _has_labels(given: Any) -> bool:
    is_record = hasattr(given, "_fields") or isinstance(given, np.void)
    return is_record or callable(getattr(given, "keys", None))


def _items(given: Any, name: str, is_one: IsOneMember) -> list[Any]:
    if is_data_frame(given):
        return [_row(values, given.columns) for values in given.itertuples(index=False, name=None)]
    if is_individual(given) or _has_labels(given):
        return [given]

    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    items = listed(given, name) if is_many else []
    if is_many and (not items or is_individual(items[0])):
        return items
    # A generator is used up by now, and a member's own class, such as a tree's, must be kept.
    whole = given if isinstance(given, (Sequence, Set, np.ndarray)) or not is_many else items
    if is_one(whole):
        return [whole]
    if not is_many:
        raise TypeError(
            f"{name} must be a point, rows, dicts, a DataFrame or a host's individuals, "
            f"got {given!r}."
        )
    return items


def _row(values: Iterable[Any], labels: Any) -> Labelled:
    row = Labelled(values)
    row.labels = labels
    return row


def other_outputs(individual: Any) -> dict[str, Any] | None:
    """Return what the evaluation of a pymoo individual gave besides F, G and H."""
    names = sorted(individual.evaluated - {"F", "G", "H"})
    if not names:
        return None
    return {name: individual.get(name) for name in names}


def score_in_outputs(individual: Any) -> Score | None:
    """Return the score that a pymoo individual carries, if it has one."""
    F = _as_row(individual.F)
    if len(F) == 0:
        return None
    extra = copy.deepcopy(other_outputs(individual))
    return Score(F, _as_row(individual.G), _as_row(individual.H), extra)


def _as_row(values: Any) -> Points:
    if values is None:
        return np.empty(0)
    return np.array(values, float).ravel()


def score_in_fitness(item: Any, signs: Points | None) -> Score | None:
    """Return the score that a DEAP individual carries, if it has one."""
    fitness: Any = getattr(item, "fitness", None)
    if not getattr(fitness, "valid", False):
        violation = getattr(fitness, "constraint_violation", None)
        if violation is not None and np.any(violation):
            return INFEASIBLE
        return None
    if signs is None or len(signs) != len(fitness.weights):
        signs = signs_of(fitness.weights)
    F = signs * fitness.values
    least, most = INFEASIBLE_VALUES
    if (F == F[0]).all() and least <= F[0] <= most:  # a SafeMap's stand-in, and no score
        return INFEASIBLE
    return Score(F)


def signs_of(weights: Any) -> Points:
    """Return what to multiply a fitness's values by so that less is better."""
    return np.where(np.array(weights) > 0, -1.0, 1.0)

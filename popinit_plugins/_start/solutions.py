"""The forms in which users hold solutions, and the scores that those carry.

Any host's solutions may be given to any other, so objects are recognised by their attributes.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._evaluation.scores import Score
from .._space import Points, Space
from .._space.values import Labelled, is_value_of
from .result import Start

INFEASIBLE = Score(error="infeasible, and so without a fitness")


class Solution(NamedTuple):
    row: Any
    score: Score | None
    source: Any


def solutions_in(given: Any, name: str, space: Space, signs: Points | None) -> list[Solution]:
    """The solutions in the argument ``name``. ``signs`` make the user's values minimised."""
    if isinstance(given, Start):
        scores: Iterable[Score | None] = [None] * len(given.X)
        if given.F is not None and given.G is not None:
            scores = map(Score, np.array(given.F).reshape(len(given.X), -1), given.G.copy())
        return [Solution(x, score, None) for x, score in zip(given.X, scores, strict=True)]
    return [
        Solution(item.X, _outputs(item), item)
        if _holds_outputs(item)
        else Solution(item, _fitness(item, signs), item)
        for item in _items(given, name, space)
    ]


def _holds_outputs(item: Any) -> bool:
    """Whether it has the point in ``X``, and lists in ``evaluated`` the outputs that it holds."""
    return hasattr(item, "evaluated") and hasattr(item, "X")


def _items(given: Any, name: str, space: Space) -> list[Any]:
    if hasattr(given, "itertuples"):  # a table
        return [_row(values, given.columns) for values in given.itertuples(index=False, name=None)]
    is_one = hasattr(given, "fitness") or hasattr(given, "_fields") or isinstance(given, np.void)
    if is_one or callable(getattr(given, "keys", None)) or _holds_outputs(given):
        return [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(
            f"{name} must be a point, rows, dicts, a DataFrame or a host's individuals, "
            f"got {given!r}."
        )
    if not (items := list(given)):
        return []
    is_one_point = is_value_of(space.variables[0], items[0]) and not _holds_outputs(items[0])
    return [items] if is_one_point else items


def _row(values: Iterable[Any], labels: Any) -> Labelled:
    row = Labelled(values)
    row.labels = labels
    return row


def other_outputs(individual: Any) -> dict[str, Any] | None:
    """What an evaluation gave besides F, G and H."""
    keys = sorted(individual.evaluated - {"F", "G", "H"})
    return {key: individual.get(key) for key in keys} if keys else None


def _outputs(item: Any) -> Score | None:
    F, G, H = (np.array(() if x is None else x, float).ravel() for x in (item.F, item.G, item.H))
    return Score(F, G, H, copy.deepcopy(other_outputs(item))) if len(F) else None


def _fitness(item: Any, signs: Points | None) -> Score | None:
    fitness = getattr(item, "fitness", None)
    if not getattr(fitness, "valid", False):
        violation = getattr(fitness, "constraint_violation", None)
        return INFEASIBLE if violation is not None and np.any(violation) else None
    assert fitness is not None
    if signs is None or len(signs) != len(fitness.weights):
        signs = signs_of(fitness.weights)
    return Score(signs * fitness.values)


def signs_of(weights: Any) -> Points:
    """What to multiply a fitness's values by so that less is better."""
    return np.where(np.array(weights) > 0, -1.0, 1.0)

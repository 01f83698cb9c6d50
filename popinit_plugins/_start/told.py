"""Checking what `AskTell.tell` is given."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._evaluation.objective import as_numbers, warn_of_booleans
from .._evaluation.scores import Score
from .._space import Points
from .._space.values import is_row


def told_scores(F: Any, G: Any, count: int, like: Score | None) -> list[Score]:
    """One score a point. All that did not fail must be shaped like ``like``, or like each other."""
    scores = []
    constraints = [np.empty(0)] * count if G is None else _rows("G", G, count)
    for i, (f, g) in enumerate(zip(_rows("F", F, count), constraints, strict=True)):
        if not len(f):
            raise ValueError(f"F, row {i} is empty. Tell NaN for a failure.")
        score = Score(f, g)
        if score.failed:
            score = Score(error="told NaN")
        elif (len(f), len(g)) != tuple(map(len, (like := like or score)[:2])):
            raise ValueError(
                f"Row {i} has {len(f)} values in F and {len(g)} in G, but earlier points have "
                f"{len(like.F)} and {len(like.G)}."
            )
        scores.append(score)
    return scores


def _rows(name: str, given: Any, count: int) -> list[Points]:
    rows = given.to_numpy() if hasattr(given, "to_numpy") else given
    if not is_row(rows) or isinstance(rows, (Mapping, set)) or len(rows) != count:
        got = f"{len(rows)} rows" if is_row(rows) and len(rows) != count else reprlib.repr(given)
        raise ValueError(f"{name} must have one row for each of the {count} points, got {got}.")
    if name == "G":
        warn_of_booleans(rows[0])
    try:
        return [as_numbers(name, np.nan if row is None else row) for row in rows]
    except ValueError:
        raise ValueError(
            f"{name} must hold a number or a flat sequence of numbers for each point, and NaN "
            f"for a failure, got {reprlib.repr(given)}."
        ) from None

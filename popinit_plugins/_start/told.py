"""Checking what `AskTell.tell` is given."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._evaluation.numbers import as_numbers, warn_of_booleans
from .._scores import Score, Widths
from .._space import Points, Space
from .._space.rows import is_row
from .._space.values import encode
from .solutions import is_one_point, solutions_in

_LAST_DIGIT = 1e-14
"""How much a value may change on its way through a file, as a share of its variable's size."""


def told_scores(F: Any, G: Any, count: int, widths: Widths, source: str) -> list[Score]:
    """Return a score for each of ``count`` points. They must have the widths of ``source``."""
    G_rows = [np.empty(0)] * count if G is None else _rows("G", G, count)
    F_rows = _rows("F", F, count)
    scores = []
    for i, (f, g) in enumerate(zip(F_rows, G_rows, strict=True)):
        if len(f) == 0:
            raise ValueError(f"F, row {i} is empty. Tell NaN for a failure.")
        score = _score_of(f, g)
        if not widths.fits(score):
            raise ValueError(
                f"Row {i} has {len(f)} values in F and {len(g)} in G, but {source} have "
                f"{widths.F or len(f)} and {widths.G or 0}."
            )
        widths = widths.including(score)
        scores.append(score)
    return scores


def _score_of(f: Points, g: Points) -> Score:
    score = Score(f, g)
    if not score.failed:
        return score
    has_valid_constraints = len(g) > 0 and not np.isnan(g).any()
    if has_valid_constraints:
        return Score(np.full(1, np.nan), g)
    return Score(error="told NaN")


def as_batch_of_one(values: Any) -> Any:
    """Return one point's values with a list around them, if they came without."""
    if values is None or np.ndim(values) > 1:
        return values
    return [values]


def told_points(space: Space, X: Any) -> Points:
    """Return the codes of one point, or of several."""
    rows = [solution.row for solution in solutions_in(X, "X", partial(is_one_point, space), None)]
    return encode(space, rows, "X")


def place_among(space: Space, code: Points, others: Points) -> int | None:
    """Return the row of ``others`` that is the same point, but perhaps for its last digit."""
    size = np.maximum(np.abs(space.low), np.abs(space.high)).clip(1e-300)
    gaps = np.abs(others / size - code / size).max(axis=1)
    if gaps.min(initial=1) < _LAST_DIGIT:
        return int(gaps.argmin())
    return None


def _rows(name: str, given: Any, count: int) -> list[Points]:
    rows = given.to_numpy() if hasattr(given, "to_numpy") else given
    wanted = f"{name} must have one row for each of the {count} points"
    if is_row(rows) and len(rows) != count:
        raise ValueError(f"{wanted}, got {len(rows)} rows.")
    if not is_row(rows) or isinstance(rows, (Mapping, set)):
        raise ValueError(f"{wanted}, got {reprlib.repr(given)}.")
    if name == "G":
        warn_of_booleans(rows[0])
    try:
        return [as_numbers(name, np.nan if row is None else row) for row in rows]
    except ValueError:
        raise ValueError(
            f"{name} must hold a number or a flat sequence of numbers for each point, and NaN "
            f"for a failure, got {reprlib.repr(given)}."
        ) from None

"""Known individuals whose genes are not the start's variables.

The function that makes an individual may change the genes, as from levels 0 to 4 into 1 to 5.
There is no way back from such an individual to its variables.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from deap import tools

from .._scores import Scores
from .._space import Points, Space
from .._space.values import read_rows
from .._space.variables import Integer, Real
from .._start.choosing import choose_among
from .._start.report import Report, report_of, revise
from .._start.solutions import flattened, listed, score_in_fitness
from ._builder import Builder
from ._individuals import Individual


class Split(NamedTuple):
    as_they_are: list[Any]
    """Individuals that become members without the method knowing them."""
    others: Any


def split_known(given: Any, name: str, builder: Builder) -> Split:
    """Set apart the individuals that ``builder`` could not make again from their genes."""
    if hasattr(given, "fitness"):
        given = [given]
    if isinstance(given, Iterator):
        given = listed(given, name)
    given = flattened(given)
    if builder.takes_genes_as_they_are or not isinstance(given, (list, tuple, tools.HallOfFame)):
        return Split([], given)
    split = Split([], [])
    for item in given:
        if hasattr(item, "fitness") and not builder.can_rebuild(item):
            split.as_they_are.append(copy.deepcopy(item))
        else:
            split.others.append(item)
    return split if split.as_they_are else Split([], given)


def readable(given: Any, name: str, builder: Builder) -> Any:
    """Return ``history`` or ``related``, or refuse individuals that cannot be made again."""
    split = split_known(given, name, builder)
    if split.as_they_are:
        raise ValueError(
            f"{name} holds individuals whose genes are not the start's variables, since the "
            "function that makes them changes the genes. Pass them as include=, or pass the "
            f"earlier start's report or log as {name}=."
        )
    return split.others


def fill_with(
    individuals: list[Individual], n: int, method: str
) -> tuple[list[Individual], Report]:
    """Return the members and the report where such individuals fill the whole population."""
    notes: list[str] = []
    rows = choose_among([score_in_fitness(each, None) for each in individuals], n, notes)
    no_scores = Scores.collect([], [], None)
    report = report_of(method, no_scores, [], [], n_known=n, notes=tuple(notes))
    return [individuals[row] for row in rows], report


def count_as_known(report: Report, count: int) -> None:
    if count > 0:
        note = f"{count:,} known members have genes that the start cannot search from"
        revise(report, n_known=report.n_known + count, notes=(*report.notes, note))


def limits_that_admit(include: Any, space: Space) -> tuple[Points, Points]:
    """Return the space's limits, widened to take in the known individuals.

    In DEAP the bounds say only where to start, and mutation may take an individual beyond them.
    """
    if include is None or space.permutation:
        return space.limits
    is_many = isinstance(include, Iterable) and not isinstance(include, str)
    individuals = [each for each in include if hasattr(each, "fitness")] if is_many else []
    codes = read_rows(space, individuals, "include")
    is_numeric = [isinstance(variable, (Real, Integer)) for variable in space.variables]
    codes = np.where(is_numeric & np.isfinite(codes), codes, space.low)
    values = np.vstack([space.low, space.high, codes])
    return values.min(axis=0), values.max(axis=0)

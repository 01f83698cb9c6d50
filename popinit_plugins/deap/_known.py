"""Known individuals whose genes are not the start's variables.

The function that makes an individual may change the genes, as from levels 0 to 4 into 1 to 5.
There is no way back from such an individual to its variables.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from deap import tools

from .._scores import Scores
from .._start.known import surplus_note
from .._start.report import Report, report_of
from .._start.solutions import listed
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
    if builder.takes_genes_as_they_are or not isinstance(given, (list, tuple, tools.HallOfFame)):
        return Split([], given)
    split = Split([], [])
    for item in given:
        if hasattr(item, "fitness") and not builder.can_rebuild(item):
            split.as_they_are.append(copy.deepcopy(item))
        else:
            split.others.append(item)
    return split if split.as_they_are else Split([], given)


def readable_history(history: Any, builder: Builder) -> Any:
    split = split_known(history, "history", builder)
    if split.as_they_are:
        raise ValueError(
            "history holds individuals whose genes are not the start's variables, since the "
            "function that makes them changes the genes. Pass them as include=, or pass the "
            "earlier start's report or log as history=."
        )
    return split.others


def best_of(individuals: list[Individual], n: int, method: str) -> tuple[list[Any], Report]:
    """Return the members and the report where such individuals fill the whole population."""
    notes = []
    if len(individuals) > n:
        have_scores = any(each.fitness.valid for each in individuals)
        notes.append(surplus_note(len(individuals), n, have_scores))
        individuals = sorted(individuals, key=lambda each: each.fitness.wvalues, reverse=True)
    no_scores = Scores.collect([], [], None)
    return individuals[:n], report_of(method, no_scores, [], [], n_known=n, notes=tuple(notes))


def with_more_known(report: Report, count: int) -> Report:
    if count == 0:
        return report
    note = f"{count:,} known members have genes that the start cannot search from"
    return replace(report, n_known=report.n_known + count, notes=(*report.notes, note))

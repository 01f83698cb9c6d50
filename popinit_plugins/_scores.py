"""Scores, and the one order in which they rank. Every layer may use this, and it uses none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import moocore
import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Mask = NDArray[np.bool_]

EQUALITY_TOLERANCE = 1e-4
"""An equality constraint holds within this much, as in pymoo."""
WORST = 1e100
"""What a host's generations are given for a failure. An infinity would become NaN in their
crowding distances and decompositions, and MOEA/D would then never replace that member."""
INFEASIBLE_VALUES = (1e51, 1e99)
"""The range of what DEAP's generations are given for an infeasible individual. It lies above any
real value, and below a failure's."""

SHARED = "(shared failure)"
"""Among the other outputs, this marks an error that a whole batch of points took together."""


class Score(NamedTuple):
    """One evaluation: minimised objectives, constraints ``G <= 0`` and ``H == 0``, other outputs.

    An evaluation that raised has no ``F`` and says why in ``error``.
    """

    F: Any = ()
    G: Any = ()
    H: Any = ()
    extra: dict[str, Any] | None = None
    error: str | None = None
    seconds: float | None = None
    """How long it took, if that is known."""

    @property
    def failed(self) -> bool:
        """Whether the evaluation raised or gave a NaN."""
        if self.error is not None:
            return True
        return any(map(math.isnan, chain(self.F, self.G, self.H)))

    @property
    def infeasible(self) -> bool:
        """Whether valid constraint values rule the point out, whatever became of ``F``."""
        G = np.array([self.G], float)
        H = np.array([self.H], float)
        return bool(0 < total_violation(G, H)[0] < np.inf)

    @property
    def is_informative(self) -> bool:
        """Whether it has values to rank the point by, if only those of its constraints."""
        return not self.failed or self.infeasible

    @property
    def shared(self) -> bool:
        """Whether it failed with its batch, which says nothing about this point."""
        return self.error is not None and SHARED in (self.extra or ())


class Known(NamedTuple):
    """A point that the user brought."""

    code: _Floats
    score: Score | None
    source: Any = None
    """The user's own object."""


class Widths(NamedTuple):
    """How many values F, G and H have. A width that is not known yet is None."""

    F: int | None = None
    G: int | None = None
    H: int | None = None

    def fits(self, score: Score) -> bool:
        """Tell whether ``score`` has every width that is known."""
        return self._merged(score) is not None

    def including(self, score: Score) -> Widths:
        """Return these widths with the unknown ones taken from ``score``, which must fit."""
        merged = self._merged(score)
        if merged is None:
            n_constraints = (self.G or 0) + (self.H or 0)
            raise ValueError(
                "Every point must have as many objective and constraint values as the first, "
                f"{self.F} and {n_constraints}, got {len(score.F)} and "
                f"{len(score.G) + len(score.H)}. That holds for a history or log too."
            )
        return merged

    def _merged(self, score: Score) -> Widths | None:
        own_widths: tuple[int | None, ...] = (len(score.F), len(score.G), len(score.H))
        if own_widths == self:
            return self
        merged = []
        for known, values in zip(self, (score.F, score.G, score.H), strict=True):
            # A failure may give one bare NaN, or nothing, in place of any part.
            is_blank = score.failed and len(values) <= 1 and np.isnan(values).all()
            if is_blank:
                merged.append(known)
            elif known in (None, len(values)):
                merged.append(len(values))
            else:
                return None
        return Widths(*merged)


@dataclass(frozen=True, eq=False)
class Scores:
    """The scores of several points, one row each. Indexing selects rows; ``+`` joins.

    Attributes
    ----------
    F, G, H
        Objectives to minimise, inequality and equality constraints; NaN where a call raised.
    ids
        Equal for rows that are the same point, after rounding and repair.

    Examples
    --------
    >>> from popinit_plugins import Scores
    >>> F, G = np.array([[3.0], [1.0], [2.0]]), np.array([[0.0], [0.5], [-1.0]])
    >>> Scores(np.arange(3), F, G, np.empty((3, 0))).ranking().tolist()
    [2, 0, 1]
    """

    ids: _Indices
    F: _Floats
    G: _Floats
    H: _Floats

    @classmethod
    def collect(
        cls, ids: Sequence[int], scores: Sequence[Score], widths: Sequence[int | None] | None
    ) -> Scores:
        """Stack single scores, with NaN for what a failure lacks."""
        if widths is None:
            widths = widths_of(scores)
        n_obj, n_inequalities, n_equalities = widths
        F = _stacked([score.F for score in scores], n_obj or 1)
        G = _stacked([score.G for score in scores], n_inequalities or 0)
        H = _stacked([score.H for score in scores], n_equalities or 0)
        return cls(np.array(ids, dtype=np.intp), F, G, H)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Any) -> Scores:
        return Scores(self.ids[rows], self.F[rows], self.G[rows], self.H[rows])

    def __add__(self, other: Scores) -> Scores:
        return self.joined([self, other])

    @staticmethod
    def joined(parts: Sequence[Scores]) -> Scores:
        return Scores(
            np.concatenate([part.ids for part in parts]),
            _concatenated([part.F for part in parts]),
            _concatenated([part.G for part in parts]),
            _concatenated([part.H for part in parts]),
        )

    @property
    def constrained(self) -> bool:
        return self.G.shape[1] + self.H.shape[1] > 0

    @cached_property
    def violation(self) -> _Floats:
        """Total constraint violation of each row; 0 where it is feasible."""
        return total_violation(self.G, self.H)

    @cached_property
    def failed(self) -> _Mask:
        """Rows that raised or hold a NaN."""
        return np.isnan(self.F).any(axis=1) | np.isnan(self.violation)

    def ranking(self) -> _Indices:
        """Rows from best to worst; ties keep their order.

        Least violation comes first, then least objective, or with several objectives the
        non-dominated rank and then the greatest crowding distance. Failed rows come last,
        and among them those first whose constraints say how far they are from feasible.
        """
        says_nothing = self.failed & ~(self.violation > 0)
        violation = np.where(says_nothing, np.inf, self.violation)
        if self.F.shape[1] == 1:
            return np.lexsort((self.F[:, 0], violation, self.failed))

        front = np.zeros(len(self))
        crowding = np.zeros(len(self))
        feasible = violation == 0
        infeasible = (violation > 0) & ~self.failed
        for rows in (feasible, infeasible):
            if rows.any():
                F = np.clip(self.F[rows], -1e300, 1e300)
                front[rows] = moocore.pareto_rank(F)
                crowding[rows] = _crowding(F, front[rows])
        return np.lexsort((-crowding, front, violation, self.failed))

    def places(self) -> _Indices:
        """Each row's place in `ranking`, from 0."""
        return np.argsort(self.ranking())

    def beats(self, other: Scores) -> _Mask:
        """Where a row is strictly better than its row of ``other``: by violation, or dominance."""
        dominates = (self.F <= other.F).all(axis=1) & (self.F < other.F).any(axis=1)
        violates_less = self.violation < other.violation
        violates_equally = self.violation == other.violation
        is_better = violates_less | (violates_equally & dominates)
        return ~self.failed & (other.failed | is_better)

    def mostly_beat(self, other: Scores) -> bool:
        """Tell whether these win over three times as many of all pairings as they lose."""
        if self.failed.all() or other.failed.all():
            return not self.failed.all()
        rows, other_rows = np.indices((len(self), len(other))).reshape(2, -1)
        n_won = self[rows].beats(other[other_rows]).sum()
        n_lost = other[other_rows].beats(self[rows]).sum()
        return bool(n_won > 3 * n_lost)


def widths_of(scores: Sequence[Score]) -> Widths:
    """Return the widths that all of ``scores`` share, or raise a ValueError."""
    widths = Widths()
    for score in scores:
        widths = widths.including(score)
    return widths


def total_violation(G: _Floats, H: _Floats) -> _Floats:
    """Return how far each row is from satisfying all of its constraints."""
    beyond_tolerance = np.maximum(np.abs(H) - EQUALITY_TOLERANCE, 0)
    with np.errstate(over="ignore"):
        return np.maximum(G, 0).sum(axis=1) + beyond_tolerance.sum(axis=1)


def _stacked(rows: Sequence[Any], width: int) -> _Floats:
    """Return the rows as one array, with NaN for a row of another length."""
    if width == 0:
        return np.empty((len(rows), 0))
    blank = np.full(width, np.nan)
    filled = [row if len(row) == width else blank for row in rows]
    return np.array(filled, float).reshape(len(rows), width)


def _concatenated(arrays: Sequence[_Floats]) -> _Floats:
    width = max(array.shape[1] for array in arrays)
    parts = []
    for array in arrays:
        if array.shape[1] == width:
            parts.append(array)
        else:  # it was collected before any call had succeeded
            parts.append(np.full((len(array), width), np.nan))
    return np.concatenate(parts)


def _crowding(F: _Floats, front: _Floats) -> _Floats:
    """Return NSGA-II's crowding distance within each front, for all fronts at once."""
    distance = np.zeros(len(F))
    for column in F.T:
        order = np.lexsort((column, front))
        values = column[order]
        first_of_front = np.flatnonzero(np.diff(front[order], prepend=-1))
        last_of_front = np.append(first_of_front[1:], len(values)) - 1
        front_sizes = last_of_front - first_of_front + 1
        span = np.repeat(values[last_of_front] - values[first_of_front], front_sizes)
        with np.errstate(over="ignore"):
            between_neighbours = np.roll(values, -1) - np.roll(values, 1)
            gap = between_neighbours / np.where(span > 0, span, 1)
        gap[first_of_front] = np.inf
        gap[last_of_front] = np.inf
        distance[order] += gap
    return distance

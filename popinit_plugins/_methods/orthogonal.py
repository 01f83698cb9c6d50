"""Orthogonal arrays, built as in Algorithm 1 of Elsayed, Sarker and Coello Coello."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import MAX_POINTS, require_integer, require_one_of, require_within_limit, warn
from .._evaluation.scorer import Scorer
from .._space import Indices, Points, Space
from .base import Method
from .costs import default_allowance, require_members


@dataclass(frozen=True)
class Orthogonal(Method):
    """Rows of an orthogonal array: any two variables meet in every pair of levels equally often.

    The array has levels ** J rows, for the least J that gives a column to each variable, and
    costs one evaluation a row.

    Parameters
    ----------
    levels
        Equally spaced values for each variable, the bounds included. Only a prime gives a true
        orthogonal array. By default, the odd prime with the fewest rows that still number n;
        of these, no more are evaluated than n or a quarter of the run's stated budget.
    select
        ``"best"``: the best n rows. ``"spread"``: no evaluation; n rows at random.

    References
    ----------
    Elsayed, Sarker and Coello Coello, "Sequence-based Deterministic Initialization for Evolutionary
    Algorithms", Algorithm 1, after Leung and Wang.

    Examples
    --------
    >>> from popinit_plugins import Orthogonal, initialize
    >>> initialize(Orthogonal(2, "spread"), [(0, 1)] * 3, 4).X.astype(int).tolist()
    [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]
    """

    levels: int | None = None
    select: str = "best"

    def __post_init__(self) -> None:
        if self.levels is not None:
            require_integer("levels", self.levels, at_least=2)
        require_one_of("select", self.select, ("best", "spread"))

    @property
    def evaluates(self) -> bool:
        return self.select != "spread"

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        Q = int(self.levels or _default_levels(n, space.d))
        n_rows = _n_rows(Q, space.d)
        what = f"levels={Q} with {space.d:,} variables"
        require_within_limit(what, n_rows, "rows", MAX_POINTS, "Use fewer levels, or Latin.")
        if not _is_prime(Q):
            warn(
                f"levels={Q} is not prime, so the array is not orthogonal: some pairs of levels "
                "never meet. Use a prime, or leave levels unset."
            )

        n_used = self._rows_to_use(Q, n_rows, n, scorer)
        if n_used == n_rows:
            rows = np.arange(n_rows)
        else:
            rows = np.sort(rng.choice(n_rows, n_used, replace=False))
        columns = _columns(Q, space.d)

        def unit_points(positions: Indices) -> Points:
            return _array_rows(rows[positions], columns, Q) / (Q - 1)

        if not self.evaluates:
            return unit_points(np.arange(n_used))
        scores = scorer.score_lazily(n_used, unit_points, "array")
        return unit_points(scorer.best(scores, n))

    def _rows_to_use(self, Q: int, n_rows: int, n: int, scorer: Scorer) -> int:
        """Return how many rows of the array are needed, and announce their cost."""
        if not self.evaluates:
            return min(n, n_rows)
        require_members(self, scorer, n)
        n_used = n_rows
        if self.levels is None:
            n_used = int(min(n_rows, default_allowance(scorer, at_least=n)))
        scorer.require(n_used, f"levels={Q}", "Use fewer levels, or leave levels unset.")
        return n_used


def _is_prime(number: int) -> bool:
    return all(number % factor for factor in range(2, math.isqrt(number) + 1))


def _n_basic_columns(Q: int, d: int) -> int:
    """Return the paper's J: the least number of basic columns that gives ``d`` columns in all."""
    J = 1
    while (Q**J - 1) // (Q - 1) < d:
        J += 1
    return J


def _n_rows(Q: int, d: int) -> int:
    return Q ** _n_basic_columns(Q, d)


def _default_levels(n: int, d: int) -> int:
    """Return the odd prime whose array has the fewest rows, among those that have ``n``."""
    first_candidate = 3
    if d == 1 and n > 3:  # the array is one column of Q rows, so Q is at least n
        first_candidate = n if n % 2 else n + 1

    best = 0
    fewest_rows = math.inf
    for Q in filter(_is_prime, itertools.count(first_candidate, 2)):
        if Q ** min(d, 2) > fewest_rows:  # no larger prime can do better
            break
        n_rows = _n_rows(Q, d)
        if n <= n_rows < fewest_rows:
            best = Q
            fewest_rows = n_rows
    return best


def _columns(Q: int, d: int) -> Indices:
    """Return the first ``d`` columns, each as a combination of the basic ones: shape (J, d)."""
    columns = itertools.islice(_all_columns(Q, _n_basic_columns(Q, d)), d)
    return np.array(list(columns)).T


def _all_columns(Q: int, J: int) -> Iterator[Indices]:
    """Yield the columns in the paper's order: lines 7-14 of its Algorithm 1."""
    columns: list[Indices] = []
    for basic in np.eye(J, dtype=np.intp):
        earlier_columns = columns.copy()
        columns.append(basic)
        yield basic
        # Line 9 starts at the second column, which would leave some columns undefined.
        for earlier in earlier_columns:
            for t in range(1, Q):
                columns.append((earlier * t + basic) % Q)
                yield columns[-1]


def _array_rows(rows: Indices, columns: Indices, Q: int) -> Indices:
    """Return the levels, from 0, in some rows of the array."""
    # Lines 1-6: the basic columns of a row are the digits of its number in base Q.
    place_values = Q ** np.arange(len(columns))[::-1]
    basic_levels = rows[:, None] // place_values % Q
    return basic_levels @ columns % Q

"""The sequence paper's pool: Algorithm 2 of Elsayed, Sarker and Coello Coello.

The paper's S has q + 1 equally spaced points on the main diagonal, which are called anchors here.
Its loops, with its line numbers, are:

     3  for k in range(q + 1):                  # each anchor
     4      for j in reversed(range(D)):        # each variable, the last first
     5          for r in range(q + 1):          # each level
     9              x = S[k].copy()
    10              x[j] = S[r, j]
    11              keep x, unless it has come before

A pool can have ten million points, so `_is_new` answers line 11 for all (k, j, r) at once, and the
points are made only when they are asked for. ``algorithm_2`` in tests/methods/test_pool.py is the
paper's own form, and the tests hold this one to it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import MAX_POINTS, MAX_VALUES, require_integer, require_within_limit
from .._space import Indices, Mask, Points, Space
from .._space.bounds import read_bounds
from .._space.values import decode


def nominal_size(q: int, D: int) -> int:
    """Return the pool's size by the paper's equation 11, which counts repeated points."""
    return (int(q) + 1) * (D * int(q) + 1)


class Pool:
    """The distinct points of the pool, in the paper's order, made on demand.

    Attributes
    ----------
    levels
        The paper's S: the codes of the anchors, shape (q + 1, D).
    anchor, variable, level
        The paper's k, j and r for each point. Only these three numbers a point are held.
    """

    def __init__(self, space: Space, q: int) -> None:
        D = len(space.variables)
        what = f"q={q} with {D:,} variables"
        require_within_limit(what, nominal_size(q, D), "points", MAX_POINTS, "Use a smaller q.")
        self.q = q
        self._space = space
        self._unit_levels = np.arange(q + 1)[:, None] / q
        self.levels = space.from_unit(self._unit_levels.repeat(space.d, axis=1))

        # Lines 3-5. nonzero() runs through its three axes as those three loops do.
        last_variable_first = self.levels[:, ::-1]
        k, places_from_the_last, r = _is_new(last_variable_first).nonzero()
        self.anchor = k
        self.variable = D - 1 - places_from_the_last
        self.level = r

    def __len__(self) -> int:
        return len(self.anchor)

    def _points(self, S: NDArray[Any], rows: Indices | slice) -> NDArray[Any]:
        """Make some rows of the pool from the anchors ``S``: lines 9 and 10."""
        k = self.anchor[rows]
        j = self.variable[rows]
        r = self.level[rows]
        X = S.take(k, axis=0)
        X[np.arange(len(X)), j] = S[r, j]
        return X

    def unit_points(self, rows: Indices) -> Points:
        """Return some rows of the pool as points of the unit cube."""
        D = len(self._space.variables)
        U = self._points(self._unit_levels.repeat(D, axis=1), rows)
        if self._space.d == D:
            return U
        return U[:, self._space.free]

    def values(self) -> NDArray[Any]:
        """Return the whole pool, in the user's types."""
        size = len(self) * len(self._space.variables)
        what = f"Holding the pool of q={self.q}"
        require_within_limit(what, size, "values", MAX_VALUES, "Use a smaller q.")
        all_rows = slice(None)
        if self._space.names:
            return decode(self._space, self._points(self.levels, all_rows))
        # It is quicker to decode the few anchors than the many points.
        return self._points(decode(self._space, self.levels), all_rows)

    def spread(self, n: int) -> Indices:
        """Return ``n`` rows, shared evenly between the anchors and between the variables."""
        size = len(self)
        if n >= size:
            return np.arange(size)
        block_sizes = np.bincount(self.anchor)
        block_ends = block_sizes.cumsum()
        picks_up_to_the_end = (block_ends * n + size // 2) // size  # rounded to the nearest
        n_picks = np.diff(picks_up_to_the_end, prepend=0)

        rows = []
        used_anchors = np.flatnonzero(n_picks)
        for turn, k in enumerate(used_anchors):
            # Each anchor's picks are offset from the last one's, to fall on other variables.
            offset = (turn + 0.5) / len(used_anchors)
            within_block = (np.arange(n_picks[k]) + offset) * block_sizes[k] // n_picks[k]
            block_start = block_ends[k] - block_sizes[k]
            rows.append(block_start + within_block)
        return np.concatenate(rows).astype(np.intp)


def _is_new(S: Points) -> Mask:
    """Tell, for each (k, j, r), whether anchor k with variable j at level r has not come before.

    The variables of ``S`` are in the order in which they are swept. The paper skips only the
    anchor's own repeats. Others arise with one or two variables, and with fixed or few-valued ones.
    """
    # Levels must not decrease, which rounding could make them do in a range a few floats wide.
    S = np.maximum.accumulate(S, axis=0)
    rises = S[1:] > S[:-1]
    first_level = np.ones(S.shape[1], bool)
    is_new_level = np.vstack([first_level, rises]).T  # by (j, r)

    # Lines 6-13: the anchor itself is kept in the first sweep only.
    leaves_the_anchor = S[:, :, None] != S.T
    is_new = leaves_the_anchor & is_new_level
    is_new[:, 0] = is_new_level[0]

    # A point belongs to every anchor from which it differs in at most one variable. So two anchors
    # can share a point only if they differ in at most two.
    n_changed = rises.sum(axis=1)
    for k in (np.flatnonzero(n_changed <= 2) + 1).tolist():
        is_new[k] &= ~_reached_from_earlier_anchors(S, k)
    return is_new


def _reached_from_earlier_anchors(S: Points, k: int) -> Mask:
    """Tell, for each (j, r), whether that point of anchor k belongs to an earlier anchor too."""
    differs = S[:k] != S[k]
    n_other_differences = differs.sum(axis=1, keepdims=True) - differs  # by (earlier anchor, j)

    # If the previous anchor differs in j alone, it has made this whole sweep of j.
    sweep_was_made = n_other_differences[-1] == 0
    # If an earlier anchor differs in just one other variable, its sweep of that variable has
    # crossed this one, at its own level of j. Such anchors are consecutive, up to the previous one.
    crosses = n_other_differences <= 1
    lowest_crossing = np.where(crosses, S[:k], np.inf).min(axis=0)
    highest_crossing = S[k - 1]
    was_crossed = (lowest_crossing <= S) & (highest_crossing >= S)
    return np.asarray(was_crossed | sweep_was_made).T


def sequence_pool(bounds: Any, q: int = 10) -> NDArray[Any]:
    """The points of the sequence paper's Algorithm 2, in its order, each once.

    From each of ``q + 1`` anchors on the main diagonal, every variable in turn, last first,
    takes each of ``q + 1`` equally spaced levels.

    Parameters
    ----------
    bounds
        As for `initialize`.
    q
        The number of intervals between a variable's bounds.

    Returns
    -------
    An array of (q + 1)(Dq + 1) rows, or fewer where points repeat: with one or two variables,
    fixed variables, or discrete ones that have under ``q + 1`` values.

    Examples
    --------
    >>> from popinit_plugins import sequence_pool
    >>> sequence_pool([(1, 3)] * 3, q=2)[:4].tolist()
    [[1.0, 1.0, 1.0], [1.0, 1.0, 2.0], [1.0, 1.0, 3.0], [1.0, 2.0, 1.0]]
    """
    require_integer("q", q)
    space = read_bounds(bounds)
    if space.permutation:
        raise ValueError("The sequence pool has no meaning for permutations.")
    return Pool(space, q).values()

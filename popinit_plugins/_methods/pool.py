"""The sequence paper's pool (Elsayed, Sarker and Coello Coello, Algorithm 2)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import MAX_POINTS, MAX_VALUES, require_integer, require_within_limit
from .._space import Indices, Mask, Points, Space
from .._space.bounds import read_bounds
from .._space.values import decode


def nominal_size(q: int, D: int) -> int:
    """Equation 11, which counts repeats."""
    return (int(q) + 1) * (D * int(q) + 1)


class Pool:
    """The distinct points of the pool, in the paper's order, made on demand.

    Point ``i`` is the anchor ``anchor[i]`` on the main diagonal, with ``variable[i]`` set to
    ``level[i]``. Only these three numbers a point are held.
    """

    def __init__(self, space: Space, q: int) -> None:
        D = len(space.variables)
        require_within_limit(
            f"q={q} with {D:,} variables",
            nominal_size(q, D),
            "points",
            MAX_POINTS,
            "Use a smaller q.",
        )
        self.q, self._space = q, space
        self._unit_levels = np.arange(q + 1) / q
        self.levels = space.from_unit(self._unit_levels[:, None].repeat(space.d, axis=1))
        """The codes of the anchors, shape (q + 1, D)."""
        self.anchor, turn, self.level = _first_occurrences(self.levels).nonzero()
        self.variable = D - 1 - turn

    def __len__(self) -> int:
        return len(self.anchor)

    def unit_points(self, rows: Indices) -> Points:
        D = len(self._space.variables)
        U = self._assemble(self._unit_levels[:, None].repeat(D, axis=1), rows)
        return U if self._space.d == D else U[:, self._space.free]

    def _assemble(self, table: NDArray[Any], rows: Indices | slice) -> NDArray[Any]:
        points, variable = table.take(self.anchor[rows], axis=0), self.variable[rows]
        points[np.arange(len(points)), variable] = table[self.level[rows], variable]
        return points

    def values(self) -> NDArray[Any]:
        """The whole pool, in the user's types."""
        size = len(self) * len(self._space.variables)
        what = f"Holding the pool of q={self.q}"
        require_within_limit(what, size, "values", MAX_VALUES, "Use a smaller q.")
        if self._space.names:
            return decode(self._space, self._assemble(self.levels, slice(None)))
        return self._assemble(decode(self._space, self.levels), slice(None))

    def spread(self, n: int) -> Indices:
        """``n`` rows shared evenly between the anchors, and between the variables."""
        if n >= len(self):
            return np.arange(len(self))
        sizes = np.bincount(self.anchor)
        ends = sizes.cumsum()
        counts = np.diff((ends * n + len(self) // 2) // len(self), prepend=0)
        used = np.flatnonzero(counts)
        # Each anchor's picks are offset from the last one's, so that they fall on other variables.
        picks = [
            ends[k]
            - sizes[k]
            + (np.arange(counts[k]) + (i + 0.5) / len(used)) * sizes[k] // counts[k]
            for i, k in enumerate(used)
        ]
        return np.concatenate(picks).astype(np.intp)


def _first_occurrences(levels: Points) -> Mask:
    """Which (anchor, variable from the last, level) is a point that has not come before."""
    # Levels must not decrease, which rounding could make them do in a range a few floats wide.
    L = np.maximum.accumulate(levels[:, ::-1], axis=0)
    rises = L[1:] > L[:-1]
    new_level = np.vstack([np.ones(L.shape[1], bool), rises]).T
    keep = (L[:, :, None] != L.T) & new_level
    keep[:, 0] = new_level[0]  # the anchor itself stands in the last variable's sweep

    # A point belongs to every anchor that it differs from in at most one variable. Only anchors
    # within two variables of each other can share one: D <= 2, fixed variables, few integers.
    for k in np.flatnonzero(rises.sum(axis=1) <= 2) + 1:
        differs = L[:k] != L[k]
        elsewhere = differs.sum(axis=1, keepdims=True) - differs
        near = elsewhere <= 1
        lowest = np.where(near, L[:k], np.inf).min(axis=0)
        shared = ((lowest <= L) & (L[k - 1] >= L)) | (elsewhere[-1] == 0)
        keep[k] &= ~shared.T
    return keep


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
    if (space := read_bounds(bounds)).permutation:
        raise ValueError("The sequence pool has no meaning for permutations.")
    return Pool(space, q).values()

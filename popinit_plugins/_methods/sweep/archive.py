"""Sweep's bounded archive of evaluated points."""

from __future__ import annotations

import numpy as np

from ..._evaluation.scores import Scores
from ..._space import Indices, Points

_MOST_VALUES, _MOST_POINTS = 2_000_000, 20_000
"""Beyond either, the worse half is let go: 16 MB, and quick to rank."""


class Archive:
    """Distinct unit points that did not fail, with their scores."""

    def __init__(self, d: int, n: int) -> None:
        self._room = max(min(_MOST_VALUES // d, _MOST_POINTS), 4 * n)
        self._ids: set[int] = set()
        self._parts: list[tuple[Points, Scores]] = []

    def __len__(self) -> int:
        return len(self._ids)

    def add(self, U: Points, scores: Scores) -> None:
        rows = {i: row for row, i in enumerate(scores.ids.tolist()) if i not in self._ids}
        if new := [row for row in rows.values() if not scores.failed[row]]:
            self._ids.update(scores.ids[new].tolist())
            self._parts.append((U[new], scores[new]))
        if len(self) > self._room:
            U, scores = self.ranked()
            self._parts = [(U[: self._room // 2].copy(), scores[: self._room // 2])]
            self._ids = set(self._parts[0][1].ids.tolist())

    def ranked(self) -> tuple[Points, Scores]:
        """All points, best first."""
        U = np.vstack([points for points, _ in self._parts])
        fields = zip(*((s.ids, s.F, s.G, s.H) for _, s in self._parts), strict=True)
        scores = Scores(*map(np.concatenate, fields))
        order = scores.ranking()
        self._parts = [(U[order], scores[order])]
        return self._parts[0]


def far_apart(points: Points, count: int, taken: Points) -> Indices:
    """Up to ``count`` rows, each in turn the farthest from those before and from ``taken``."""
    distance = np.full(len(points), np.inf)
    for point in taken:
        np.minimum(distance, ((points - point) ** 2).sum(axis=1), out=distance)
    rows: list[int] = []
    while len(rows) < count and distance.max(initial=0) > 0:
        rows.append(int(distance.argmax()))
        np.minimum(distance, ((points - points[rows[-1]]) ** 2).sum(axis=1), out=distance)
    return np.array(rows, np.intp)

"""The double diagonal start.

Vardumyan, "An Efficient Primary Population Initialization Method for Metaheuristic Algorithms".
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._space import Points
from .base import Design


@dataclass(frozen=True)
class DoubleDiagonal(Design):
    """Equally spaced points on the main diagonal, and on the one whose variables alternate.

    Helps when the optimum has the same value in every variable. All members lie in one plane,
    and an optimizer that only combines differences between members cannot leave it. Makes no
    evaluations, and is the same for every seed.

    References
    ----------
    Vardumyan, "An Efficient Primary Population Initialization Method for Metaheuristic Algorithms".

    Examples
    --------
    >>> from popinit_plugins import DoubleDiagonal, initialize
    >>> initialize(DoubleDiagonal(), [(0, 2)] * 2, 4).X.tolist()
    [[0.0, 0.0], [2.0, 2.0], [0.0, 2.0], [2.0, 0.0]]
    """

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        if d == 1:  # the diagonals coincide
            return _steps(n)[:, None]
        if n % 4 == 1:  # both pass through the centre, which counts once
            second = _steps(n // 2 + 1)
            main = np.delete(second, n // 4)
        else:  # the main diagonal takes an even number, and so leaves the centre to the other
            main = _steps(2 * ((n + 2) // 4))
            second = _steps(n - len(main))

        on_main = np.tile(main[:, None], d)
        on_second = np.tile(second[:, None], d)
        on_second[:, 1::2] = second[::-1, None]  # every other variable runs backwards
        return np.vstack([on_main, on_second])


def _steps(count: int) -> Points:
    """Return ``count`` equally spaced values from 0 to 1. A single one is the centre."""
    if count == 1:
        return np.array([0.5])
    values = np.arange(count) / (count - 1)
    # The lower half is computed from the upper, so that they mirror each other to the last bit.
    return np.where(values < 0.5, 1 - values[::-1], values)

"""What Sweep needs to know about long strings of bits."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ..._space import Points, Space
from ..density import with_shares_of_ones

N_DENSITIES = 9
_FEW_BITS = 20
"""Up to so many, a climber's local minimum does not trap the host."""


def is_long_string(space: Space) -> bool:
    return bool(space.d > _FEW_BITS and (space.counts == 2).all())


def at_several_densities(space: Space, count: int, rng: Generator) -> Points:
    """Return strings that range from nearly all zeros to nearly all ones.

    Their odds are even on a log scale, since 2% and 5% of ones differ more than 47% and 50% do.
    """
    odds = np.geomspace(2 / space.d, space.d / 2, count)
    return with_shares_of_ones(space, odds / (1 + odds), rng)

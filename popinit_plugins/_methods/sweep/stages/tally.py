"""Sampling bits by how often the best points had them set, as in Baluja's PBIL."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..protocol import Note, Situation
from ..solvers.steps import Steps

_RATE = 0.25
"""How fast the chances follow the best quarter."""
_LEAST_CHANCE = 0.05
"""How far the chances keep from 0 and 1."""


def tally_bits(situation: Situation) -> Steps[None]:
    """Draw rounds of bits, and move each bit's chance toward the best points of the round.

    A climber is quicker at first, but its local minimum then takes over the host's run.
    """
    yield Note(replace(situation.found, sampled=True))
    chances = np.full(situation.d, 0.5)
    round_size = situation.whole_rounds(max(situation.d // 5, 12))
    while round_size <= situation.allowance.assured:
        is_set = situation.rng.random((round_size, situation.d)) < chances
        U = is_set.astype(float)
        Y = yield U
        best = U[situation.order.ranking(Y)[: round_size // 4]]
        chances += _RATE * ((best > 0.5).mean(axis=0) - chances)
        chances = chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)

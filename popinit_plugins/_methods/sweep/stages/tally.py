"""Sampling bits by how often the best points had them set, as in Baluja's PBIL."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..protocol import Note, Situation
from ..solvers.steps import Steps

_RATE = 0.25
"""How fast the chances follow the best quarter."""
_LEAST_CHANCE = 0.05
"""How far the chances keep from 0 and 1, if half of the bits are set."""


def tally_bits(situation: Situation) -> Steps[None]:
    """Draw rounds of bits, and move each bit's chance toward the best points of the round.

    A climber is quicker at first, but its local minimum then takes over the host's run.
    """
    yield Note(replace(situation.found, sampled=True))
    density = float((situation.archive.best > 0.5).mean())
    chances = np.full(situation.d, density)
    least = max(2 * _LEAST_CHANCE * min(density, 1 - density), 0.5 / situation.d)
    round_size = situation.whole_rounds(max(situation.d // 5, 12))
    while round_size <= situation.allowance.assured:
        chances = chances.clip(least, 1 - least)
        is_set = situation.rng.random((round_size, situation.d)) < chances
        U = is_set.astype(float)
        Y = yield U
        best = U[situation.order.ranking(Y)[: round_size // 4]]
        chances += _RATE * ((best > 0.5).mean(axis=0) - chances)

"""Searching along each variable on its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..protocol import Findings, Note, Situation
from ..solvers.steps import Steps
from ..sweeps import Sweeps

_FOR_DESCENT = 6
"""Evaluations a real variable that are kept for the descent that follows."""


def sweep_on(situation: Situation) -> Steps[Findings]:
    """Search each variable's whole range, since their effects are additive."""
    sweeps: Sweeps = situation.problem.sweeps.continued(situation)
    all_variables = np.ones(situation.d, bool)
    can_descend = situation.problem.step is not None
    for_descent = 0
    if can_descend:
        for_descent = max(_FOR_DESCENT * len(situation.real_variables), 4 * situation.width)

    # Levels need no refining if a descent will polish them all.
    refine = bool(situation.space.discrete.any()) or not can_descend
    yield from sweeps.deepen(situation.left - for_descent, all_variables, refine=refine)
    yield Note(gained=True)  # combining the levels is about to collect the gain
    yield from sweeps.combine()

    has_peaks = sweeps.has_peaks(all_variables)
    curvature = sweeps.curvature()
    return replace(situation.found, multimodal=has_peaks, rugged=has_peaks, curvature=curvature)

"""Searching along each variable on its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..protocol import Findings, Note, Situation
from ..solvers.steps import Steps
from ..sweeps import Sweeps

_FOR_DESCENT = 6
"""Evaluations a real variable that are kept for the descent that follows."""


def sweep_on(s: Situation) -> Steps[Findings]:
    """Search each variable's whole range, since their effects are additive."""
    sweeps: Sweeps = s.problem.sweeps.continued(s)
    everything, discrete = np.ones(s.d, bool), s.space.discrete
    kept = 0 if s.problem.step is None else max(_FOR_DESCENT * (~discrete).sum(), 4 * s.width)
    yield from sweeps.deepen(s.left - kept, everything, refine=bool(discrete.any() or not kept))
    yield Note(gained=True)  # it is time to collect
    yield from sweeps.combine()
    peaks = sweeps.has_peaks(everything)
    return replace(s.found, multimodal=peaks, rugged=peaks, curvature=sweeps.curvature())

"""Keeping NSGA-III and SPEA2 from switching off all warnings.

Their normalisation calls ``warnings.simplefilter("ignore")`` to hide a division by zero. That lasts
for the rest of the process, and would hide our warnings of failed evaluations. Afterwards the
filter cannot be told from one that the user has set, so the call is narrowed to what it is for.
"""

from __future__ import annotations

import warnings
from typing import Any

from pymoo.algorithms.moo import nsga3
from pymoo.util import normalization


class _ArithmeticOnly:
    """Stands for the `warnings` module, but its filters cover only NumPy's arithmetic."""

    def simplefilter(self, action: Any, category: type[Warning] = RuntimeWarning) -> None:
        warnings.simplefilter(action, category)

    def __getattr__(self, name: str) -> Any:
        return getattr(warnings, name)


def narrow_pymoos_filters() -> None:
    for module in (nsga3, normalization):
        module.warnings = _ArithmeticOnly()

"""How much the driver lets the stages spend, and whether they are earning it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._space import Points
from .archive import Archive
from .solvers.selection import lead, sample_of, scaled

_PATIENCE = 10
"""Evaluations a variable without a gain, after which the search is no longer gaining."""
_STALL = 25
"""Evaluations a variable without a gain, after which a stage is closed. A restart needs a while to
catch up with the best point."""
_STALL_WHILE_INFEASIBLE = 6
"""A few gradients show whether a violation will fall."""
_ROUNDS = 3
"""No verdict is given on fewer rounds than this."""


class Budget:
    """The search may spend ``usual`` evaluations, and ``most`` while it gains.

    ``count`` returns the number that has been spent.
    """

    def __init__(self, count: Callable[[], int], usual: int, most: int, d: int, batch: int) -> None:
        self._count = count
        self._usual = usual
        self._most = most
        self._d = d
        self._least_wait = _ROUNDS * batch
        self._patience = max(_PATIENCE * d, self._least_wait, usual // 5)
        self._is_generous = False
        self._gained_at = 0.0
        self._stage_gained_at = 0.0
        self._outputs_at_last_gain: Points = np.empty(0)
        self._front_at_last_gain: Points | None = None

    @property
    def spent(self) -> int:
        return self._count()

    @property
    def left(self) -> int:
        """The evaluations that may still be made, if the search goes on gaining."""
        return self._most - self.spent

    @property
    def assured(self) -> int:
        """The evaluations that may still be made even without a gain."""
        return min(self._usual, self._most) - self.spent

    @property
    def granted(self) -> int:
        """The evaluations that may still be made as things stand."""
        is_gaining = self.spent - self._gained_at < self._patience
        if is_gaining or self._is_generous:
            return self.left
        return self.assured

    def set_most(self, most: int) -> None:
        self._most = most

    def lower_most(self, most: int) -> None:
        self._most = min(self._most, most)

    def set_generous(self, is_generous: bool) -> None:
        """Say whether all that is left is granted, even while the best point gets no better."""
        self._is_generous = is_generous

    def count_gain(self) -> None:
        self._gained_at = self.spent
        self._stage_gained_at = self.spent

    def count_convergence(self) -> None:
        """Take the search as no longer gaining, until it gains again."""
        self._gained_at = -np.inf

    def open_stage(self, archive: Archive) -> None:
        """Measure gains from the archive as it is now."""
        self._stage_gained_at = self.spent
        self._outputs_at_last_gain = archive.outputs
        self._front_at_last_gain = None
        if archive.n_obj > 1:
            self._front_at_last_gain = archive.front_objectives()

    def notice(self, archive: Archive) -> None:
        """Count a better best point as a gain. Small gains add up until they count."""
        now = archive.outputs
        before = self._outputs_at_last_gain
        if now is before:
            return
        if len(now) == len(before) and not archive.order.is_gain(now, before):
            return
        self._outputs_at_last_gain = now
        was_feasible = len(before) > 0 and archive.order.violation(before) == 0
        if archive.n_obj == 1 or not was_feasible:  # a front's gains are counted as a whole
            self.count_gain()

    def has_stalled(self, archive: Archive, resolution: float, stall: float | None) -> bool:
        """Tell whether the open stage has gone too long without a gain.

        On a front, a gain is a point that leads the earlier front by ``resolution`` of its width.
        ``stall`` is the stage's own number of evaluations a variable, if it has one.
        """
        if stall is None and archive.is_infeasible:
            stall = _STALL_WHILE_INFEASIBLE
        elif stall is None:
            stall = _STALL
        longest_wait = max(stall * (self._d + 2), self._least_wait)
        if self.spent - self._stage_gained_at < longest_wait:
            return False
        if self._front_at_last_gain is None or archive.is_infeasible:
            return True

        before = self._front_at_last_gain
        front = archive.front_objectives()
        self._front_at_last_gain = front
        sample = sample_of(front)
        if lead(scaled(sample, front), scaled(before, front)).max() < resolution:
            return True
        self.count_gain()
        return False

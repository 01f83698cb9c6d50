"""The limits of a start that are no count: its time and the run's target value."""

from __future__ import annotations

import math
import time

from .._scores import Scores
from .limits import LimitReached, Limits


class Clock:
    """Ends a search when the time is up or the target is reached, and sizes batches to notice it.

    ``generation`` is a batch size that is known to suit the user.
    """

    def __init__(self, limits: Limits, generation: int) -> None:
        self._limits = limits
        self._generation = generation
        self._began = time.monotonic()
        self._seconds_each = math.inf
        self._is_running = True
        self.target_reached = False

    @property
    def has_target(self) -> bool:
        return self._limits.target > -math.inf

    def stop(self) -> None:
        """Let neither the time nor the target end anything from now on."""
        self._is_running = False

    def note_pace(self, n_evaluations: int, seconds: float) -> None:
        if n_evaluations > 0:
            self._seconds_each = seconds / n_evaluations

    def note_scores(self, scores: Scores) -> None:
        is_low_enough = scores.F.min(axis=1) <= self._limits.target
        if (is_low_enough & (scores.violation == 0)).any():
            self.target_reached = True

    def next_batch_size(self, largest: float, *, is_replaying: bool) -> float:
        """Return how many points may go out at once, or raise `LimitReached`."""
        if not self._is_running:
            return largest
        seconds_left = self._limits.seconds - (time.monotonic() - self._began)
        if self.target_reached:
            self.stop()
            raise LimitReached("the target was reached")
        if seconds_left <= 0 and not is_replaying:
            self.stop()
            raise LimitReached("time was up")

        if self.has_target:
            return self._generation
        if seconds_left == math.inf:
            return largest
        n_in_half_the_time = seconds_left / 2 // max(self._seconds_each, 1e-9)
        return min(largest, max(self._generation, n_in_half_the_time))

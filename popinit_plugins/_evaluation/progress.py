"""The progress bars of a start and of a whole run."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

import moocore
import numpy as np

from .._scores import Score
from .._space import Points

Tick = Callable[[int], object]
Display = Callable[[str, int | None], AbstractContextManager[Tick]]
"""Opens a display, given a title and a total; what it yields is told of each amount done."""


@contextmanager
def progress_bar(title: str, total: int | None) -> Iterator[Tick]:
    """Show a bar on standard error.

    It is not pymoo's alive_progress, which takes over the standard streams and cannot be nested.
    """
    from tqdm import tqdm

    with tqdm(desc=title, total=total) as bar:
        yield bar.update
        bar.total = bar.n  # a method that stopped early is finished all the same


class Progress:
    """Counts a start's evaluations on a display, which opens only once there is one to count."""

    def __init__(self, display: Display | None = None) -> None:
        self._display = display
        self._total: int | None = None
        self._tick: Tick | None = None
        self._open_display = ExitStack()

    def expect(self, total: int) -> None:
        self._total = total

    def show(self) -> None:
        if self._display is not None and self._tick is None:
            self._tick = self._open_display.enter_context(self._display("start", self._total))

    def count(self, score: Score) -> None:
        self.show()
        if self._tick is not None:
            self._tick(1)

    def close(self) -> None:
        self._open_display.close()


class RunProgress(Progress):
    """One bar for a whole run: done, failed, the best value or the front's size, and time left."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None
        self._signs: Any = 1
        self._n_done = 0
        self._n_failed = 0
        self._front: Points | None = None

    def describe_run(self, total: float, signs: Points | None) -> None:
        """``total`` may be infinite. ``signs`` turn minimised values into the user's."""
        if self._total is None and 0 < total < math.inf:
            self._total = int(total)
        if signs is not None:
            self._signs = signs

    def expect(self, total: int) -> None:
        """Ignore a start's own total."""

    def show(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc="run", total=self._total, initial=self._n_done, unit=" eval")
            # No host says when its run ends, and a bar cannot close once Python is shutting down.
            weakref.finalize(self, self._bar.close)

    def count(self, score: Score) -> None:
        self.show()
        self._n_done += 1
        if score.failed:
            self._n_failed += 1
        elif not score.infeasible:
            self._add_to_front(np.clip(score.F, -1e300, 1e300))
        if self._total is not None:
            self._bar.total = max(self._total, self._n_done)
        self._bar.set_postfix_str(self._summary(), refresh=False)
        self._bar.update()

    def _add_to_front(self, values: Points) -> None:
        if self._front is None or self._front.shape[1] != len(values):
            self._front = values[None]
        elif len(values) == 1:
            self._front = np.minimum(self._front, values)
        elif not (self._front <= values).all(axis=1).any():
            candidates = np.vstack([self._front, values])
            self._front = candidates[moocore.is_nondominated(candidates)]

    def _summary(self) -> str:
        failed = f"{self._n_failed:,} failed"
        if self._front is None:
            return f"{failed}, nothing feasible yet"
        if self._front.shape[1] == 1:
            return f"{failed}, best {(self._signs * self._front[0])[0]:.6g}"
        return f"{failed}, front of {len(self._front):,}"

    def end_batch(self) -> None:
        """Bring the bar up to date, since no host says when its run has ended."""
        if self._bar is not None:
            self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

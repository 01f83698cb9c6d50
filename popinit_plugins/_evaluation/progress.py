"""The progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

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

    def count_one(self) -> None:
        self.show()
        if self._tick is not None:
            self._tick(1)

    def close(self) -> None:
        self._open_display.close()

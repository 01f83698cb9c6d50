"""The progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

Tick = Callable[[int], object]
Progress = Callable[[str, int | None], AbstractContextManager[Tick]]
"""Opens a display, given a title and a total; what it yields is told of each amount done."""


@contextmanager
def progress_bar(title: str, total: int | None) -> Iterator[Tick]:
    """A bar on standard error.

    Not pymoo's alive_progress, which takes over the standard streams and cannot be nested.
    """
    from tqdm import tqdm

    with tqdm(desc=title, total=total) as bar:
        yield bar.update
        bar.total = bar.n  # a method that stopped early is finished all the same

"""Answering points from a log, for a start and for a host's generations alike."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable, Sequence

from .records import CHECKS, Entry


def key_of_check(number: int) -> bytes:
    """Return what a replay knows a check by, which followed the try with that number."""
    return b"the check after try %d" % number


class ReplayDiverged(BaseException):
    """The replay has left the logged path, and the method should know all that the log holds.

    It is no Exception, so that a method's own error handling lets it through.
    """


class Replay:
    """The logged tries of some points. Each try answers its point once, in the order given."""

    def __init__(self, tries: Iterable[tuple[Hashable, Entry]] = ()) -> None:
        self._tries: dict[Hashable, deque[Entry]] = {}
        self._n_left = 0
        self._is_strict = False
        for key, entry in tries:
            self._tries.setdefault(key, deque()).append(entry)
            self._n_left += 1

    def __len__(self) -> int:
        """Count the tries that have not been taken."""
        return self._n_left

    def __contains__(self, key: Hashable) -> bool:
        return key in self._tries

    def is_next(self, key: Hashable, entry: Entry) -> bool:
        """Tell whether ``entry`` is what `take` would return."""
        return key in self._tries and self._tries[key][0] is entry

    def take(self, key: Hashable) -> Entry:
        entry = self._tries[key].popleft()
        if not self._tries[key]:
            del self._tries[key]
        self._n_left -= 1
        return entry

    def follow_strictly(self) -> None:
        """Let `require_on_path` raise. That suits a method that gains by knowing earlier points."""
        self._is_strict = True

    def require_on_path(self, asked: Sequence[Hashable], last_number: int) -> None:
        """Raise `ReplayDiverged` if a logged point's place has passed and it was not ``asked``.

        A gap in the log, as from a deleted line, is on the path. Another point in its place is not.
        """
        if not (self._is_strict and self._tries):
            return
        for key in self._tries.keys() - set(asked):
            entry = self._tries[key][0]
            if entry.number <= last_number and entry.stage != CHECKS:
                raise ReplayDiverged

"""Finding the logged tries of a host's points."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._scores import Score, Widths
from .log import ADVICE, Log
from .points import point_key
from .records import CHECKS, GENERATIONS, Entry
from .rounding import agree, split_floats
from .signature import misfit


class HostPoint(NamedTuple):
    """A point of a host's generations, as JSON."""

    x: Any
    attributes: dict[str, Any]
    """What else a DEAP individual carries."""

    @property
    def key(self) -> Hashable:
        if not self.attributes:
            return point_key(self.x)
        return point_key(self.x), point_key(self.attributes)

    def carries(self, attributes: dict[str, Any] | None) -> bool:
        """Tell whether it has all of these attributes, which an evaluation may have read."""
        return all(self.attributes.get(name) == value for name, value in (attributes or {}).items())


def as_entry(x: Any, score: Score | None, attributes: dict[str, Any] | None = None) -> Entry:
    """Return a point of a start's history in the form in which the index holds the log's."""
    assert score is not None
    return Entry(x, score, "history", number=0, final=True, attributes=attributes)


class PointIndex:
    """All that a log holds, and a start's history, by point.

    A point that comes up again in the generations gets the same answer, so nothing is used up.
    """

    def __init__(self, log: Log | None, history: Sequence[Entry] = ()) -> None:
        self._log = log
        self._by_point: defaultdict[Hashable, list[Entry]] = defaultdict(list)
        self._by_place: defaultdict[int, list[Entry]] = defaultdict(list)
        self._unplaced: dict[Entry, None] = {}
        self._n_indexed = 0
        self.has_informative_score = False
        self.next_place = 0
        """The first place in the generations after all that are logged."""
        for entry in history:
            self._by_point[point_key(entry.x)].append(entry)

    def catch_up(self, widths: Widths) -> None:
        """Take in the log's new entries, and refuse any that do not have those ``widths``."""
        if self._log is None:
            return
        for entry in self._log.entries[self._n_indexed :]:
            if not widths.fits(entry.score):
                raise misfit(self._log.name, entry.score, ADVICE)
            if entry.score.is_informative:
                self.has_informative_score = True
            if entry.stage != CHECKS:
                self._by_point[point_key(entry.evaluated)].append(entry)
            if entry.place is not None:
                self._by_place[entry.place].append(entry)
                self.next_place = max(self.next_place, entry.place + 1)
            elif entry.stage == GENERATIONS:
                self._unplaced[entry] = None
        self._n_indexed = len(self._log.entries)

    def _believed(self, entries: Sequence[Entry]) -> Sequence[Entry]:
        return entries if self._log is None else self._log.believed(entries)

    def tries_of(self, point: HostPoint) -> list[Entry]:
        """Return the point's tries, up to its first success."""
        tries = []
        for entry in self._believed(self._by_point.get(point_key(point.x), ())):
            if point.carries(entry.attributes):
                tries.append(entry)
                if not entry.score.failed:
                    break
        return tries

    def in_places(self, places: range) -> list[Entry]:
        """Return the evaluations that the generations have made in these places, checks too."""
        entries = [entry for place in places for entry in self._by_place.get(place, ())]
        return list(self._believed(entries))

    def next_unplaced(self, n: int) -> list[Entry]:
        """Return the generations' next ``n`` entries in a log of format 2, which has no places."""
        return list(self._believed(list(islice(self._unplaced, n))))

    def pass_over(self, entries: Iterable[Entry]) -> None:
        """Note that the run has come to these entries, so that `next_unplaced` gives later ones."""
        for entry in entries:
            self._unplaced.pop(entry, None)


def rounded_differently(points: dict[int, HostPoint], entries: Sequence[Entry]) -> dict[int, Entry]:
    """Return, by row, the entries whose points agree with these but for rounding."""
    by_skeleton: defaultdict[Hashable, list[tuple[Entry, list[float]]]] = defaultdict(list)
    for entry in entries:
        skeleton, floats = split_floats(entry.x)
        by_skeleton[skeleton].append((entry, floats))
    tables = {key: np.array([floats for _, floats in alike]) for key, alike in by_skeleton.items()}

    matches: dict[int, Entry] = {}
    for row, point in points.items():
        skeleton, floats = split_floats(point.x)
        if skeleton not in tables:
            continue
        for k in np.flatnonzero(agree(np.array(floats), tables[skeleton])):
            entry, _ = by_skeleton[skeleton][k]
            if entry not in matches.values() and _have_close_attributes(point, entry):
                matches[row] = entry
                break
    return matches


def _have_close_attributes(point: HostPoint, entry: Entry) -> bool:
    logged = entry.attributes or {}
    skeleton, floats = split_floats({name: point.attributes.get(name) for name in logged})
    logged_skeleton, logged_floats = split_floats(logged)
    return skeleton == logged_skeleton and bool(agree(np.array(floats), np.array(logged_floats)))

"""Finding the tries of a host's points."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from .._scores import Score
from .points import point_key
from .records import Entry
from .rounding import Twins, split_floats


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

    def as_in(self, twin: Entry) -> HostPoint:
        """Return this point with the values of an entry from which only rounding sets it apart."""
        return self._replace(x=twin.x, attributes=self.attributes | (twin.attributes or {}))

    def with_score(self, score: Score | None) -> Entry:
        """Return a point of a start's history in the form in which an index holds it."""
        assert score is not None
        return Entry(self.x, score, "history", number=0, final=True, attributes=self.attributes)


class PointIndex:
    """Evaluations by their points. A point that comes up again gets the same answer."""

    def __init__(self) -> None:
        self._by_point: defaultdict[Hashable, list[Entry]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self._by_point)

    def add(self, entry: Entry) -> None:
        self._by_point[point_key(entry.evaluated)].append(entry)

    def entries_at(self, point: HostPoint) -> list[Entry]:
        entries = self._by_point.get(point_key(point.x), ())
        return [entry for entry in entries if point.carries(entry.attributes)]


def up_to_a_success(entries: Iterable[Entry]) -> list[Entry]:
    """Return a point's tries as a run would have made them."""
    tries = []
    for entry in entries:
        tries.append(entry)
        if not entry.score.failed:
            break
    return tries


def rounded_differently(points: dict[int, HostPoint], entries: Sequence[Entry]) -> dict[int, Entry]:
    """Return, by row, the entries whose points agree with these but for rounding."""
    if not points:
        return {}
    # An entry names the attributes that count, so each set of names is searched by itself.
    by_names: defaultdict[frozenset[str], list[Entry]] = defaultdict(list)
    for entry in entries:
        by_names[frozenset(entry.attributes or ())].append(entry)

    matches: dict[int, Entry] = {}
    claimed: set[Entry] = set()
    for names, alike in by_names.items():
        twins = Twins((each, split_floats([each.x, each.attributes or {}])) for each in alike)
        for row, point in points.items():
            attributes = {name: point.attributes.get(name) for name in names}
            for entry in twins.near(split_floats([point.x, attributes])):
                if row not in matches and entry not in claimed:
                    matches[row] = entry
                    claimed.add(entry)
    return matches

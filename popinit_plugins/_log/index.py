"""Finding the tries of a host's points."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from .._scores import Score
from .members import GENES, point_key
from .records import Entry
from .rounding import Twins, split_floats


class HostPoint(NamedTuple):
    """A point of a host's generations, as JSON."""

    x: Any
    attributes: dict[str, Any]
    """What else a DEAP individual carries."""
    contents: dict[str, str]
    """Digests of what those two hold beyond how they print."""

    @property
    def key(self) -> Hashable:
        if not (self.attributes or self.contents):
            return point_key(self.x)
        return point_key(self.x), point_key(self.attributes), point_key(self.contents)

    def carries(self, entry: Entry) -> bool:
        """Tell whether it has all that the entry's evaluation may have read.

        It may have more: what an evaluation writes on an individual is known only afterwards.
        """
        attributes = entry.attributes or {}
        has_attributes = all(self.attributes.get(name) == attributes[name] for name in attributes)
        return has_attributes and self.has_contents_of(entry)

    def has_contents_of(self, entry: Entry) -> bool:
        return (entry.contents or {}).items() <= self.contents.items()

    def as_in(self, twin: Entry) -> HostPoint:
        """Return this point with the values of an entry from which only rounding sets it apart."""
        return self._replace(x=twin.x, attributes=self.attributes | (twin.attributes or {}))

    def with_score(self, score: Score | None) -> Entry:
        """Return a point of a start's history in the form in which an index holds it."""
        assert score is not None
        entry = Entry(self.x, score, "history", number=0, final=True)
        entry.attributes = self.attributes
        entry.contents = self.contents
        return entry


class PointIndex:
    """Evaluations by their points. A point that comes up again gets the same answer."""

    def __init__(self) -> None:
        self._by_point: defaultdict[Hashable, list[Entry]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self._by_point)

    def add(self, entry: Entry) -> None:
        content = (entry.contents or {}).get(GENES)
        self._by_point[point_key(entry.evaluated), content].append(entry)
        if entry.is_of_a_start and isinstance(entry.evaluated, dict):
            # A DEAP start may have named variables, while its individuals are lists.
            self._by_point[point_key(list(entry.evaluated.values())), content].append(entry)

    def entries_at(self, point: HostPoint) -> list[Entry]:
        key = point_key(point.x)
        # Earlier releases logged no content, so their entries are known by how they print.
        entries = self._by_point.get((key, None), [])
        if GENES in point.contents:
            entries = entries + self._by_point.get((key, point.contents[GENES]), [])
        return [entry for entry in entries if point.carries(entry)]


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
                if row not in matches and entry not in claimed and point.has_contents_of(entry):
                    matches[row] = entry
                    claimed.add(entry)
    return matches

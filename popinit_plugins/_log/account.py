"""One start's account in a log.

A start is a method and a seed. All that the log holds under those two is the start's own, and
counts against its allowance. The quick way to resume is replay: the method runs again, and the log
answers. Where a replay diverges, the evaluations so far are *carried* into a new attempt.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._scores import Known, Score
from .._space import Points, Space, key_of, keys_of
from .as_json import digest
from .log import Log, Section
from .points import PointFormat
from .records import CHECKS, DAMAGE, Asked, Entry, FinishedStart, Opening, RepairAnswer
from .replay import key_of_check
from .rounding import LoggedCodes

_BYTES_A_VALUE = 20
_OTHER_VALUES_A_LINE = 3

SameMethod = Callable[[str], bool]
"""Tells whether a logged start with a certain label was made by the method at hand."""


class Logged(NamedTuple):
    """One of the start's own evaluations."""

    key: bytes
    code: Points
    entry: Entry


def sections_of(log: Log, is_same_method: SameMethod) -> list[Section]:
    """Return the sections of all starts that a method has made, with any seed."""
    return [section for section in log.sections[1:] if is_same_method(str(section.opening.method))]


class Account:
    """Takes up the start that ``log`` has for the method and seed of ``opening``, or begins one.

    With ``waits``, the points that `AskTell` has handed out are waited for.

    Attributes
    ----------
    carried, to_replay
        The start's own evaluations: those from before its last attempt, and those since.
    earlier, later
        Other evaluations, as history: those from before that attempt, and those since.
    workers
        How many the start had when it began.
    """

    def __init__(
        self, log: Log, space: Space, opening: Opening, is_same_method: SameMethod, *, waits: bool
    ) -> None:
        self.log = log
        self.points = PointFormat(space)
        self._opening = opening

        own_sections = self._open_sections(is_same_method)
        self._sections = [log.sections[0], *own_sections]
        self.workers = own_sections[0].opening.workers or opening.workers or 1

        last_attempt = own_sections[0]
        for section in own_sections:
            if section.opening.diverged:
                last_attempt = section
        n_carried_sections = 0
        if last_attempt.opening.diverged:
            n_carried_sections = sum(s.first < last_attempt.first for s in self._sections)
        self.carried = self._evaluations_in(self._sections[:n_carried_sections])
        self.to_replay = self._evaluations_in(self._sections[n_carried_sections:])
        self.keys = {logged.key for logged in self.carried + self.to_replay}
        tries = [each for each in self.carried + self.to_replay if each.entry.stage != CHECKS]
        self.logged_codes = LoggedCodes(space, {each.key: each.code for each in tries})
        self.earlier = self._others_among(log.entries[: last_attempt.first])
        self.later = self._others_among(log.entries[last_attempt.first :])

        self._repairs: dict[str, RepairAnswer] = {}
        self._out: dict[bytes, Points] = {}
        for section in self._sections:
            self._repairs.update(section.repairs)
            for code in map(self._code, section.asked):
                if waits and key_of(code) not in self.keys:
                    self._out[key_of(code)] = code

    def _open_sections(self, is_same_method: SameMethod) -> list[Section]:
        """Return the start's sections, and add one if the log's last section is another start's."""
        sections = sections_of(self.log, is_same_method)
        sections = [section for section in sections if section.opening.seed == self._opening.seed]
        if not sections or sections[-1] is not self.log.sections[-1]:
            self.log.note(self._opening)
            sections.append(self.log.sections[-1])
        return sections

    def _entries_in(self, sections: Sequence[Section]) -> list[Entry]:
        return self.log.believed(entry for section in sections for entry in section.entries)

    def _evaluations_in(self, sections: Sequence[Section]) -> list[Logged]:
        """Return the evaluations of some sections, in the order in which they were asked for."""
        entries = sorted(self._entries_in(sections), key=lambda entry: entry.number)
        codes = self._codes_of(entries)
        keys = keys_of(codes)
        for k, entry in enumerate(entries):
            if entry.stage == CHECKS:
                keys[k] = key_of_check(entry.number)
        return list(map(Logged, keys, codes, entries))

    def _others_among(self, entries: Sequence[Entry]) -> list[Known]:
        own = {entry for section in self._sections for entry in section.entries}
        return self.log.as_history((entry for entry in entries if entry not in own), self.points)

    def _codes_of(self, entries: Sequence[Entry]) -> Points:
        codes = [self._code(entry.x, entry.line) for entry in entries]
        return np.array(codes).reshape(-1, self.points.n_variables)

    def _code(self, x: Any, line_number: int = 0) -> Points:
        try:
            return np.array(self.points.from_json(x))
        except DAMAGE:
            raise self.log.damaged(line_number) from None

    @property
    def n_eval(self) -> int:
        """How many evaluations the start has made by now."""
        return len(self._entries_in(self._sections))

    def evaluated_codes(self) -> Points:
        """Return the points of those evaluations."""
        return self._codes_of(self._entries_in(self._sections))

    def finishes(self) -> list[FinishedStart]:
        """Return the times that the start has finished since its last evaluation, latest first."""
        n_eval = self.n_eval
        finishes = [finish for section in self._sections for finish in section.finished]
        return [finish for finish in reversed(finishes) if finish.n_eval >= n_eval]

    def require_room(self, n_evaluations: int) -> None:
        """Refuse a number of evaluations that would make the log too large."""
        n_values = n_evaluations * (self.points.n_variables + _OTHER_VALUES_A_LINE)
        self.log.require_room(n_values * _BYTES_A_VALUE)

    def end_attempt(self) -> None:
        """Let the next `Account` on this log carry all evaluations so far, and not replay them."""
        self.log.note(replace(self._opening, diverged=True))

    def enter(self, codes: Points, scores: Sequence[Score], stage: str) -> None:
        """Write evaluations that were made elsewhere."""
        self.log.flush()
        for number, (code, score) in enumerate(zip(codes, scores, strict=True), self.n_eval):
            self.log.write(Entry(self.points.to_json(code), score, stage, number, final=True))

    def logged_repair(self, key: bytes, code: Points) -> Points | None:
        """Return what the log says that the repair made of a point, if it says anything."""
        answer = self._repairs.get(digest(key))
        if answer is None or answer.failed:
            return None
        if answer.x is None:
            return code
        return self._code(answer.x)

    def note_repair(self, key: bytes, code: Points, repaired: Points) -> None:
        x = None
        if not np.array_equal(code, repaired):
            x = self.points.to_json(repaired)
        self.log.note(RepairAnswer(digest(key), x))

    def hand_out(self, codes: Points) -> None:
        """Write that `AskTell` has given these points to the user."""
        new_points = []
        for key, code in zip(keys_of(codes), codes, strict=True):
            if key not in self._out:
                self._out[key] = code
                new_points.append(self.points.to_json(code))
        if new_points:
            self.log.note(Asked(new_points))
        self.log.flush()

    def has_handed_out(self, codes: Points) -> bool:
        if all(key in self._out for key in keys_of(codes)):
            return True
        return self.unrecorded_round == digest(codes.tobytes())

    def codes_out(self) -> Points:
        """Return the points that were out when the log was read, or were handed out since."""
        return np.array(list(self._out.values())).reshape(-1, self.points.n_variables)

    def waits_for_others(self, *wanted: Container[bytes]) -> bool:
        """Tell whether a point is out whose key is in none of the ``wanted`` collections."""
        for key in self._out:
            if not any(key in keys for keys in wanted):
                return True
        return False

    @property
    def unrecorded_round(self) -> str | None:
        """The digest of a round that 0.2.0 handed out, and whose points it did not record."""
        for section in reversed(self._sections):
            if section.asked_digest:
                return section.asked_digest
        return None

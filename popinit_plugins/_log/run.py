"""The one record of a run. The start, the generations and `AskTell` all ask it.

A log may hold several runs. The record knows which lines are this run's, which of its points are
finished or still out, which failures are still believed, and what the other runs have left for it
to build on. docs/log.md gives the rules.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import dropwhile, islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from .._checks import counted, warn
from .._scores import Known, Score
from .._space import Points, key_of, keys_of
from .as_json import digest
from .index import HostPoint, PointIndex, rounded_differently, up_to_a_success
from .log import ADVICE, Log, Section, in_bulk
from .points import PointFormat
from .records import (
    CHECKS,
    DAMAGE,
    GENERATIONS,
    Asked,
    Entry,
    FinishedStart,
    Opening,
    RepairAnswer,
    Void,
)
from .replay import key_of_check
from .rounding import Twins, parts_of_code, ranges_of
from .signature import ProblemSignature, misfit

SameMethod = Callable[[str], bool]
"""Tells whether a logged start with a certain label was made by the method at hand."""


_SUSPICIOUS_STREAK = 7
"""So many errors at the very end of a log look like an outage that was cut short."""


class Logged(NamedTuple):
    """One of the start's own evaluations."""

    key: bytes
    code: Points
    entry: Entry


class RunRecord:
    """What the log at ``source`` holds for one run. It reads nothing before `hold`.

    A ``shared`` log has writers in several processes, which take turns.

    Attributes
    ----------
    log
        The file's content, while it is held.
    points
        How the start's points are written.
    carried, to_replay
        The start's evaluations: those from before its last attempt, and those since.
    n_left_behind
        The evaluations of generations that the run has given up, since its start searched on. They
        count against the run's limit, and are history to the start.
    openings
        Those of the start, one for each time that it was taken up.
    earlier, later
        Other evaluations, as history: those from before that attempt, and those since.
    """

    log: Log
    points: PointFormat

    def __init__(self, source: Any, *, retry_failed: bool = False, shared: bool = False) -> None:
        self._source = source
        self._retry_failed = retry_failed
        self._is_shared = shared
        self._signature: ProblemSignature | None = None
        self._has_been_held = False
        self._ignores_older_starts = False
        self._before_paying: list[Callable[[], None]] = []

    # The file.

    def hold(self, signature: ProblemSignature, *, exactly: bool) -> None:
        """Become the log's one writer, or refuse a log that is about another problem."""
        if self._has_been_held:  # the run's own evaluations may have changed an option by now
            signature = signature._replace(contents=None)
        is_current = self._signature is not None and not self.log.is_outdated
        if is_current:
            self.log.lock_again()
        else:
            self._read()
        if is_current and signature == self._signature:
            return

        self._signature = None  # until the log has proved to be this run's
        try:
            self.log.claim(signature, exactly=exactly)
        except BaseException:
            self.log.close()
            raise
        self._signature = signature
        if not self._has_been_held:
            self._review_failures()
        self._has_been_held = True

    def before_paying(self, action: Callable[[], None]) -> None:
        """Have something done once, if the log turns out not to answer the whole run."""
        self._before_paying.append(action)

    def prepare_to_pay(self) -> None:
        while self._before_paying:
            self._before_paying.pop(0)()
        self.log.prepare_to_write()

    def _read(self) -> None:
        self._signature = None
        self.log = Log(self._source, write=True, shared=self._is_shared)
        self._by_point = PointIndex()
        self._by_place: defaultdict[int, list[Entry]] = defaultdict(list)
        self._unplaced: dict[Entry, None] = {}
        self._n_indexed = 0
        self._off_the_path: set[Entry] = set()

    # Failures.

    def _review_failures(self) -> None:
        # If every evaluation raised, the program or its setting must be to blame.
        has_only_errors = all(entry.score.error is not None for entry in self.log.entries)
        if self._retry_failed or has_only_errors:
            self.forget_failures()
        if self._ends_in_an_outage() and not self._is_shared:
            self.before_paying(partial(warn, self.advice_on_last_errors()))

    def _ends_in_an_outage(self) -> bool:
        if self.n_last_errors < _SUSPICIOUS_STREAK:
            return False
        # A design may lead into a bad region again, but an outage has an error of its own.
        before = dropwhile(lambda entry: entry.score.error is not None, reversed(self.log.entries))
        return all(entry.score.error != self.log.entries[-1].score.error for entry in before)

    @property
    def n_last_errors(self) -> int:
        """How many errors in a row end the log, and are still held against their points."""
        errors = takewhile(lambda entry: entry.score.error is not None, reversed(self.log.entries))
        return sum(entry.final for entry in self.log.believed(errors))

    def advice_on_last_errors(self) -> str:
        """Return a sentence for the user if the log ends with errors, and else an empty text."""
        if self.n_last_errors == 0:
            return ""
        return (
            f"The log ends with {counted(self.n_last_errors, 'error')}. If the simulator was down, "
            "pass retry_failed=True to have those points tried again."
        )

    @property
    def has_failures(self) -> bool:
        return any(entry.score.failed for entry in self.log.believed(self.log.entries))

    def forget_failures(self, entries: Iterable[Entry] | None = None) -> None:
        """Have these failures tried again, or else all that the log holds."""
        if entries is not None:
            self.log.note(Void(frozenset(entry.name for entry in entries)))
            self.log.flush()
        elif self.has_failures:
            self.log.note(Void())

    # The start.

    def last_opening(self, is_same_method: SameMethod) -> Opening | None:
        """Return that of the method's last start, with any seed."""
        sections = self._sections_of(is_same_method)
        return sections[-1].opening if sections else None

    def _sections_of(self, is_same_method: SameMethod) -> list[Section]:
        return [each for each in self.log.sections[1:] if is_same_method(str(each.opening.method))]

    def open_start(self, opening: Opening, is_same_method: SameMethod) -> None:
        """Take up the run that began with this method, seed, size and ``include``, or begin it."""
        self._opening = opening
        self._with_this_seed = self._sections_with_seed(opening, is_same_method)
        own = [each for each in self._with_this_seed if self._is_same_run(each.opening, opening)]
        if not own:
            self._announce_a_new_run()
        is_current = bool(own) and own[-1] is self.log.sections[-1] and not own[-1].is_closed
        # Sweep's options may differ within a run, and a finish is later known by them.
        if not (is_current and own[-1].opening.method == opening.method):
            self.log.note(opening)
            own.append(self.log.sections[-1])
        self._own = own
        self._sections = [self.log.sections[0], *own]
        self.openings = [section.opening for section in own]

        turns = [k for k, section in enumerate(own) if section.opening.leaves_generations]
        self._since_last_turn = own[max(turns, default=0) :]
        left_behind = self._generations_in(own[: max(turns, default=0)])
        self.n_left_behind = len(left_behind)
        on_the_path = {entry for section in own for entry in section.host_entries}
        on_the_path.difference_update(left_behind)
        self._off_the_path = {each for each in self.log.entries if not each.is_of_a_start}
        self._off_the_path -= on_the_path

    def openings_like(self, opening: Opening, is_same_method: SameMethod) -> list[Opening]:
        """Return the openings of the run that `open_start` would take up."""
        alike = [each.opening for each in self._sections_with_seed(opening, is_same_method)]
        return [logged for logged in alike if self._is_same_run(logged, opening)]

    def _sections_with_seed(self, opening: Opening, is_same_method: SameMethod) -> list[Section]:
        alike = self._sections_of(is_same_method)
        return [section for section in alike if section.opening.seed == opening.seed]

    def _is_same_run(self, logged: Opening, opening: Opening) -> bool:
        if logged.size is None:
            return not self._ignores_older_starts
        return (logged.size, logged.include) == (opening.size, opening.include)

    def older_finishes(self) -> list[FinishedStart]:
        """Return the finishes of a release whose openings tell neither the size nor ``include``."""
        older = [section for section in self._own if section.opening.size is None]
        return [finish for section in older for finish in section.finished]

    def disown_older_starts(self) -> None:
        """Take the starts of `older_finishes` for another run's from the next `open_start` on."""
        self._ignores_older_starts = True
        if all(section.opening.size is None or not section.entries for section in self._own):
            self.log.take_back(self._opening)

    def _announce_a_new_run(self) -> None:
        # The first section has a start's evaluations whose opening was deleted. Those are replayed.
        n_others = len(self.log.believed(self.log.entries)) - len(self.log.sections[0].entries)
        if n_others > 0:
            warn(
                f"{self.log.name} holds {counted(n_others, 'evaluation')} of a run with another "
                "size, seed, method or include=. This is a new run: it builds on those, and pays "
                "up to its own limit. To resume the earlier run, undo the change."
            )

    def _generations_in(self, sections: Sequence[Section]) -> list[Entry]:
        entries = (entry for section in sections for entry in section.host_entries)
        return self.log.believed(each for each in entries if each.stage in (GENERATIONS, CHECKS))

    @property
    def n_in_generations(self) -> int:
        """How many evaluations the generations have made since the start last searched."""
        return len(self._generations_in(self._since_last_turn))

    @property
    def n_held(self) -> int:
        """How many evaluations the whole run has made."""
        host_entries = (entry for section in self._own for entry in section.host_entries)
        return self.n_eval + len(self.log.believed(host_entries))

    def reopen(self, **changes: Any) -> None:
        """Note that the start goes on in another way. That holds from the next `open_start` on."""
        self.log.note(replace(self._opening, **changes))

    def entries_of_earlier_runs(self) -> list[Entry]:
        return self.log.believed(self.log.entries[: self._own[0].first])

    def members_evaluated(self) -> int:
        """Return how many members a refined start has had evaluated."""
        entries = self.log.believed(each for section in self._own for each in section.host_entries)
        return sum(each.final and each.stage not in (GENERATIONS, CHECKS) for each in entries)

    # A method's points, as codes.

    def read_points(self, points: PointFormat) -> None:
        """Sort the log's evaluations into the start's own and its history."""
        self.points = points
        with in_bulk():
            self._sort_evaluations(self._own)
        if self._has_finished_with_nothing():  # whatever made them fail may have passed
            self.forget_failures()
            self._sort_evaluations(self._own)

    def _sort_evaluations(self, own: Sequence[Section]) -> None:
        last_attempt = own[0]
        for section in own:
            if section.opening.diverged:
                last_attempt = section
        n_carried = 0
        if last_attempt.opening.diverged:
            n_carried = sum(section.first < last_attempt.first for section in self._sections)
        self.carried = self._evaluations_in(self._sections[:n_carried])
        self.to_replay = self._evaluations_in(self._sections[n_carried:])
        self.keys = {logged.key for logged in self.carried + self.to_replay}
        self.earlier = self._others_among(self.log.entries[: last_attempt.first])
        self.later = self._others_among(self.log.entries[last_attempt.first :])

        tries = [each for each in self.carried + self.to_replay if each.entry.stage != CHECKS]
        self._unclaimed = {each.key: each.code for each in tries}
        self._exact = set(self._unclaimed)
        self._stand_ins: dict[bytes, Points] = {}
        self._twins: Twins[bytes] | None = None

        self._repairs: dict[str, RepairAnswer] = {}
        self._out: dict[bytes, Points] = {}
        for section in self._sections:
            self._repairs.update(section.repairs)
        # A point that was out when include= changed is still worth waiting for.
        asking = [*self._with_this_seed, *self._sections] if self._is_shared else []
        told = set(keys_of(self._codes_of(self._entries_in(asking))))
        for section in asking:
            for code in map(self._code, section.asked):
                if key_of(code) not in told:
                    self._out[key_of(code)] = code

    def _has_finished_with_nothing(self) -> bool:
        own = self.carried + self.to_replay
        if not own or any(logged.entry.score.is_informative for logged in own):
            return False
        return bool(self.finishes())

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
        codes = [self._values(entry.x, entry.line) for entry in entries]
        return np.array(codes).reshape(-1, self.points.n_variables)

    def _code(self, x: Any) -> Points:
        return np.array(self._values(x, line_number=0))

    def _values(self, x: Any, line_number: int) -> list[float]:
        try:
            return self.points.from_json(x)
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
        sections = [self.log.sections[0], *self._since_last_turn]
        finishes = [finish for section in sections for finish in section.finished]
        return [finish for finish in reversed(finishes) if finish.n_eval >= n_eval]

    def keep_exact(self, codes: Sequence[Points]) -> None:
        """Let no logged point stand in for these, which have scores of their own."""
        if codes:
            self._exact.update(keys_of(np.array(codes)))

    def as_logged(self, codes: Points) -> Points:
        """Return the start's points, with the logged values where only rounding differs."""
        space = self.points.space
        if not (self._unclaimed or self._stand_ins) or space.discrete.all():
            return codes
        keys = keys_of(codes)
        for key in keys:
            self._unclaimed.pop(key, None)
        logged = codes.copy()
        for row, key in enumerate(keys):
            if self._unclaimed and key not in self._exact and key not in self._stand_ins:
                self._claim_twin(key, codes[row])
            if key in self._stand_ins:
                logged[row] = self._stand_ins[key]
        return logged

    def _claim_twin(self, key: bytes, code: Points) -> None:
        space = self.points.space
        if self._twins is None:
            logged = [(each, parts_of_code(space, c)) for each, c in self._unclaimed.items()]
            self._twins = Twins(logged, ranges_of(space))
        for twin in self._twins.near(parts_of_code(space, code)):
            if twin in self._unclaimed:
                self._stand_ins[key] = self._unclaimed.pop(twin)
                return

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

    # Points that are out.

    def hand_out(self, codes: Points) -> None:
        """Write that these points have been given to the user."""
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
        return any(all(key not in keys for keys in wanted) for key in self._out)

    @property
    def unrecorded_round(self) -> str | None:
        """The digest of a round that 0.2.0 handed out, and whose points it did not record."""
        for section in reversed(self._sections):
            if section.asked_digest:
                return section.asked_digest
        return None

    def enter(self, codes: Points, scores: Sequence[Score], stage: str) -> None:
        """Write evaluations that were made elsewhere."""
        self.log.flush()
        for number, (code, score) in enumerate(zip(codes, scores, strict=True), self.n_eval):
            self.log.write(Entry(self.points.to_json(code), score, stage, number, final=True))

    # The host's points. Each has a *place*: how many evaluations the run had counted before it.

    def catch_up(self, fits: Callable[[Entry], bool]) -> None:
        """Take in the log's new entries, and refuse any that has other outputs than ``fits``."""
        for entry in self.log.entries[self._n_indexed :]:
            if not fits(entry):
                raise misfit(self.log.name, entry.score, ADVICE)
            if entry.stage != CHECKS:
                self._by_point.add(entry)
            self._n_indexed += 1
            if entry in self._off_the_path:
                continue
            if entry.place is not None:
                self._by_place[entry.place].append(entry)
            elif entry.stage == GENERATIONS:
                self._unplaced[entry] = None

    def tries_of(self, point: HostPoint) -> list[Entry]:
        return up_to_a_success(self.log.believed(self._by_point.entries_at(point)))

    def tries_of_each(self, points: Sequence[HostPoint], first_place: int) -> list[list[Entry]]:
        """Return the tries of a batch's distinct points.

        Two individuals may differ only in what an evaluation then overwrote. If this batch paid
        for both, the same entries now fit both, and each is given its own again.
        """
        each = [self.log.believed(self._by_point.entries_at(point)) for point in points]
        rows_by_entry: defaultdict[Entry, list[int]] = defaultdict(list)
        for row, entries in enumerate(each):
            if entries and (entries[0].place or 0) >= first_place:
                rows_by_entry[entries[0]].append(row)
        for rows in rows_by_entry.values():
            entries = each[rows[0]]
            # They were paid for together if the first tries are as many, and lie in this batch.
            first_tries = [e for e in entries if (e.place or 0) < first_place + len(points)]
            if len(rows) > 1 and len(first_tries) > 1:
                in_order = sorted(entries, key=lambda entry: entry.number)
                for k, row in enumerate(rows):
                    each[row] = in_order[k :: len(rows)]
        return list(map(up_to_a_success, each))

    def in_places(self, places: range) -> list[Entry]:
        """Return the evaluations that the run has made in these places, checks too."""
        return self.log.believed(each for place in places for each in self._by_place.get(place, ()))

    @property
    def next_place(self) -> int:
        """The first place after all that are logged."""
        return max(self._by_place, default=-1) + 1

    def retry_if_hopeless(self, first_points: Sequence[HostPoint]) -> None:
        """Forget the failures if the log has nothing else, since their cause may have passed."""
        has_values = any(entry.score.is_informative for entry in self.log.entries)
        if not has_values and all(map(self.tries_of, first_points)):
            self.forget_failures()

    def match(
        self, points: Sequence[HostPoint], places: range, most_tries: int
    ) -> tuple[dict[int, Entry], bool]:
        """Compare a batch with what the log has in its places.

        Return, by row, the entries whose points differ only by rounding; and whether the run has
        left the logged path.
        """
        # A log of format 2 has no places, so its entries are expected in their order.
        expected = self.log.believed(islice(self._unplaced, most_tries)) + self.in_places(places)
        if not expected:
            return {}, False

        tries = list(map(self.tries_of, points))
        claimed = {entry for each in tries for entry in each}
        unknown = {row: points[row] for row, each in enumerate(tries) if not each}
        unclaimed = [each for each in expected if each not in claimed and each.stage != CHECKS]
        matches = rounded_differently(unknown, unclaimed)
        for row, entry in matches.items():
            claimed.update(self.tries_of(points[row].as_in(entry)))
        for entry in claimed:
            self._unplaced.pop(entry, None)
        return matches, len(matches) < len(unknown) and not claimed.issuperset(unclaimed)

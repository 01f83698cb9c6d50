"""A log that has been read, and that can be added to."""

from __future__ import annotations

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import counted, warn
from .._scores import Known
from . import records
from .as_json import to_json
from .lines import LineFile, LineList, Lines
from .points import PointFormat
from .records import (
    CHECKS,
    DAMAGE,
    Asked,
    Entry,
    FinishedStart,
    FirstBatch,
    Note,
    Opening,
    ProblemName,
    RepairAnswer,
    Traceback,
    Void,
)
from .signature import ProblemSignature

ADVICE = "Choose another path."
_SECONDS_TO_WAIT = 60
"""For the lock of a shared log. Another job may be telling its result."""
_BEFORE_THE_FIRST_SIGN = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
"""Byte-order marks and white space."""


@dataclass(eq=False)
class Section:
    """The line that opens a start or takes one up again, and the start's lines after it."""

    opening: Opening
    first: int
    """How many evaluations the log held before."""
    entries: list[Entry] = field(default_factory=list)
    host_entries: list[Entry] = field(default_factory=list)
    """Those of the host's batches: the generations, and a refined start's members."""
    is_closed: bool = False
    """Whether a run without this start has begun since."""
    repairs: dict[str, RepairAnswer] = field(default_factory=dict)
    asked: list[Any] = field(default_factory=list)
    asked_digest: str | None = None
    """Format 1 kept only this of a round that was handed out."""
    finished: list[FinishedStart] = field(default_factory=list)


def is_log(path: Path) -> bool:
    """Tell whether a file begins as JSON does, or is empty. A table does neither."""
    with path.open("rb") as file:
        beginning = file.read(200).lstrip(_BEFORE_THE_FIRST_SIGN)
    return beginning[:1] in (b"", b"{")


class Log:
    """All that a log holds. Opening it writes nothing, and a file that it refuses stays as it was.

    ``source`` is a path, or `Lines`. A ``shared`` log has writers in several processes, which
    take turns.

    Attributes
    ----------
    signature
        What the file says that its scores are about.
    entries
        Every evaluation, in the order in which they finished.
    sections
        The starts. The first section is for evaluations whose opening line was deleted.
    """

    def __init__(self, source: Any, *, write: bool = False, shared: bool = False) -> None:
        self._file: LineFile | LineList
        if isinstance(source, Lines):
            self._file = LineList(source)
        else:
            patience = _SECONDS_TO_WAIT if shared else 0
            with in_bulk():
                self._file = LineFile(source, records.FORMAT, write=write, patience=patience)
        self._is_shared = shared
        self.path = self._file.path
        self.name = f"The log {self.path}"

        self.signature = ProblemSignature()
        self.entries: list[Entry] = []
        self.sections = [Section(Opening(None, None, None, None), first=0)]
        self.first_batches: list[FirstBatch] = []
        self._void: set[Entry] = set()
        self._kinds_of_failure: set[str] = set()
        self._unwritten: list[Note] = []
        self._unloggable_outputs: set[str] = set()
        try:
            with in_bulk():
                self._read()
        except BaseException:
            self.close()
            raise

    def _read(self) -> None:
        line_number = 1
        try:
            self.signature = records.signature_in(self._file.header)
            for line_number, line in self._file.take_entries():
                section = self.sections[-1]
                record = records.record_in(line, line_number, len(section.entries))
                if isinstance(record, Entry):
                    self._add_entry(record)
                    if records.is_of_format_1(line):  # a round's results came all at once
                        section.asked_digest = None
                else:
                    self._add_note(record)
        except DAMAGE:
            raise self.damaged(line_number) from None

    def _add_entry(self, entry: Entry) -> None:
        self.entries.append(entry)
        section = self.sections[-1]
        if entry.is_of_a_start:
            section.entries.append(entry)
        elif not section.is_closed:
            section.host_entries.append(entry)

    def _add_note(self, note: Note) -> None:
        section = self.sections[-1]
        match note:
            case Opening():
                self.sections.append(Section(note, first=len(self.entries)))
            case RepairAnswer():
                section.repairs[note.point_digest] = note
            case Asked():
                section.asked += note.points
                section.asked_digest = note.digest or section.asked_digest
            case FinishedStart():
                section.finished.append(note)
            case ProblemName():
                self.signature = self.signature._replace(problem=note.name)
            case FirstBatch():
                self.first_batches.append(note)
                section.is_closed = True
            case Traceback():
                self._kinds_of_failure.add(note.kind)
            case Void():
                self._make_void(note)

    def _make_void(self, void: Void) -> None:
        failures = [entry for entry in self.believed(self.entries) if entry.score.failed]
        voided = {entry for entry in failures if void.names is None or entry.name in void.names}
        self._void |= voided
        # A start that finished with those failures has to search again.
        starts = [each.opening for each in self.sections if not voided.isdisjoint(each.entries)]
        seeds = [opening.seed for opening in starts]
        for section in self.sections:
            if section.opening.seed in seeds:
                section.finished.clear()

    def note_traceback(self, traceback: Traceback) -> None:
        if traceback.kind not in self._kinds_of_failure:
            self.note(traceback)
            self.flush()

    def is_void(self, entry: Entry) -> bool:
        return entry in self._void

    def believed(self, entries: Iterable[Entry]) -> list[Entry]:
        """Return the entries without the failures that have been declared void."""
        return [entry for entry in entries if entry not in self._void]

    @property
    def changes_variables(self) -> bool:
        """Whether the program makes a start's variables into other genes."""
        return any(entry.seen is not None for entry in self.entries)

    def in_the_starts_variables(self, entries: list[Entry]) -> list[Entry]:
        """Return the entries without those of the generations, if these have other genes."""
        if self.changes_variables:
            return [entry for entry in entries if entry.is_of_a_start]
        return entries

    def as_history(self, entries: Iterable[Entry], points: PointFormat) -> list[Known]:
        """Return the entries that say something about their points, as known points.

        A host's point that is not made of the start's variables gets NaN for its code.
        """
        history = []
        for entry in self.in_the_starts_variables(self.believed(entries)):
            if entry.score.shared or entry.stage == CHECKS:
                continue
            try:
                code = np.array(points.from_json(entry.x))
            except DAMAGE:
                if entry.is_of_a_start:
                    raise self.damaged(entry.line) from None
                code = np.full(points.n_variables, np.nan)
            history.append(Known(code, entry.score))
        return history

    def damaged(self, line_number: int) -> ValueError:
        if line_number == 1 and isinstance(self._file, LineFile):
            return self._file.damaged_header()
        return ValueError(
            f"Line {line_number} of the log {self.path} is damaged. Delete that line, and at most "
            "its evaluation is made again."
        )

    def claim(self, signature: ProblemSignature, *, exactly: bool) -> None:
        """Refuse a log that is about another problem, and otherwise write about this one."""
        signature.require_same(self.signature, self.name, ADVICE, exactly=exactly)
        if self._file.header is None:
            self.signature = signature
        elif signature.problem and not self.signature.problem:
            self.note(ProblemName(signature.problem))

    def note(self, note: Note) -> None:
        """Add a record that is worth writing only once something is paid for."""
        self._add_note(note)
        self._unwritten.append(note)

    def take_back(self, opening: Opening) -> None:
        """Drop an opening if it is the last note, and is not written yet."""
        if self._unwritten and self._unwritten[-1] is opening:
            self._unwritten.pop()
            self.sections.pop()

    def prepare_to_write(self) -> None:
        """Prove that the file can be written, before an evaluation is paid for.

        A shared log is left alone, since it is written only once its points are asked for.
        """
        if not self._is_shared:
            self.flush()

    def flush(self) -> None:
        """Write what was noted."""
        self._file.lock()
        if self._file.header is None:
            self._file.begin(records.header_of(self.signature))
        if self._unwritten:
            self._file.append(*(note.to_line() for note in self._unwritten))
            self._unwritten = []

    def write(self, entry: Entry) -> None:
        self._file.append(entry.to_line(self._loggable(entry.score.extra)))
        self._add_entry(entry)

    def _loggable(self, extra: dict[str, Any] | None) -> dict[str, Any] | None:
        """Return other outputs as JSON. One that JSON cannot hold is left out, with a warning."""
        if not extra:
            return None
        loggable = {}
        for name, value in extra.items():
            try:
                if not isinstance(name, str) and str(name) in extra:
                    raise TypeError("another output's name prints alike")
                loggable[str(name)] = to_json(value)
            except (TypeError, RecursionError) as error:
                if name not in self._unloggable_outputs:
                    self._unloggable_outputs.add(name)
                    warn(
                        f"The output {name!r} cannot be logged ({error}), so members that come "
                        "from the log will lack it. Use numbers, text, arrays, lists or dicts."
                    )
        return loggable

    def require_room(self, n_bytes: int) -> None:
        self._file.require_room(n_bytes)

    def summary(self) -> str:
        """Say what the log holds, and how to go on from it."""
        n_held = len(self.believed(self.entries))
        held = counted(n_held, "evaluation")
        return f"{self.name} holds {held}. Run the same program again to resume from there."

    @property
    def is_outdated(self) -> bool:
        """Whether somebody else has written to the file since it was read."""
        return self._file.changed

    def lock_again(self) -> None:
        """Become the one writer again after `release`, unless there is no file yet."""
        if self._file.header is not None:
            self._file.lock_if_writable()

    def release(self) -> None:
        """Let others write, without waiting for the disk."""
        self._file.release()

    def close(self) -> None:
        """Put all that was written on the disk, and let others write."""
        self._file.close()


@contextmanager
def in_bulk() -> Iterator[None]:
    """Pause the garbage collector while a log's objects are made.

    None of them is garbage, but it would go through all of them again and again. Reading a large
    log would then take twice as long.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()

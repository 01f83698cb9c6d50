"""Logs as a report."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from .._log.log import Log
from .._log.records import GENERATIONS
from .._scores import Scores, Widths
from .report import IN_GENES, LACKS_CONSTRAINTS, Report, kept_outputs, points_as_array, report_of

Path = str | os.PathLike[str]
_ADVICE = "Read each of these logs by itself."


def read_log(path: Path | Iterable[Path]) -> Report:
    """Return every evaluation in a log as a `Report`, in the order in which they finished.

    It needs no problem, and may be called while the run goes on. Give a list of paths to get one
    report of several logs of the same problem, as after a change of bounds. An option of a
    `Choice` that is no number or text is given as the text that the log has for it.

    Examples
    --------
    >>> from popinit_plugins import Opposition, initialize, read_log
    >>> start = initialize(Opposition(), [(0, 1)], 5, objective=sum, log="example.jsonl")
    >>> report = read_log("example.jsonl")
    >>> report.n_eval, bool(report.X[report.front] == start.best)
    (10, True)
    """
    logs = _open_all(path)
    entries = [entry for log in logs for entry in log.entries]
    each_score = [entry.score for entry in entries]
    scores = Scores.collect(range(len(entries)), each_score, _widths_in(logs))

    subject = _subject_of(logs)
    has_generations = not all(entry.is_of_a_start for entry in entries)
    if has_generations and any(log.changes_variables for log in logs):
        subject[IN_GENES] = True
    points = [entry.evaluated if has_generations else entry.x for entry in entries]
    if any(isinstance(x, dict) for x in points):
        points = [_with_names(x, subject["variables"] or {}) for x in points]
    X = points_as_array(points, len(subject["variables"] or ()))

    notes = []
    n_unconstrained = sum(not score.failed and len(score.G) == 0 for score in each_score)
    if scores.G.shape[1] > 0 and n_unconstrained:
        subject[LACKS_CONSTRAINTS] = True
        notes.append(f"{n_unconstrained:,} have no constraint values, and so are not on the front")

    outputs = []
    for log in logs:
        outputs += [kept_outputs(entry.score, is_void=log.is_void(entry)) for entry in log.entries]
    return report_of(
        _title_of(logs),
        scores,
        each_score,
        [entry.stage for entry in entries],
        X=X,
        notes=tuple(notes),
        _kept=(X, scores.F, scores.G, scores.H, outputs),
        _subject=subject,
    )


def _with_names(x: Any, names: Collection[str]) -> Any:
    """Give a list individual the names that its start had for the variables."""
    if isinstance(x, list) and len(x) == len(names):
        return dict(zip(names, x, strict=True))
    return x


def _open_all(paths: Any) -> list[Log]:
    """Open each file once, and refuse logs of different problems."""
    if isinstance(paths, (str, bytes)) or not isinstance(paths, Iterable):
        paths = [paths]
    logs_by_file = {}
    for path in paths:
        log = Log(path)
        logs_by_file[os.path.realpath(log.path)] = log
    logs = list(logs_by_file.values())
    if not logs:
        raise ValueError("read_log needs the path of a log, or a list of them, got none.")
    for k, log in enumerate(logs):
        for earlier in logs[:k]:
            if earlier.entries and log.entries:
                earlier.signature.require_same(log.signature, log.name, _ADVICE, exactly=False)
    return logs


def _subject_of(logs: Sequence[Log]) -> dict[str, Any]:
    """Return the signature of the logs. The latest one that has a field gives it."""
    subject = logs[0].signature._asdict()
    for log in logs[1:]:
        subject |= {name: value for name, value in log.signature._asdict().items() if value}
    return subject


def _widths_in(logs: Sequence[Log]) -> Widths:
    widths = Widths()
    for log in logs:
        own_widths = _widths_of(log)
        for known, own in zip(widths, own_widths, strict=True):
            if None not in (known, own) and known != own:
                raise ValueError(
                    f"{log.name} has other numbers of objectives or constraints than the logs "
                    f"before it. {_ADVICE}"
                )
        pairs = zip(widths, own_widths, strict=True)
        widths = Widths(*(own if known is None else known for known, own in pairs))
    return widths


def _widths_of(log: Log) -> Widths:
    """Return the widths of a log's scores. In DEAP, only a start's have constraint values."""
    widths = Widths()
    has_problem = log.signature.problem is not None
    for entry in sorted(log.entries, key=lambda entry: not entry.is_of_a_start):
        score = entry.score
        if not (has_problem or entry.is_of_a_start or len(score.G)):
            score = score._replace(G=[0] * (widths.G or 0))
        if not widths.fits(score):
            raise log.damaged(entry.line)
        widths = widths.including(score)
    return widths


def _title_of(logs: Sequence[Log]) -> str:
    labels = [section.opening.method for log in logs for section in log.sections]
    methods = dict.fromkeys(label for label in labels if label is not None)
    return ", ".join(methods) or f"The host's {GENERATIONS}"

"""A log as a report."""

from __future__ import annotations

import os

from .._evaluation.store import blank_out
from .._log.log import Log
from .._log.records import DAMAGE, GENERATIONS
from .._scores import Scores, Widths
from .report import IN_GENES, Report, points_as_array, report_of


def read_log(path: str | os.PathLike[str]) -> Report:
    """Every evaluation in a log, in the order in which they finished, as a `Report`.

    It needs no problem, and may be called while the run goes on. An option of a `Choice` that is
    no number or text is given as the text that the log has for it.

    Examples
    --------
    >>> from popinit_plugins import Opposition, initialize, read_log
    >>> start = initialize(Opposition(), [(0, 1)], 5, objective=sum, log="example.jsonl")
    >>> report = read_log("example.jsonl")
    >>> report.n_eval, bool(report.X[report.front] == start.best)
    (10, True)
    """
    log = Log(path)
    each_score = [entry.score for entry in log.entries]
    scores = Scores.collect(range(len(each_score)), each_score, _widths_in(log))
    for section in log.sections:
        for finished in section.finished:
            try:
                blank_out(scores, finished.remarks.penalties)
            except DAMAGE:
                raise log.damaged(finished.line) from None

    n_variables = len(log.signature.variables or ())
    has_generations = any(entry.stage == GENERATIONS for entry in log.entries)
    points = [entry.evaluated if has_generations else entry.x for entry in log.entries]
    X = points_as_array(points, n_variables)
    subject = log.signature._asdict()
    if has_generations and log.changes_variables:
        subject[IN_GENES] = True
    return report_of(
        _title_of(log),
        scores,
        each_score,
        [entry.stage for entry in log.entries],
        X=X,
        _kept=(X, scores.F, scores.G, scores.H, [score.extra for score in each_score]),
        _subject=subject,
    )


def _widths_in(log: Log) -> Widths:
    widths = Widths()
    for entry in log.entries:
        if not widths.fits(entry.score):
            raise log.damaged(entry.line)
        widths = widths.including(entry.score)
    return widths


def _title_of(log: Log) -> str:
    labels = [section.opening.method for section in log.sections]
    methods = dict.fromkeys(label for label in labels if label is not None)
    return ", ".join(methods) or f"The host's {GENERATIONS}"

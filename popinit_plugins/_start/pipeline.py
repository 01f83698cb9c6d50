"""The one path from a request to a population."""

from __future__ import annotations

from .attempt import Attempt, Outcome
from .known import read_history, read_include
from .request import Request
from .result import Start, start_of
from .resumption import Resumption


def run(request: Request) -> Outcome:
    """Make the population. Known solutions come first, then the method's points in order."""
    if request.options.log is not None:
        return Resumption(request).run()
    with Attempt(request, read_include(request), read_history(request), None) as attempt:
        members = attempt.search()
    return attempt.outcome(members)


def run_to_start(request: Request) -> Start:
    """Make the population, as plain arrays."""
    outcome = run(request)
    return start_of(request.space, outcome.codes, outcome.scores, outcome.report)

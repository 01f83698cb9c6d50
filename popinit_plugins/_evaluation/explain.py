"""The error with which a failed evaluation ends a start or a run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from .._checks import add_note
from .._runners import Failure
from .objective import Objective

_SKIP_ADVICE = 'Pass on_error="skip" to get past such points, or retries= to try them again.'
_POOL_ADVICE = (
    "Pass workers= a number, and timeout=, in place of a pool of your own. A worker "
    "that crashes or hangs is then replaced, and only its point fails."
)
_MOST_POINTS_NAMED = 8
_ERRORS_OF_THE_CALL = (TypeError, IndexError, AttributeError)
"""Errors that, before anything has worked, are more likely due to the call than to the point."""


def explained(
    failures: Mapping[int, Failure],
    unanswered: Sequence[int],
    shown: Callable[[int], str],
    *,
    who: str,
    objective: Objective,
    has_worked: bool,
) -> BaseException:
    """Return the error to raise for the failures of some rows, with a note that names the point.

    ``unanswered`` has the rows without a result, and ``shown`` gives a row's point as text.
    """
    for failure in failures.values():
        if failure.interrupted:
            interruption = KeyboardInterrupt("An evaluation was interrupted.")
            interruption.__cause__ = failure.error
            return interruption

    for failure in failures.values():
        if failure.of_pool:
            first_in_line = ", ".join(map(shown, unanswered[:_MOST_POINTS_NAMED]))
            note = (
                f"{who} was evaluating {len(unanswered):,} points when its pool or map failed. "
                f"The first in line were {first_in_line}. {_POOL_ADVICE}"
            )
            add_note(failure.error, note)
            return failure.error

    row = min(failures)
    failure = failures[row]
    what = f"the point {shown(row)}"
    if failure.n_points > 1:
        what = f"a batch of {failure.n_points:,} points, which begins with {what}"
    advice = _advice(failure, objective, has_worked)
    add_note(failure.error, f"{who} was evaluating {what}. {advice}")
    return failure.error


def _advice(failure: Failure, objective: Objective, has_worked: bool) -> str:
    hint = objective.hint(failure, has_worked)
    if not hint:
        return _SKIP_ADVICE
    if isinstance(failure.error, _ERRORS_OF_THE_CALL) and not has_worked:
        return hint
    return f"{_SKIP_ADVICE} {hint}"

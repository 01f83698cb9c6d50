"""What the user is told of failed evaluations: the warnings, and the errors that end a run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from .._checks import add_note, warn
from .._runners import Failure, Runner
from .objective import Objective
from .options import Options
from .watch import AllFailed

_SKIP_ADVICE = 'Pass on_error="skip" to get past such points, or retries= to try them again.'
_SCALE_ADVICE = (
    "In the generations such a point gets 1e100. If your selection takes a scale from the members, "
    "as selRoulette does, pass failure_value=."
)
_MOST_POINTS_NAMED = 8
_ERRORS_OF_THE_CALL = (TypeError, IndexError, AttributeError)
"""Errors that, before anything has worked, are more likely due to the call than to the point."""


def warn_of_first_failure(failure: Failure, point: str, hint: str, options: Options) -> None:
    if options.whole_run and options.failure_value is None:
        hint = f"{hint} {_SCALE_ADVICE}".strip()
    warn(
        f"An evaluation failed at the point {point}. The run goes on, and further failures of "
        f"this kind are only counted. {hint}".strip()
        + f"\n{failure.report}"
    )


def warn_of_lost_state() -> None:
    warn(
        "The problem changed itself during an evaluation. It runs on a copy, as timeout= and "
        "threads require, so such changes are lost, and a counter begins again. Name files by "
        "the point or with tempfile, and return what you want to keep as an output."
    )


def hopeless_error(failure: Failure, n_errors: int, objective: Objective) -> AllFailed:
    hint = objective.hint(failure, False) or (
        "If the program is right and most points do fail, return NaN for those, or give a point "
        "that works as include=."
    )
    error = AllFailed(
        f"All {n_errors:,} evaluations failed with the same error ({failure.text}), so the run has "
        f"stopped. They are tried again when you run it again. {hint} The first failure:\n"
        f"{failure.report}"
    )
    error.__cause__ = failure.error
    return error


def outage_error(failure: Failure, n_errors: int, *, has_log: bool) -> BaseException:
    if has_log:
        advice = "Once the cause is mended, the same program tries those points again."
    else:
        advice = "With log=, the same program could go on from here."
    add_note(
        failure.error,
        "This looks like an outage, so the run has stopped: a point that worked before now fails "
        f"too. The last {n_errors:,} failures are not held against their points. {advice}",
    )
    return failure.error


def fatal_error(
    failures: Mapping[int, Failure],
    unanswered: Sequence[int],
    shown: Callable[[int], str],
    *,
    who: str,
    objective: Objective,
    runner: Runner,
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
                f"The first in line were {first_in_line}. {runner.advice}"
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
    if isinstance(failure.error, SystemExit):  # Python prints neither a traceback nor notes for it
        warn(f"{who} ends, since the evaluation of {what} called sys.exit. {advice}")
    return failure.error


def _advice(failure: Failure, objective: Objective, has_worked: bool) -> str:
    hint = objective.hint(failure, has_worked)
    if not hint:
        return _SKIP_ADVICE
    if isinstance(failure.error, _ERRORS_OF_THE_CALL) and not has_worked:
        return hint
    return f"{_SKIP_ADVICE} {hint}"

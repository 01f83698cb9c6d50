"""Telling bad points from a broken program and from an outage.

A lost licence or a full disk fails every call. So after a long streak of errors, a point that has
worked before is evaluated again. If it still works, the failures are real.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .._checks import warn
from .._log.records import Entry
from .._runners import Failure, Runner
from .._scores import Score
from .objective import Objective

_LONG_STREAK = 10
_CHANCE_OF_A_LONG_STREAK = 1e-5
_SHORTEST_BATCH = 2
_CHANCE_OF_A_WHOLE_BATCH = 1e-3
"""Where failures are common, a streak must also be this unlikely before it is checked."""
_LEAST_POPULATION = 5
_STREAK_OF_NAN = 30
_MOST_KINDS = 10
"""Kinds of failure that get a warning."""


class AllFailed(ValueError):
    """No evaluation gave anything to go on."""


class Reference(NamedTuple):
    """A point that has worked, with all that it takes to evaluate it again."""

    objective: Objective
    runner: Runner
    batch_of_one: Any
    entry: Entry


class _Suspect(NamedTuple):
    """An error that may yet turn out to be part of an outage."""

    entry: Entry
    n_successes: float
    """The calls that had returned before it arrived."""


class FailureWatch:
    """Follows the failures of a run, or of a start by itself.

    Results are seen twice. `note_arrival` hears of each as it comes. `review` goes through them in
    the order asked, so that the same checks are made however many workers there are.

    Attributes
    ----------
    has_worked
        Whether any evaluation has given values.
    reference
        The point with which to check for an outage.
    first_failure
        The first error of this run.
    voided
        The scores of the errors that turned out to be an outage.
    """

    def __init__(self) -> None:
        self.has_worked = False
        self.reference: Reference | None = None
        self.first_failure: Failure | None = None
        self.voided: list[Score] = []
        self._population = 0
        self._kinds: set[str] = set()
        self._has_returned = False
        self._n_arrived_errors = 0
        self._n_arrived_nan = 0
        self._suspects: list[_Suspect] = []
        self._n_arrived_successes = 0
        self._streak = 0
        self._n_reviewed = 0
        self._n_reviewed_errors = 0
        self._patience = 1

    def expect_population(self, size: int) -> None:
        if not self._population:
            self._population = max(size, _LEAST_POPULATION)

    def note_success(self) -> None:
        self.has_worked = True
        self._has_returned = True

    def remember(self, reference: Reference) -> None:
        self.reference = reference

    def is_new_kind(self, failure: Failure) -> bool:
        """Note a failure, and tell whether it is the first of its kind."""
        if self.first_failure is None:
            self.first_failure = failure
        if len(self._kinds) >= _MOST_KINDS or failure.kind in self._kinds:
            return False
        self._kinds.add(failure.kind)
        return True

    def note_arrival(self, entry: Entry) -> None:
        """Hear of a result that has just been paid for."""
        score = entry.score
        if score.error is not None:
            self._suspects.append(_Suspect(entry, self._n_arrived_successes))
            self._n_arrived_errors += entry.final
            return
        self._has_returned = True
        self._n_arrived_successes += 1
        self._n_arrived_errors = 0
        if not score.failed or score.infeasible:
            self._n_arrived_nan = 0
            return
        if not entry.final:
            return
        self._n_arrived_nan += 1
        if self._n_arrived_nan == _STREAK_OF_NAN and self.has_worked:
            warn(
                f"The last {_STREAK_OF_NAN} evaluations have all given NaN. If the simulator is "
                "down, stop the run, and resume it with retry_failed=True once it is back."
            )

    def review(self, entry: Entry) -> None:
        """Take in the next result in the order asked, whether it is new or logged."""
        self._n_reviewed += 1
        if entry.score.error is None:
            self._streak = 0
        elif entry.final:
            self._n_reviewed_errors += 1
            self._streak += 1

    def close_batch(self, n_workers: int) -> None:
        """Forget the errors that came before the present streak, and have proved to be real.

        When an outage begins, the other workers may still finish the calls that they had begun.
        So an error is real only once more calls have returned after it than those can explain.
        """
        final_places = [k for k, suspect in enumerate(self._suspects) if suspect.entry.final]
        n_real = len(final_places) - self._streak
        n_before_streak = 0
        if self._streak == 0:
            n_before_streak = len(self._suspects)
        elif n_real > 0:
            n_before_streak = final_places[n_real - 1] + 1

        before_streak = self._suspects[:n_before_streak]
        self._suspects[:n_before_streak] = [
            suspect
            for suspect in before_streak
            if self._n_arrived_successes - suspect.n_successes < n_workers
        ]

    @property
    def _is_fruitless(self) -> bool:
        """Whether all evaluations so far have raised the same error."""
        return not self._has_returned and len(self._kinds) == 1

    @property
    def should_look_elsewhere(self) -> bool:
        """Whether a population's worth has failed. A design's first points may share a corner."""
        return self._is_fruitless and self._n_arrived_errors >= self._population

    @property
    def is_hopeless(self) -> bool:
        return self._is_fruitless and self._n_arrived_errors >= 2 * self._population

    @property
    def should_pause(self) -> bool:
        """Whether to begin no more calls until the results so far have been reviewed."""
        if self._n_arrived_errors == 0:
            return False
        if self._is_fruitless:
            return self._n_arrived_errors == self._population or self.is_hopeless
        return self.reference is not None and self._n_arrived_errors >= self._long_streak()

    def is_check_due(self, whole_batch: int | None) -> bool:
        """``whole_batch`` is the size of a batch that the host is about to be handed."""
        if self.reference is None or self._streak == 0:
            return False
        if self._streak >= self._long_streak():
            return True
        shortest = self._unlikely_streak(_SHORTEST_BATCH, _CHANCE_OF_A_WHOLE_BATCH)
        return whole_batch is not None and self._streak >= max(whole_batch, shortest)

    def _long_streak(self) -> int:
        return self._unlikely_streak(_LONG_STREAK, _CHANCE_OF_A_LONG_STREAK)

    def _unlikely_streak(self, shortest: int, chance: float) -> int:
        n_errors_before = self._n_reviewed_errors - self._streak
        n_before = self._n_reviewed - self._streak
        rate = (n_errors_before + 0.1) / (n_before + 10)
        return max(shortest * self._patience, math.ceil(math.log(chance) / math.log(rate)))

    def confirm_failures(self) -> None:
        """The reference still works, so the next check needs a longer streak."""
        self._streak = 0
        self._n_arrived_errors = 0
        self._patience *= 2
        self._suspects = [_Suspect(suspect.entry, -math.inf) for suspect in self._suspects]

    def take_outage(self) -> list[Entry]:
        """Return the errors that may be due to an outage, and begin anew."""
        errors = [suspect.entry for suspect in self._suspects]
        self.voided += [entry.score for entry in errors]
        self._suspects = []
        self._streak = 0
        self._n_arrived_errors = 0
        return errors

"""The record of a finished start, from which the same call gets its members without a search."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._checks import warn
from .._evaluation.generators import PYTHONS, global_states, set_global_state
from .._evaluation.store import MAX_KEPT_VALUES
from .._log.as_json import digest, to_json
from .._log.records import DAMAGE, FinishedStart, GlobalMove
from .._log.run import RunRecord
from .._scores import Known
from .._space import Points, key_of
from .._space.values import in_space
from .attempt import Attempt
from .members import Member
from .request import Request

_MORE_TIME = 1.1
"""A time limit is another if it is so many times longer. A host's own set-up takes a little off."""


class Finish:
    """Records and recalls the end of one call. Make it before the start draws a random number."""

    def __init__(
        self,
        request: Request,
        include: Sequence[Known],
        history: Sequence[Known],
        related: Points,
        record: RunRecord,
    ) -> None:
        self._request = request
        self._record = record
        foreign_history = [known for known in history if key_of(known.code) not in record.keys]
        self._known_digests = [_digest_of(include), _digest_of(foreign_history)]
        if len(related):  # without any, the digest is that of earlier releases
            self._known_digests.append(digest(related.tobytes()))
        self._call_digest = self._digest_with(request.method.label, request.options.skip_errors)
        limits = request.limits
        counts = [float(limits.evaluations), float(limits.planned), float(limits.target)]
        self._limits_digest = digest(counts)
        self._globals_before = [digest(to_json(state)) for state in global_states()]

    def _digest_with(self, label: str | None, skips_errors: bool) -> str:
        request = self._request
        call = [label, int(request.n), skips_errors, bool(request.distinct_scores)]
        return digest([*call, request.accepts is not None, *self._known_digests])

    def _is_this_call(self, finished: FinishedStart, *, in_any_options: bool) -> bool:
        """Tell whether a finish is this call's, but perhaps for ``on_error`` or Sweep's options."""
        labels: set[str | None] = {self._request.method.label}
        if in_any_options:
            labels |= {opening.method for opening in self._record.openings}
        digests = {self._digest_with(label, skips) for label in labels for skips in (False, True)}
        return finished.call_digest in digests

    @property
    def has_taken_another_runs_start(self) -> bool:
        """Whether the finish of a release that noted no size shows its start to be another's."""
        older = self._record.older_finishes()
        return bool(older) and not any(self._is_this_call(f, in_any_options=True) for f in older)

    def write(self, attempt: Attempt, members: Sequence[Member]) -> None:
        """Write that the start has finished, unless its members would make too long a line."""
        request = self._request
        record = self._record
        n_values = len(members) * len(request.space.variables)
        if 0 < n_values <= MAX_KEPT_VALUES:
            finished = FinishedStart(
                call_digest=self._call_digest,
                limits_digest=self._limits_digest,
                n_eval=record.n_eval,
                seconds=float(request.limits.seconds),
                members=[record.points.to_json(member.code) for member in members],
                scored=[i for i, member in enumerate(members) if attempt.has_score(member)],
                topped_up=[i for i, member in enumerate(members) if member.topped_up],
                generator_state=request.rng.bit_generator.state,
                global_moves=self._global_moves(),
                remarks=attempt.remarks(),
            )
            record.log.note(finished)
        record.log.flush()

    def _global_moves(self) -> list[GlobalMove]:
        moves = []
        for which, state in enumerate(global_states()):
            before = self._globals_before[which]
            has_moved = digest(to_json(state)) != before
            if has_moved or self._request.options.logs_whole_run:
                moves.append(GlobalMove(which, before, state))
        return moves

    def _is_the_hosts(self, generator: int) -> bool:
        return generator == PYTHONS and self._request.host_is_global

    def recall(self, attempt: Attempt) -> list[Member]:
        """Return the members, if this call has finished before and they satisfy today's repair."""
        record = self._record
        serves = self._keeps_the_generations if self._has_generations else self._is_just_the_same
        finished = next(filter(serves, record.finishes()), None)
        if finished is None:
            return []
        try:
            logged_codes = np.array([record.points.from_json(x) for x in finished.members])
            logged_codes = record.as_logged(logged_codes)
            codes, is_inside = in_space(self._request.space, logged_codes)
            scored_codes = codes[finished.scored]
            topped_up = set(finished.topped_up)
        except DAMAGE:
            raise record.log.damaged(finished.line) from None
        if not (is_inside.all() and attempt.satisfy_repair(codes)):
            return []

        try:
            self._move_generators(finished)
        except DAMAGE:
            raise record.log.damaged(finished.line) from None
        attempt.restore(scored_codes, finished.remarks)
        return [Member(key_of(code), code, i in topped_up) for i, code in enumerate(codes)]

    @property
    def _has_generations(self) -> bool:
        """Whether the log has generations after this start, which another start would give up."""
        record = self._record
        finishes = record.finishes()
        if not (finishes and self._request.options.logs_whole_run):
            return False
        last = finishes[0]
        if last.call_digest == self._call_digest:
            return record.n_in_generations > 0
        # A run may have failed among its first members, and now skips errors to replace those.
        n_unscored = len(last.members) - len(last.scored)
        return record.n_in_generations > n_unscored

    def _has_same_limits(self, finished: FinishedStart) -> bool:
        has_more_time = self._request.limits.seconds > _MORE_TIME * finished.seconds
        return finished.limits_digest == self._limits_digest and not has_more_time

    def _is_just_the_same(self, finished: FinishedStart) -> bool:
        """Without generations nothing is lost by a search, so only the very same call skips it."""
        return finished.call_digest == self._call_digest and self._has_same_limits(finished)

    def _lacks_a_line(self, finished: FinishedStart) -> bool:
        """Tell whether a replay must make up the count of evaluations, which the host goes by."""
        is_repeatable = self._is_just_the_same(finished) and self._request.limits.seconds == np.inf
        return is_repeatable and self._record.n_eval < finished.n_eval

    def _keeps_the_generations(self, finished: FinishedStart) -> bool:
        """A run keeps its start whatever the limits, unless new options let that search on."""
        if self._lacks_a_line(finished):
            return False
        if self._is_this_call(finished, in_any_options=False):
            return True
        request = self._request
        allowance = request.method.own_limits(request.space, request.n, request.limits).most
        may_search_on = allowance > self._record.n_held
        return self._is_this_call(finished, in_any_options=True) and not may_search_on

    @property
    def must_leave_generations(self) -> bool:
        """Whether a search, where `recall` has given nothing, leaves the generations' path."""
        return self._has_generations and not self._lacks_a_line(self._record.finishes()[0])

    def _move_generators(self, finished: FinishedStart) -> None:
        """Take the generators to where the start left them.

        A global one is moved only if it began alike, or if the generations are to be replayed too.
        """
        self._request.rng.bit_generator.state = finished.generator_state
        for which, digest_before, state_after in finished.global_moves:
            began_alike = digest_before == self._globals_before[which]
            if not (began_alike or self._request.options.logs_whole_run):
                continue
            if not began_alike and self._is_the_hosts(which):
                warn_of_another_seed(self._record)
            set_global_state(which, state_after)


def warn_of_another_seed(record: RunRecord) -> None:
    warn(
        f"{record.log.name} is from a run with another random.seed, or none, and that run is "
        "resumed. For a new run, choose another path."
    )


def _digest_of(points: Sequence[Known]) -> str:
    content = []
    for code, score, _ in points:
        parts = [code]
        if score is not None:
            parts += [score.F, score.G, score.H]
        content.append(np.hstack(parts).tobytes())
    return digest(b"".join(content))


def digest_of_points(points: Sequence[Known]) -> str:
    """Return what tells one ``include`` from another. A noisy score may differ in the same run."""
    return _digest_of([Known(known.code, None) for known in points])

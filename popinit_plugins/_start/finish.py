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
from .._space import key_of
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
        record: RunRecord,
    ) -> None:
        self._request = request
        self._record = record
        foreign_history = [known for known in history if key_of(known.code) not in record.keys]
        call = [
            request.method.label,
            int(request.n),
            bool(request.options.skip_errors),
            bool(request.distinct_scores),
            request.accepts is not None,
            _digest_of(include),
            _digest_of(foreign_history),
        ]
        self._call_digest = digest(call)
        limits = request.limits
        counts = [float(limits.evaluations), float(limits.planned), float(limits.target)]
        self._limits_digest = digest(counts)
        self._globals_before = [digest(to_json(state)) for state in global_states()]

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
        finished = next(filter(self._serves, record.finishes()), None)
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

    def _serves(self, finished: FinishedStart) -> bool:
        """Tell whether a logged finish is the one that this call should come to."""
        if finished.call_digest != self._call_digest:
            return False
        limits = self._request.limits
        has_more_time = limits.seconds > _MORE_TIME * finished.seconds
        has_same_limits = finished.limits_digest == self._limits_digest and not has_more_time
        was_continued = self._record.log.was_continued(finished)
        if not (was_continued and self._request.options.logs_whole_run):
            return has_same_limits

        n_eval = self._record.n_eval
        if has_same_limits and limits.seconds == np.inf:
            return n_eval == finished.n_eval  # or a replay makes up the count that the host goes by
        return n_eval <= limits.most  # with another start, the logged generations would be lost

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
                warn(
                    f"{self._record.log.name} is from a run with another random.seed, or none, "
                    "and that run is resumed. For a new run, choose another path."
                )
            set_global_state(which, state_after)


def _digest_of(points: Sequence[Known]) -> str:
    content = []
    for code, score, _ in points:
        parts = [code]
        if score is not None:
            parts += [score.F, score.G, score.H]
        content.append(np.hstack(parts).tobytes())
    return digest(b"".join(content))

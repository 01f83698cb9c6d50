"""From a method's points to exactly n members: duplicates, top-up and failures."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._checks import warn
from .._evaluation.budget import BudgetedEvaluator
from .._evaluation.repair import Repairer, is_unrepaired
from .._evaluation.scorer import Scorer
from .._evaluation.watch import AllFailed, FailureWatch
from .._space import Points, Space, keys_of
from .request import Request

_FRUITLESS_DRAWS = 30
"""Batches of uniform points without a new one, after which a repaired space counts as used up."""
_LEAST_DRAW = 64
_SMALL_SPACE = 1024
"""A space of up to so many points, or four populations' worth, is gone through whole."""
_TRIES_A_MEMBER = 20
_EXTRA_TRIES = 100
"""Candidates that are tried before giving up, beside those for each member."""


class Member(NamedTuple):
    key: bytes
    code: Points
    topped_up: bool = False


def codes_of(members: Sequence[Member], space: Space) -> Points:
    return np.array([member.code for member in members]).reshape(-1, len(space.variables))


def candidates(
    request: Request, ready: Points, U: Points, repair: Repairer, seen: set[bytes]
) -> Iterator[Member]:
    """Yield distinct points: the codes ``ready``, the method's, and then uniform ones."""
    space = request.space
    rng = request.rng

    def unseen(codes: Points, *, topped_up: bool) -> Iterator[Member]:
        codes = codes[~is_unrepaired(codes)]
        for key, code in zip(keys_of(codes), codes, strict=True):
            if key not in seen:
                seen.add(key)
                yield Member(key, code, topped_up)

    yield from unseen(ready, topped_up=False)
    yield from unseen(repair(space.from_unit(U)), topped_up=False)

    every_point = space.every_point(at_most=max(4 * request.n, _SMALL_SPACE))
    if every_point is not None:
        yield from unseen(repair(rng.permutation(every_point)), topped_up=True)
        return
    n_fruitless = 0
    while n_fruitless < _FRUITLESS_DRAWS:
        n_seen = len(seen)
        uniform = rng.random((max(request.n, _LEAST_DRAW), space.d))
        yield from unseen(repair(space.from_unit(uniform)), topped_up=True)
        if len(seen) > n_seen:
            n_fruitless = 0
        else:
            n_fruitless += 1


class MemberSelection:
    """Takes candidates until there are ``n`` members. With a scorer, only ones that evaluate."""

    def __init__(
        self,
        request: Request,
        known: Iterable[Member],
        evaluator: BudgetedEvaluator,
        scorer: Scorer | None,
        watch: FailureWatch,
    ) -> None:
        self._watch = watch
        self._request = request
        self._evaluator = evaluator
        self._scorer = scorer
        self._store = evaluator.store
        self._members = list(known)
        self._n_failed_known = 0
        if scorer is not None:
            self._n_failed_known = int(scorer.score_known().failed.sum())
        self._objectives_seen: set[bytes] = set()
        # Candidates that become members only for want of better, in that order.
        self._tied: list[Member] = []
        self._failed: list[Member] = []
        self._unevaluated: list[Member] = []
        self.complaint: str | None = None
        """The warning that is due if these members are the final ones."""

    @property
    def _n_free(self) -> int:
        return self._request.n - len(self._members)

    @property
    def _all_failed(self) -> bool:
        return len(self._members) == self._n_failed_known

    def fill(self, stream: Iterator[Member]) -> list[Member]:
        """Return up to ``n`` members. There are fewer only if the space has no more points."""
        n = self._request.n
        scorer = self._scorer
        stream = itertools.islice(stream, _TRIES_A_MEMBER * n + _EXTRA_TRIES)
        while True:
            batch = list(itertools.islice(stream, self._n_free))
            if not batch:
                break
            if self._request.accepts is not None:
                batch = self._without_duplicates(batch)
            if scorer is None:
                self._members += batch
                continue
            self._members += self._sound(batch, scorer)
            if self._all_failed and scorer.n_eval >= n + _EXTRA_TRIES:
                break

        self._members += self._tied[: self._n_free]
        failed_members = self._best_first(self._failed)[: self._n_free]
        if scorer is not None:
            self._judge_failures(scorer, len(failed_members))
        return (self._members + failed_members + self._unevaluated)[:n]

    def _best_first(self, members: list[Member]) -> list[Member]:
        """Return those of the members that have scores, in the order of their scores."""
        ids = self._store.ids
        scored = [member for member in members if member.key in ids]
        scores = self._store.collect([ids[member.key] for member in scored])
        return [scored[i] for i in scores.ranking()]

    def _accepted(self, new: list[Member], old: list[Member]) -> list[Member]:
        """Return the new points that the host would not drop as duplicates."""
        assert self._request.accepts is not None
        space = self._request.space
        is_accepted = self._request.accepts(codes_of(new, space), codes_of(old, space))
        return list(itertools.compress(new, is_accepted))

    def _without_duplicates(self, batch: list[Member]) -> list[Member]:
        """Apply the host's test, which may drop either of a pair, but never to the best point."""
        accepted = self._accepted(batch, self._members)
        ranked = self._best_first(self._members + batch)
        seated_keys = {member.key for member in self._members + accepted}
        if not ranked or ranked[0].key in seated_keys:
            return accepted

        # The test has dropped the best point. Drop its twins instead, and go on in order of merit.
        best = ranked[0]
        self._members = [member for member in self._members if self._accepted([member], [best])]
        waiting_keys = {member.key for member in batch}
        accepted = []
        for member in ranked + batch:
            if member.key in waiting_keys:
                waiting_keys.remove(member.key)
                accepted += self._accepted([member], self._members + accepted)
        return accepted

    def _sound(self, batch: list[Member], scorer: Scorer) -> list[Member]:
        """Evaluate what the budget allows, and return the candidates that are fit to be members."""
        affordable = []
        room = self._evaluator.room
        for member in batch:
            if member.key in self._store.ids or self._evaluator.is_logged(member.key):
                affordable.append(member)
            elif room >= 1:
                affordable.append(member)
                room -= 1
            else:
                self._unevaluated.append(member)

        scores = scorer.score_codes(codes_of(affordable, self._request.space), "members")
        sound = []
        for member, failed, objectives in zip(
            affordable, scores.failed, keys_of(scores.F), strict=True
        ):
            if failed:
                self._failed.append(member)
            elif self._request.distinct_scores and objectives in self._objectives_seen:
                self._tied.append(member)
            else:
                sound.append(member)
            self._objectives_seen.add(objectives)
        return sound

    def _judge_failures(self, scorer: Scorer, n_failed_new: int) -> None:
        scores = self._store.scores
        n_failed = n_failed_new + self._n_failed_known
        has_learnt_nothing = scorer.n_eval > 0 and not any(s.is_informative for s in scores)
        if n_failed == 0 and not has_learnt_nothing:
            return
        reason = scorer.first_error() or "the objective gave NaN"
        # Where the constraints rule a point out, its objective need not have been computed.
        if self._all_failed and not any(score.infeasible for score in scores):
            hint = self._request.objective.hint(None, has_worked=False)
            failure = self._watch.first_failure
            if failure is not None:
                reason = f"\n{failure.report}"
            raise AllFailed(
                f"All {scorer.n_eval:,} evaluations failed, so there is no population. "
                f"{hint or 'Check the objective and the bounds.'} The first failure: {reason}"
            ) from (None if failure is None else failure.error)
        self.complaint = (
            f"{n_failed} of the {self._request.n} members failed to evaluate: they are known "
            f"solutions, or no replacement was found. The first failure: {reason}"
        )


def repeat_up_to(members: list[Member], n: int) -> list[Member]:
    """Return exactly ``n`` members, with a warning if some had to be repeated."""
    if not members:
        raise ValueError("The repair gave no finite point at all, so there is no population.")
    if len(members) < n:
        warn(
            f"The space has only {len(members)} distinct points (after any repair and duplicate "
            f"elimination), so the population of {n} holds repeats."
        )
    return list(itertools.islice(itertools.cycle(members), n))

"""The search: draw, climb while that gains, and hand over the best with some variety."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from .._checks import add_note, warn
from .._evaluation.limits import Limits
from .._evaluation.scorer import note_on_related
from .._scores import Score, Scores
from .._space import Points, keys_of
from .program import Candidate, Member, Program

_SHARE_OF_DRAWS = 0.3
_MOST_DRAWS = 3
"""In populations. More draws help trees, and take from the climb what helps lists."""
_PARENTS = 2
_PARENTS_ON_A_FRONT = 10
_ROUND = 6
_PATIENCE = 3
"""Populations' worth of mutants without a gain, after which the climb ends."""
_LEAST_GAIN = 0.1
"""A gain counts once it is this share of the gap between the best draw and the median one."""
_SHARE_OF_THE_BEST = 0.5
"""Of the members. The others are the best of the draws, which gives crossover something to mix."""
_FRUITLESS_TRIES = 200
"""Repeats in a row, after which a generator or mutation has nothing new to give."""


InStage = Callable[[str], AbstractContextManager[object]]
"""Tells a log which stage the evaluations of a block belong to."""


class Course(NamedTuple):
    """What decides which members a search asks for. A run keeps it, even if its limits change."""

    allowance: int
    """The evaluations by which the draws are sized."""
    climbs: bool
    workers: int


class Search:
    """One refined start for ``n`` members. It ends at ``limits``, and may climb if ``climbs``.

    Attributes
    ----------
    evaluated, stages
        Every candidate that was evaluated, in order; and beside it, its stage.
    notes
        Remarks for the report.
    """

    def __init__(
        self,
        program: Program,
        n: int,
        course: Course,
        limits: Limits,
        climbs: bool,
        in_stage: InStage = nullcontext,
    ) -> None:
        self._course = course
        self._in_stage = in_stage
        self._climbs = climbs and program.can_mutate
        self._program = program
        self._n = n
        self._limits = limits
        self._deadline = time.monotonic() + limits.seconds
        self._seen: set[Hashable] = set()
        self._best: list[Candidate] = []
        self._best_scores = _scores_of([])
        self.evaluated: list[Candidate] = []
        self.stages: list[str] = []
        self.notes: list[str] = []
        self.ran_out_of_time = False

    def run(
        self, known: Sequence[Candidate], history: Sequence[Candidate], related: Sequence[Candidate]
    ) -> list[Candidate]:
        """Return up to ``n`` distinct candidates, the known ones first.

        The ``related`` designs have no scores, and take the place of up to half of the draws.
        """
        known = [candidate for candidate in known if self._is_new(candidate.member)]
        history = [candidate for candidate in history if self._is_new(candidate.member)]
        n_draws = self._n_draws(known)
        related = [each for each in related[: n_draws // 2] if self._is_new(each.member)]
        fresh = self._draw(n_draws - len(related))
        draws = [*related, *fresh]
        if len(known) + len(draws) < self._n:
            warn(
                f"The generator gave only {len(draws)} distinct members, so the population of "
                f"{self._n} holds mutants or repeats. Check that it draws new random numbers for "
                "each member."
            )

        scored = [candidate for candidate in [*known, *history] if candidate.score is not None]
        self._keep_best(scored, _scores_of(scored))
        self._evaluate([each for each in known if each.score is None], "known solutions")
        self._evaluate(related, "related designs")
        for first in range(0, len(fresh), self._n):
            if first == 0 or not self._is_over():
                self._evaluate(fresh[first : first + self._n], "draws")
        self._note_related(related, fresh)
        if self._climbs and len(known) < self._n:
            self._climb()
        return self._members(known, draws)

    def _note_related(self, related: list[Candidate], fresh: list[Candidate]) -> None:
        tried = [each for each in related if each.score is not None]
        if tried:
            scores = _scores_of([*tried, *(each for each in fresh if each.score is not None)])
            have_helped = scores[: len(tried)].mostly_beat(scores[len(tried) :])
            self.notes.append(note_on_related(len(tried), have_helped))

    @property
    def _left(self) -> int:
        return int(self._limits.most) - len(self.evaluated)

    def _is_over(self) -> bool:
        if self._left <= 0:
            return True
        if time.monotonic() > self._deadline:
            self.ran_out_of_time = True
            return True
        if not self._best or self._limits.target == -math.inf:
            return False
        best = self._best_scores
        return bool(best.violation[0] == 0 and best.F[0].min() <= self._limits.target)

    def _n_draws(self, known: Sequence[Candidate]) -> int:
        n_places = self._n - len(known)
        if n_places == 0:
            return 0
        allowance = self._course.allowance - sum(candidate.score is None for candidate in known)
        if self._course.climbs and self._program.can_mutate:
            allowance = int(min(_SHARE_OF_DRAWS * allowance, _MOST_DRAWS * self._n))
        return max(n_places, allowance)

    def _is_new(self, member: Member) -> bool:
        key = self._program.key(member)
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def _draw(self, count: int) -> list[Candidate]:
        """Return ``count`` new candidates, or as many as the generator has."""
        draws: list[Candidate] = []
        n_repeats = 0
        while len(draws) < count and n_repeats < _FRUITLESS_TRIES:
            try:
                members = self._program.draw(self._n)
            except Exception as error:
                add_note(error, "The program's own generator raised this. Nothing was evaluated.")
                raise
            if not members:
                raise ValueError("The program's own generator gave no members.")
            for member in members:
                if len(draws) < count and self._is_new(member):
                    draws.append(Candidate(member))
                    n_repeats = 0
                else:
                    n_repeats += 1
        return draws

    def _evaluate(self, candidates: Sequence[Candidate], stage: str) -> None:
        """Evaluate as many of the candidates as the allowance permits."""
        candidates = candidates[: self._left]
        if not candidates:
            return
        with self._in_stage(stage):
            each_score = self._program.evaluate(_members_in(candidates))
        for candidate, score in zip(candidates, each_score, strict=True):
            candidate.score = score
            # The evaluation may have changed it, and a mutation that does nothing repeats that.
            self._seen.add(self._program.key(candidate.member))
        self.evaluated += candidates
        self.stages += [stage] * len(candidates)
        self._keep_best(candidates, _scores_of(candidates))

    def _keep_best(self, new: Sequence[Candidate], new_scores: Scores) -> None:
        # A new candidate goes before an old one with the same score, so a climb crosses plateaus.
        candidates = [*new, *self._best]
        scores = new_scores + self._best_scores
        is_informative = ~scores.failed | (scores.violation > 0)
        rows = [row for row in _varied_ranking(scores) if is_informative[row]]
        rows = rows[: max(self._n, _PARENTS_ON_A_FRONT)]
        self._best = [candidates[row] for row in rows]
        self._best_scores = scores[rows]

    def _climb(self) -> None:
        workers = self._course.workers
        round_size = workers * math.ceil(_ROUND / workers)
        patience = _PATIENCE * max(self._n, round_size)
        least_gain = _LEAST_GAIN * _gap_to_the_median(_scores_of(self.evaluated))
        at_last_gain = self._best_scores
        n_without_gain = 0
        while self._best and not self._is_over():
            if n_without_gain >= patience:
                self.notes.append("the climb ended when it no longer gained")
                return
            # A round ends where the first allowance did, so that a longer search repeats it.
            n_planned = self._course.allowance - len(self.evaluated)
            mutants = self._new_mutants(n_planned if 0 < n_planned < round_size else round_size)
            if not mutants:
                return
            self._evaluate(mutants, "climbing")
            if _extend_the_front(self._best_scores, at_last_gain, least_gain):
                at_last_gain = self._best_scores
                n_without_gain = 0
            else:
                n_without_gain += len(mutants)

    def _new_mutants(self, count: int) -> list[Candidate]:
        """Return up to ``count`` mutants of the best few that have not been seen."""
        parents = itertools.cycle(self._parents())
        mutants: list[Candidate] = []
        n_repeats = 0
        while len(mutants) < count and n_repeats < _FRUITLESS_TRIES:
            chosen = [parent.member for parent in itertools.islice(parents, count - len(mutants))]
            try:
                members = self._program.mutants(chosen)
            except Exception as error:
                warn(f"The mutation raised {error!r}, so the start does not climb any further.")
                return []
            for member in members:
                if self._is_new(member):
                    mutants.append(Candidate(member))
                    n_repeats = 0
                else:
                    n_repeats += 1
        if not mutants:
            self.notes.append("the climb ended when the mutation gave nothing new")
        return mutants

    def _parents(self) -> list[Candidate]:
        has_several_objectives = self._best_scores.F.shape[1] > 1
        if has_several_objectives:
            return self._best[:_PARENTS_ON_A_FRONT]
        return self._best[:_PARENTS]

    def _members(self, known: list[Candidate], draws: list[Candidate]) -> list[Candidate]:
        n_best = math.ceil(_SHARE_OF_THE_BEST * (self._n - len(known)))
        best = [candidate for candidate in self._best if candidate not in known]
        good_draws = [draw for draw in draws if draw.score and not draw.score.failed]
        mixture = _ranked(dict.fromkeys([*best[:n_best], *good_draws]))
        unevaluated = [draw for draw in draws if draw.score is None]
        in_order = [*known, *mixture, *best, *unevaluated, *self.evaluated]

        waiting = iter(dict.fromkeys(in_order))
        members: list[Candidate] = []
        while len(members) < self._n:
            batch = list(itertools.islice(waiting, self._n - len(members)))
            if not batch:
                break
            is_accepted = self._program.accepted(_members_in(batch), _members_in(members))
            members += itertools.compress(batch, is_accepted)
        return members


def _ranked(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Return scored candidates, best first."""
    candidates = list(candidates)
    return [candidates[row] for row in _varied_ranking(_scores_of(candidates))]


def _varied_ranking(scores: Scores) -> list[int]:
    """Return the rows from best to worst, but with one of each score before any second one."""
    keys = keys_of(np.column_stack([scores.F, scores.violation]))
    firsts: dict[bytes, int] = {}
    repeats = []
    for row in scores.ranking().tolist():
        if keys[row] in firsts:
            repeats.append(row)
        else:
            firsts[keys[row]] = row
    return [*firsts.values(), *repeats]


def _members_in(candidates: Sequence[Candidate]) -> list[Member]:
    return [candidate.member for candidate in candidates]


def _scores_of(candidates: Sequence[Candidate]) -> Scores:
    scores = [candidate.score or Score() for candidate in candidates]
    return Scores.collect(range(len(scores)), scores, None)


def _feasible_values(scores: Scores) -> Points:
    return scores.F[(scores.violation == 0) & np.isfinite(scores.F).all(axis=1)]


def _gap_to_the_median(scores: Scores) -> Points:
    """Return how far the best value of each objective is below the median."""
    F = _feasible_values(scores)
    if len(F) == 0:
        return np.zeros(1)
    return np.median(F, axis=0) - F.min(axis=0)


def _extend_the_front(new: Scores, old: Scores, least_gain: Points) -> bool:
    """Tell whether some new score is clearly better than each old one in at least one respect."""
    least_violation = old.violation.min()
    if least_violation > 0:
        return bool((new.violation < least_violation).any())
    to_beat = _feasible_values(old) - least_gain
    is_better = _feasible_values(new)[:, None] < to_beat[None]
    is_better_somewhere = np.asarray(is_better.any(axis=2))
    return bool(is_better_somewhere.all(axis=1).any())

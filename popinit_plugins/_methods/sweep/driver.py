"""The only code of Sweep that evaluates. It holds the archive and the budget, and runs the plan."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._evaluation.scorer import Scorer
from ..._scores import Scores
from ..._space import Indices, Points, Space
from . import plan
from .archive import Archive
from .budget import Budget
from .cloud import spare_points
from .outputs import Order, sure_penalties
from .protocol import Findings, Note, Situation
from .solvers.steps import Steps, Variations
from .survey import even_weights, find_foothold, survey

logger = logging.getLogger("popinit_plugins.sweep")

_BOUND_MARGIN = 1e-13
_IDLE_CALLS = 100
"""So many requests in a row for points that are all known mean that the space is used up."""
_NEAR_COPY = 2e-3
"""Of a run of points this close together, as finite differences are, the first is archived."""
_WHOLE_REQUEST = 10**5
"""Of a request with more numbers than this, only the best points are archived."""
_GROWTH = 1.2
"""Penalties are looked for whenever the archive has grown by this factor."""


def _bound_margin(space: Space, rng: np.random.Generator) -> Points:
    """Different for each variable, so that two of them are never exactly equal either."""
    least = _BOUND_MARGIN * (1 + rng.random(space.d))
    with np.errstate(all="ignore"):
        for end in (np.zeros(space.d), np.ones(space.d)):
            value = np.abs(space.from_unit(end[None])[0, space.free])
            least = np.fmax(least, 4 * np.spacing(value) / space.slopes(end))
    return np.where((least < 1e-3) & ~space.discrete, least, 0)  # a few floats are all needed


class Driver:
    """The search may spend ``usual`` evaluations in all, and ``most`` while it gains."""

    def __init__(
        self,
        space: Space,
        n: int,
        rng: np.random.Generator,
        scorer: Scorer,
        batch: int,
        usual: int,
        most: int,
    ) -> None:
        self._scorer, self._batch, self._archive = scorer, batch, Archive(space.d, n)
        self._budget = Budget(lambda: scorer.n_eval, usual, most, space.d, batch)
        self._idle_calls = self._looked_at = 0
        self._allowance, self._ended = most, False
        self._near_copies: list[Points] = []
        """Paid for, and so members of last resort."""
        margin = _bound_margin(space, rng)
        self.situation = Situation(space, n, rng, self._archive, self._budget, batch, margin)

    def resources(self, model: bool) -> plan.Resources:
        n_obj, *others = self._scorer.widths
        constrained = None if None in others and not any(others) else any(others)
        return plan.Resources(self._allowance, model, n_obj, constrained)

    def search(self, model: bool, kept: int) -> None:
        """Find a first point, look at the problem, and run the stages that the plan gives it.

        ``kept`` evaluations are left for fresh members, unless the model's points will serve.
        """
        budget, archive = self._budget, self._archive

        def plan_ahead() -> tuple[str | None, bool]:
            """Again once a result has shown how many objectives and constraints there are."""
            short = plan.is_short(self.situation, self.resources(model))
            budget.most, budget.generous = self._allowance - kept * (not short), short
            return plan.kind_before_survey(self.situation, self.resources(model)), short

        alone = plan_ahead()[0] is None or self.situation.space.permutation
        budget.generous = True
        sweeps = self._run(partial(find_foothold, alone=alone), "first points")
        self._update(problem=plan.UNSURVEYED)
        if archive.blind and len(archive.outputs):
            self._run_phase(plan.feasibility(self.situation, model))
            self._update(found=Findings())
        if archive.blind:
            return
        kind, short = plan_ahead()
        if kind is None:
            problem = self._run(partial(survey, sweeps=sweeps, brief=short), "sweeps")
            if problem is None:
                return
            self._update(problem=problem)
            kind = plan.kind_of(self.situation, short)
            if problem.noisy and self.situation.n_obj == 1:  # no lucky point may be a member
                budget.most = min(budget.most, self._allowance - self.situation.n)
        if self.situation.n_obj > 1:
            archive.reorder(Order(even_weights(self.situation)))
        logger.info("After %d evaluations, the plan is: %s", budget.spent, kind)
        for phase in plan.phases(kind, self.situation, model):
            self._run_phase(phase)

    def finish(self, members: Callable[[Situation], Steps[Points]]) -> Points:
        """Run the last stage, which may spend all that is left."""
        self._budget.most = self._budget.spent + max(int(self._scorer.left), 0)
        work, answer = members(self.situation), None
        try:
            while True:
                self._find_penalties()
                U = work.send(answer)  # type: ignore[arg-type]
                scores = self._in_rounds(len(U), U.__getitem__, "members")
                answer = self.take_in(U.__getitem__, scores)
        except StopIteration as end:
            return np.vstack([end.value, *self._near_copies])

    def _update(self, **changes: Any) -> None:
        self.situation = replace(self.situation, **changes)

    def _run_phase(self, phase: plan.Phase) -> None:
        """Its stages in turn, and over again for as long as a whole turn gains."""
        self._budget.generous, self._ended = phase.generous, False
        while True:
            before = self._archive.outputs
            for entry in phase.stages:
                if self._is_over(phase):
                    return
                if (found := self._run(entry.stage, entry.label, phase, entry.stall)) is not None:
                    self._update(found=found)
            if not phase.repeats or self._is_over(phase):
                return
            if not self._archive.order.is_gain(self._archive.outputs, before):
                return

    def _is_over(self, phase: plan.Phase | None) -> bool:
        return phase is not None and (self._ended or phase.until(self.situation))

    def _run(
        self,
        stage: Callable[[Situation], Steps[Any]],
        label: str,
        phase: plan.Phase | None = None,
        stall: float | None = None,
    ) -> Any:
        """What the stage returns, or None if it is closed first."""
        budget, work, answer = self._budget, stage(self.situation), None
        name, began, result, verdict = label, budget.spent, None, ""
        if phase:
            budget.open_stage(self._archive)
        while not verdict:
            try:
                request = work.send(answer)  # type: ignore[arg-type]
            except StopIteration as end:
                result, verdict = end.value, "it finished"
                break
            if isinstance(request, Note):
                label, answer = self._take_note(request) or label, None
            elif len(request) > budget.granted or self._idle_calls > _IDLE_CALLS:
                verdict, self._ended = "the allowance is spent", True
            elif phase and budget.has_stalled(
                self._archive, phase.resolution(self.situation), stall
            ):
                verdict = "it stalled"
            else:
                answer = self._evaluate(request, label)
                verdict = "the phase's aim is reached" if self._is_over(phase) else ""
        work.close()
        if budget.spent > began:
            logger.info("%s: %d evaluations, until %s", name, budget.spent - began, verdict)
        return result

    def _take_note(self, note: Note) -> str | None:
        if note.found is not None:
            self._update(found=note.found)
        if note.gained:
            self._budget.gained()
        if note.converged:
            self._budget.converged()
        return note.label

    def _evaluate(self, request: Points | Variations, label: str) -> Points:
        """The outputs of a request. Idle workers get points that may become members."""
        s, count, before = self.situation, len(request), self._budget.spent
        if isinstance(request, Variations):
            margin = s.bound_margin[request.variables]
            request = replace(request, levels=request.levels.clip(margin, 1 - margin))
        else:
            request[:] = s.inside(request)
        idle = min(-count % self._batch, self._budget.granted - count)
        spare = spare_points(s, idle) if idle else np.empty(0)

        def make(rows: Indices) -> Points:
            if not len(spare):
                return request[rows]
            own = rows < count
            return np.vstack([request[rows[own]], spare[rows[~own] - count]])

        scores = self._in_rounds(count + len(spare), make, label)
        self._idle_calls = 0 if self._budget.spent > before else self._idle_calls + 1
        if s.space.permutation:  # a repair tends to improve an ordering, so go on from there
            assert not isinstance(request, Variations)
            request[:] = self._scorer.as_evaluated(request, scores[:count])
        Y = self.take_in(make, scores)
        if len(self._archive) > _GROWTH * self._looked_at:
            self._find_penalties()
        if not s.problem.noisy:
            self._budget.notice(self._archive)
        return Y[:count]

    def _in_rounds(self, count: int, make: Callable[[Indices], Points], label: str) -> Scores:
        size = self._batch if self._batch > 1 else max(count, 1)
        parts = [
            self._scorer.score_lazily(min(size, count - k), lambda rows, k=k: make(rows + k), label)  # type: ignore[misc]
            for k in range(0, max(count, 1), size)
        ]
        return parts[0] if len(parts) == 1 else Scores.joined(parts)

    def take_in(
        self, make: Callable[[Indices], Points], scores: Scores, whole: bool = False
    ) -> Points:
        """Archive what is worth the room, and return the outputs."""
        s, rows = self.situation, np.arange(len(scores))
        if len(scores) > 1 and not whole:
            kept = np.zeros(len(scores), bool)
            if len(scores) * s.d < _WHOLE_REQUEST:
                kept[:] = np.abs(np.diff(make(rows), axis=0, prepend=2)).max(axis=1) > _NEAR_COPY
            if not kept.all():
                kept[scores.ranking()[: scores.F.shape[1]]] = True
                self._near_copies += list(make(rows[~kept][: s.n - len(self._near_copies)]))
            rows = rows[kept]
        self._archive.add(make(rows), scores[rows])
        if s.n_inequalities != scores.G.shape[1]:
            self._update(n_inequalities=scores.G.shape[1])
        return self._archive.outputs_of(scores)

    def _find_penalties(self) -> None:
        """Have a constant that stands for a failure counted as one, in the report too."""
        archive, self._looked_at = self._archive, len(self._archive)
        if archive.blind:
            return
        scores = archive.unsorted()[1]
        if penalties := sure_penalties(
            np.hstack([scores.F, scores.G]).clip(-1e300, 1e300), self.situation.n_obj
        ):
            logger.info(
                "Taken for a failure: %s", ", ".join(f"{value:g}" for _, value in penalties)
            )
            self._scorer.take_for_failure(penalties)
            archive.rescore(self._scorer.scores_of(scores.ids))

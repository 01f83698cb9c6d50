"""Runs the plan: it gives each stage its turn, and has its points evaluated within the budget."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._evaluation.scorer import Scorer
from ..._space import Indices, Points, Space
from . import plan
from .archive import Archive
from .archiving import ArchivingScorer
from .budget import Budget
from .cloud import spare_points
from .outputs import Order
from .protocol import Findings, Note, Situation
from .related import try_related
from .solvers.steps import Steps, Variations
from .survey import even_weights, find_foothold, survey

logger = logging.getLogger("popinit_plugins.sweep")

_BOUND_MARGIN = 1e-13
_FREE_REQUESTS = 100
"""So many requests in a row for points that are all known mean that the space is used up."""


class Driver:
    """One search. It may spend ``usual`` evaluations in all, and ``most`` while it gains.

    Attributes
    ----------
    situation
        What the next stage will be given.
    """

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
        self._scorer = scorer
        self._batch = batch
        self._allowance = most
        self._archive = Archive(space.d, n)
        self._archiving = ArchivingScorer(scorer, self._archive, batch, n, space.d)
        self._budget = Budget(lambda: scorer.n_eval, usual, most, space.d, batch)
        self._n_free_requests = 0
        self._is_spent = False
        self._wanted_more = False
        margin = _bound_margin(space, rng)
        self.situation = Situation(
            space, n, rng, self._archive, self._budget, batch, margin, scorer.as_evaluated
        )

    @property
    def is_cut_short(self) -> bool:
        """Whether the search ended for lack of evaluations, and not for lack of gains."""
        return self._wanted_more or self._budget.left <= 0

    def resources(self, model: bool) -> plan.Resources:
        """Return what is known so far of what decides the plan."""
        n_obj, n_inequalities, n_equalities = self._scorer.widths
        constrained: bool | None = False
        if n_inequalities or n_equalities:
            constrained = True
        elif n_inequalities is None or n_equalities is None:
            constrained = None
        return plan.Resources(self._allowance, model, n_obj, constrained)

    def search(self, model: bool, kept: int) -> None:
        """Find a first point, look at the problem, and run the stages that the plan gives it.

        ``kept`` evaluations are left for fresh members, unless the model's points will serve.
        """
        self._archiving.add_earlier_results()
        if self._archive.has_best:
            self._update(earlier_best=self._archive.best)
        self._keep_for_members(model, kept)
        if len(self._scorer.related):
            n_astray = try_related(self._scorer, self._archiving, self.situation)
            self._update(n_astray=n_astray)
        sweeps = self._find_first_values(model)
        if self._archive.blind:
            return

        # The results have shown how many objectives and constraints there are.
        self._keep_for_members(model, kept)
        kind = plan.kind_before_survey(self.situation, self.resources(model))
        if kind is None:
            kind = self._survey(sweeps, model)
        if kind is None:
            return

        if self.situation.n_obj > 1:
            self._archive.reorder(Order(even_weights(self.situation)))
        logger.info("After %d evaluations, the plan is: %s", self._budget.spent, kind)
        for phase in plan.phases(kind, self.situation, model):
            self._run_phase(phase)

    def finish(self, members: Callable[[Situation], Steps[Points]]) -> Points:
        """Run the last stage, which may spend all that is left, and return its members."""
        self._budget.set_most(self._budget.spent + max(int(self._scorer.left), 0))
        work = members(self.situation)
        answer: Any = None
        while True:
            self._archiving.find_penalties()
            try:
                U = work.send(answer)
            except StopIteration as end:
                return np.vstack([end.value, *self._archiving.near_copies])
            scores = self._archiving.evaluate(len(U), U.__getitem__, "members", is_search=False)
            answer = self._archiving.take_in(U.__getitem__, scores)

    def _update(self, **changes: Any) -> None:
        self.situation = replace(self.situation, **changes)

    def _is_short(self, model: bool) -> bool:
        return plan.is_short(self.situation, self.resources(model))

    def _keep_for_members(self, model: bool, kept: int) -> None:
        if self._is_short(model):
            kept = 0
        self._budget.set_most(self._allowance - kept)

    def _find_first_values(self, model: bool) -> Any:
        """Search until a point's objectives have values. Return the sweeps that were begun."""
        has_survey = plan.kind_before_survey(self.situation, self.resources(model)) is None
        alone = has_survey or self.situation.space.permutation
        self._budget.set_generous(True)
        sweeps = self._run(partial(find_foothold, alone=alone), "first points")
        self._update(problem=plan.UNSURVEYED)
        if self._archive.blind and self._archive.has_best:
            self._run_phase(plan.feasibility(self.situation, model))
            self._update(found=Findings())
        return sweeps

    def _survey(self, sweeps: Any, model: bool) -> str | None:
        """Return the kind of the problem, or None if the allowance ends first."""
        is_short = self._is_short(model)
        self._budget.set_generous(is_short)
        problem = self._run(partial(survey, sweeps=sweeps, brief=is_short), "sweeps")
        if problem is None:
            return None
        self._update(problem=problem)
        if problem.noisy and self.situation.n_obj == 1:  # no lucky point may be a member
            self._budget.lower_most(self._allowance - self.situation.n)
        return plan.kind_of(self.situation, is_short, self.resources(model))

    def _run_phase(self, phase: plan.Phase) -> None:
        """Run a phase's stages in turn, and over again for as long as a whole turn gains."""
        self._budget.set_generous(phase.generous)
        self._is_spent = False
        while True:
            before = self._archive.outputs
            for planned in phase.stages:
                if self._is_over(phase):
                    return
                self._budget.open_stage(self._archive)
                found = self._run(planned.stage, planned.label, phase, planned.stall)
                if found is not None:
                    self._update(found=found)
            if not phase.repeats or self._is_over(phase):
                return
            if not self._archive.order.is_gain(self._archive.outputs, before):
                return

    def _is_over(self, phase: plan.Phase) -> bool:
        return self._is_spent or phase.until(self.situation)

    def _run(
        self,
        stage: Callable[[Situation], Steps[Any]],
        label: str,
        phase: plan.Phase | None = None,
        stall: float | None = None,
    ) -> Any:
        """Run a stage. Return its result, or None if it is closed first."""
        spent_before = self._budget.spent
        work = stage(self.situation)
        result, reason = self._serve(work, label, phase, stall)
        work.close()
        cost = self._budget.spent - spent_before
        if cost > 0:
            logger.info("%s: %d evaluations, until %s", label, cost, reason)
        return result

    def _serve(
        self, work: Steps[Any], label: str, phase: plan.Phase | None, stall: float | None
    ) -> tuple[Any, str]:
        """Answer a stage's requests until it must end. Return its result, and why it ended."""
        answer: Any = None
        while True:
            try:
                request = work.send(answer)
            except StopIteration as end:
                return end.value, "it finished"

            if isinstance(request, Note):
                self._take_note(request)
                label = request.label or label
                answer = None
                continue
            if len(request) > self._budget.granted or self._n_free_requests > _FREE_REQUESTS:
                self._is_spent = True
                self._wanted_more |= len(request) > self._budget.left
                return None, "the allowance is spent"
            if phase is not None and self._has_stalled(phase, stall):
                return None, "it stalled"

            answer = self._evaluate(request, label)
            if phase is not None and self._is_over(phase):
                return None, "the phase's aim is reached"

    def _has_stalled(self, phase: plan.Phase, stall: float | None) -> bool:
        return self._budget.has_stalled(self._archive, phase.resolution(self.situation), stall)

    def _take_note(self, note: Note) -> None:
        if note.found is not None:
            self._update(found=note.found)
        if note.gained:
            self._budget.count_gain()
        if note.converged:
            self._budget.count_convergence()

    def _evaluate(self, request: Points | Variations, label: str) -> Points:
        """Return the outputs of a request. Idle workers get points that may become members."""
        count = len(request)
        request = self._moved_inside(request)
        spare = self._spare_points(count)
        make = partial(_rows_of_both, request, spare)

        spent_before = self._budget.spent
        scores = self._archiving.evaluate(count + len(spare), make, label, is_search=True)
        if self._budget.spent > spent_before:
            self._n_free_requests = 0
        else:
            self._n_free_requests += 1

        if self.situation.space.permutation:
            # A repair tends to improve an ordering, so the stage goes on from the repaired one.
            assert not isinstance(request, Variations)
            request[:] = self._scorer.as_evaluated(request, scores[:count])
        Y = self._archiving.take_in(make, scores)
        self._archiving.find_penalties_if_grown()
        if not self.situation.problem.noisy:
            self._budget.notice(self._archive)
        return Y[:count]

    def _moved_inside(self, request: Points | Variations) -> Points | Variations:
        """Return a request with its points in the space. An array is changed in place."""
        if isinstance(request, Variations):
            margins = self.situation.bound_margin[request.variables]
            return replace(request, levels=request.levels.clip(margins, 1 - margins))
        request[:] = self.situation.inside(request)
        return request

    def _spare_points(self, count: int) -> Points:
        """Return the points that fill up the last round of a request of ``count`` points."""
        n_idle = -count % self._batch
        n_spare = min(n_idle, self._budget.granted - count)
        if n_spare == 0:
            return np.empty(0)
        return spare_points(self.situation, n_spare)


def _rows_of_both(request: Points | Variations, spare: Points, rows: Indices) -> Points:
    """Return some rows of a request that is followed by spare points."""
    if len(spare) == 0:
        return request[rows]
    is_requested = rows < len(request)
    spare_rows = rows[~is_requested] - len(request)
    return np.vstack([request[rows[is_requested]], spare[spare_rows]])


def _bound_margin(space: Space, rng: np.random.Generator) -> Points:
    """Return how far each variable stays from its bounds.

    The margins differ, so that two variables are never exactly equal either.
    """
    margins = _BOUND_MARGIN * (1 + rng.random(space.d))
    for corner in (np.zeros(space.d), np.ones(space.d)):
        with np.errstate(all="ignore"):
            bounds = space.from_unit(corner[None])[0, space.free]
            four_floats = 4 * np.spacing(np.abs(bounds)) / space.slopes(corner)
        margins = np.fmax(margins, four_floats)
    has_few_values = space.discrete | ~(margins < 1e-3)  # then the bounds are needed too
    return np.where(has_few_values, 0, margins)

"""Following the gradient: from the best point, and from elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...._space import Indices, Points
from ..protocol import Findings, Note, Shape, Situation, noting
from ..solvers.lagrangian import descend_at_scale
from ..solvers.sqp import Descent, Goal
from ..solvers.steps import Steps, together

DENSE_UP_TO = 200
"""Real variables beyond which a dense Hessian takes too long, and L-BFGS takes over."""
_SAME_POINT = 1e-6
_SAME_BASIN = 0.05
_CAUTION = 30
"""Among close minima the first step is so many times shorter, to stay in the basin."""
_INWARDS = 0.01
"""How far inside the rules a descent begins again, as a share of the way to the archive's mean."""
_LEAST_GAIN_INSIDE = 1e-9
"""The gain, as a share of the objective's typical range, that earns one more such descent."""


def descent_from(
    situation: Situation,
    u: Points,
    y: Points,
    goal: Goal,
    variables: Indices,
    B: Points | None = None,
) -> Descent:
    """Return a descent that uses what is known of the problem."""
    curvature = situation.found.curvature
    if curvature is None:
        curvature = situation.problem.curvature
    caution = _CAUTION if situation.rugged else 1
    return Descent(situation.setting, u, y, goal, variables, B, curvature, caution)


def side_by_side(
    situation: Situation,
    descents: Sequence[Descent],
    findings: Callable[[], Findings | None] = lambda: None,
    end: float = np.inf,
    enough: float = 0,
    to_beat: float = np.inf,
    may_creep: bool = True,
) -> Steps[None]:
    """Run descents, which share the workers, until the search has spent ``end``.

    ``findings`` says what the driver should keep if it closes the stage. For the last three
    arguments, see `Descent.run`.
    """
    n_leads = 0

    def note() -> Note:
        nonlocal n_leads
        n_before = n_leads
        n_leads = sum(descent.n_leads for descent in descents)
        is_on_a_front = situation.n_obj > 1 and situation.feasible  # the budget judges its gains
        return Note(findings(), gained=n_leads > n_before and not is_on_a_front)

    def affords(cost: int) -> bool:
        return situation.spent + len(descents) * cost <= end

    workers = situation.width // len(descents)
    works = [descent.run(workers, affords, enough, to_beat, may_creep) for descent in descents]
    yield from noting(together(works), note)


def descend(situation: Situation) -> Steps[Findings | None]:
    """Descend from the best point, unless an earlier descent ended there."""
    archive = situation.archive
    n_real = len(situation.real_variables)
    if situation.problem.step is None or n_real == 0:
        return None
    if any(_is_near(end, archive.best, _SAME_POINT) for end in situation.found.basins):
        return None

    if n_real <= DENSE_UP_TO:
        U = archive.best[None]
        Y = archive.outputs[None]
        if situation.earlier_best is archive.best:
            U, Y = yield from _scored_afresh(situation)
        found = yield from _descend_from(situation, U, Y, must_beat_best=False)
        if situation.n_obj == 1:
            found = yield from _descend_from_inside(replace(situation, found=found))
    else:
        found = yield from _descend_at_scale(situation)
    has_just_crept = found.kinked and not situation.found.kinked
    yield Note(converged=not has_just_crept)
    return found


def _scored_afresh(situation: Situation) -> Steps[tuple[Points, Points]]:
    """Return a twin of the best point and its outputs. A rounded score would spoil all slopes."""
    archive = situation.archive
    inwards = np.where(archive.best > 0.5, -1, 1) * ~situation.space.discrete
    U = archive.best[None] + _SAME_POINT / 1000 * inwards
    Y = yield U
    if np.isnan(Y[0, 0]):
        return archive.best[None], archive.outputs[None]
    return U, Y


def _descend_from_inside(situation: Situation) -> Steps[Findings]:
    """Where a repair moves points, descend again from just inside, for as long as that gains.

    Beyond a rule the objective is flat across it, so a descent cannot tell that it should leave
    the rule again. Just inside, the slopes are true.
    """
    archive = situation.archive
    while True:
        U = _just_inside(situation)
        if U is None:
            break
        before = archive.outputs
        Y = yield U
        if np.isnan(Y[0, 0]):
            break
        found = yield from _descend_from(situation, U, Y, must_beat_best=False)
        situation = replace(situation, found=found)
        gain = _weighted_sum(situation).value(before - archive.outputs)
        if not gain > _LEAST_GAIN_INSIDE:
            break
    return situation.found


def _just_inside(situation: Situation) -> Points | None:
    """Return the repaired best point, moved toward the others. None if no repair moves points."""
    U, scores = situation.archive.everything()
    repaired = situation.as_evaluated(U, scores)
    real = situation.real_variables
    if np.abs(repaired - U)[:, real].max() < _SAME_POINT:
        return None
    inside = repaired[:1].copy()
    inside[0, real] += _INWARDS * (repaired.mean(axis=0) - repaired[0])[real]
    return inside


def restart(situation: Situation) -> Steps[Findings | None]:
    """Descend from elsewhere, and again for as long as that leads to other minima."""
    n_real = len(situation.real_variables)
    if situation.problem.step is None or n_real == 0 or n_real > DENSE_UP_TO:
        return None
    if situation.found.kinked:  # every descent would creep
        return None
    while True:
        U, Y = yield from _new_starts(situation)
        if len(U) == 0:
            return situation.found
        best_before = situation.archive.best
        found = yield from _descend_from(situation, U, Y, must_beat_best=True)

        if found.kinked:
            return found
        ends = found.basins[-len(U) :]
        is_one_basin = all(_is_near(end, best_before, _SAME_BASIN) for end in ends)
        if is_one_basin or situation.allowance.assured < 0:
            return found
        situation = replace(situation, found=replace(found, multimodal=True))
        yield Note(situation.found)


def _new_starts(situation: Situation) -> Steps[tuple[Points, Points]]:
    """Evaluate some random points. Return as many of the best as the workers can descend from."""
    d = situation.d
    anywhere = situation.rng.random((max(situation.width, d + 4), d))
    U = np.where(situation.space.discrete, situation.archive.best, anywhere)
    Y = yield U
    n_descents = max(1, situation.width // (2 * d + 2))
    rows = situation.order.ranking(Y)[:n_descents]
    rows = rows[~np.isnan(Y[rows, 0])]
    return U[rows], Y[rows]


def _descend_from(
    situation: Situation, U: Points, Y: Points, must_beat_best: bool
) -> Steps[Findings]:
    archive = situation.archive
    outputs_before = archive.outputs
    goal = _weighted_sum(situation)
    descents = []
    for u, y in zip(U, Y, strict=True):
        descents.append(descent_from(situation, u, y, goal, situation.real_variables))

    # The first descent that creeps makes way for the other stages. A later one has no rival left.
    may_creep = situation.found.kinked or situation.constrained

    def findings() -> Findings:
        if not may_creep and any(descent.creeps for descent in descents):
            return replace(situation.found, kinked=True)
        ends = tuple(descent.u for descent in descents)
        found = replace(situation.found, basins=situation.found.basins + ends)
        if archive.outputs is outputs_before:
            return found
        for descent in descents:
            if _is_near(descent.u, archive.best, _SAME_POINT):
                found = _with_shape_of(descent, found)
        return found

    to_beat = np.inf
    if must_beat_best and situation.feasible:
        to_beat = goal.value(outputs_before)
    yield from side_by_side(situation, descents, findings, to_beat=to_beat, may_creep=may_creep)
    return findings()


def _weighted_sum(situation: Situation) -> Goal:
    """Return the archive's order as a goal that typically varies by about 1."""
    weights = situation.order.weights
    typical_range = float(situation.setting.typical_range[: situation.n_obj] @ weights)
    if typical_range == 0:
        typical_range = 1.0
    return Goal(weights[None] / max(typical_range, 1e-300), np.zeros(situation.n_obj))


def _with_shape_of(descent: Descent, found: Findings) -> Findings:
    """Return the findings with the shape that a descent's Hessian suggests, if it has one."""
    if descent.hessian is None or not descent.gains:
        return found
    # The shape is wide enough that a typical sample changes the value as the last steps did.
    d = len(descent.variables)
    recent_gains = descent.gains[-max(2, d // 2) :]
    gain_of_each = sum(recent_gains) / d
    precision = descent.hessian.matrix / max(2 * gain_of_each, 1e-100)
    if not np.isfinite(precision).all():
        return found
    return replace(found, shape=Shape(descent.variables, precision, inverted=True), mean=None)


def _descend_at_scale(situation: Situation) -> Steps[Findings]:
    archive = situation.archive
    work = descend_at_scale(
        situation.setting,
        archive.best,
        archive.outputs,
        situation.order.weights,
        situation.real_variables,
        situation.width,
        affords=lambda cost: cost <= situation.left,
    )
    # With constraints its path is infeasible, so the archive shows no gain until the end.
    yield from noting(work, lambda: Note(gained=situation.constrained))
    return replace(situation.found, basins=(*situation.found.basins, archive.best))


def _is_near(u: Points, other: Points, within: float) -> bool:
    return bool(np.abs(u - other).max() < within)

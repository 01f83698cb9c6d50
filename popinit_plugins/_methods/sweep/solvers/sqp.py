"""Sequential quadratic programming on finite differences.

The merit function is the l1 penalty. See Nocedal and Wright, "Numerical Optimization".
SciPy's SLSQP does the same, but keeps its Hessian to itself and calls its function. Here the
Hessian is handed on, to the next descent and to the host, and descents run side by side.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...._space import Indices, Points
from . import quadratic_program
from .bfgs import Hessian
from .line_search import Found, Line, line_search
from .slopes import Setting, Slopes
from .steps import NEARER, Steps, violation

_MARGIN = 1e-10
"""How far inside its constraints a descent aims, in widths of the box."""
_LONGEST_STEP = 0.3
"""In widths of the box."""
_MOST_SETBACKS = 3
_DAMPING_TRIES = 5
_SHORTFALL = 0.05
"""A step that gains less than this share of what its slope promised has run into a kink."""
_TELLING = 30
"""The length, in finite differences, from which such a step counts."""
_CREEPING = (4, 5)
"""A descent creeps if four of its last five steps did so. On smooth ground few ever do."""
_OVERSHOOTS = (0.1, 0.5, 2)
"""On the way back inside, how far beyond a constraint to aim, as a share of its violation."""


@dataclass(frozen=True)
class Goal:
    """The aim of a descent: to minimise the largest of ``terms @ (objectives - anchor)``."""

    terms: Points
    anchor: Points

    def each(self, Y: Points) -> Points:
        """Return the value of each term."""
        objectives = Y[..., : len(self.anchor)]
        return (objectives - self.anchor) @ self.terms.T

    def value(self, Y: Points) -> Any:
        return self.each(Y).max(axis=-1)

    def size(self, y: Points) -> float:
        """Return the magnitude that rounding errors in `value` are relative to."""
        objectives = y[: len(self.anchor)]
        return float((np.abs(self.terms) @ np.abs(objectives)).max())


class _Proposal(NamedTuple):
    """The solution of one quadratic model."""

    B: Points
    """The Hessian that the model had."""
    step: Points
    weights: Points
    """Of each output in the Lagrangian."""


class Descent:
    """One descent from ``u``, whose outputs are ``y``, in the ``variables``.

    Parameters
    ----------
    B
        A Hessian to begin with.
    curvature
        Each objective's curvature along each variable, from which a missing ``B`` is guessed.
    caution
        Without ``B``, the first step is this many times shorter than the longest.

    Attributes
    ----------
    u, y, J
        The present point, its outputs and its last Jacobian.
    gains
        What each step gained.
    n_leads
        The steps that came clearly nearer to feasible, or that gained below the value to beat.
    """

    def __init__(
        self,
        setting: Setting,
        u: Points,
        y: Points,
        goal: Goal,
        variables: Indices,
        B: Points | None = None,
        curvature: Points | None = None,
        caution: float = 1,
    ) -> None:
        self.goal = goal
        self.variables = variables
        self.u = u.copy()
        self.y = y.copy()
        self.J = np.zeros((len(y), len(variables)))
        self.gains: list[float] = []
        self.n_leads = 0
        self._fell_short: list[bool] = []

        self.hessian: Hessian | None = None
        self._radius = _LONGEST_STEP / caution
        if B is not None:
            self.hessian = Hessian(B, guessed=False)
            self._radius = 1

        n_constraints = len(y) - setting.n_obj
        self._n_obj = setting.n_obj
        self._curvature = curvature
        self._slopes = Slopes(setting, variables)
        self._limits = np.zeros(n_constraints)  # the values that the constraints aim to keep below
        self._penalties = np.zeros(n_constraints)
        self._weights = np.zeros(len(y))  # of each output in the Lagrangian
        self._foreseen_gain = np.inf
        self._violation_at_last_lead = self._violation

    def run(
        self,
        workers: int = 1,
        affords: Callable[[int], bool] = lambda cost: True,
        enough: float = 0,
        to_beat: float = np.inf,
        may_creep: bool = True,
    ) -> Steps[None]:
        """Descend while a gradient can be afforded.

        It ends sooner when a step gains less than ``enough``, or when ten times the last three
        gains would not reach the value ``to_beat``. Without ``may_creep``, it ends when it creeps.
        """
        if len(self.variables) == 0:
            return
        self.J = yield from self._slopes.at(self.u, self.y)
        n_setbacks = 0
        while affords(0) and n_setbacks < _MOST_SETBACKS:
            found = yield from self._search_line(enough, workers)
            if found is None:
                if enough > 0 and (n_setbacks > 0 or self.gains):
                    break
                n_setbacks += 1
                yield from self._recover(n_setbacks)
                continue

            step = (found.u - self.u)[self.variables]
            self.u = found.u
            self.y = found.y
            if self._is_done(enough, to_beat) or not affords(len(self.variables)):
                break
            if self.creeps and not may_creep:
                break
            is_real_gain = self.gains[-1] > 1e-12 * self.goal.size(self.y)
            if is_real_gain:
                n_setbacks = 0
            else:
                n_setbacks += 1
            self._count_lead(is_real_gain, to_beat)
            yield from self._learn_from(step, found.differences)
        yield from self._step_inside()

    @property
    def creeps(self) -> bool:
        """Whether it zigzags along a kink, where every step gains and none gains much."""
        n_short, n_last = _CREEPING
        return sum(self._fell_short[-n_last:]) >= n_short

    @property
    def _violation(self) -> float:
        return violation(self.y, self._n_obj)

    @property
    def _is_constrained(self) -> bool:
        """Whether a constraint held back the last step."""
        return bool(self._weights[self._n_obj :].any())

    def _recover(self, n_setbacks: int) -> Steps[None]:
        """After a line without a gain, distrust first the differences, and then the Hessian."""
        if self.gains and not self._slopes.central:
            self._slopes.use_central_differences()
            self.J = yield from self._slopes.at(self.u, self.y)
        elif n_setbacks < _MOST_SETBACKS:  # the last Hessian is kept, to be handed on
            self.hessian = None

    def _count_lead(self, is_real_gain: bool, to_beat: float) -> None:
        if self._violation < NEARER * self._violation_at_last_lead:
            self._violation_at_last_lead = self._violation
            self.n_leads += 1
        elif self._violation == 0 and is_real_gain and self.goal.value(self.y) < to_beat:
            self.n_leads += 1

    def _learn_from(self, step: Points, differences: Points | None) -> Steps[None]:
        """Take the Jacobian at the end of a step, and update the Hessian."""
        J_before = self.J
        self.J = yield from self._slopes.at(self.u, self.y, differences)
        assert self.hessian is not None
        self.hessian.update(step, self._weights @ (self.J - J_before))

    def _is_done(self, enough: float, to_beat: float) -> bool:
        if self._violation != 0:
            return False
        gain = self.gains[-1]
        # A step that gained what a trusted Hessian foresaw has left little to gain.
        if min(gain, abs(gain - self._foreseen_gain)) < enough:
            return True
        if len(self.gains) < 3:
            return False
        best_hope = self.goal.value(self.y) - 10 * sum(self.gains[-3:])
        return bool(best_hope > to_beat)

    def _merit(self, Y: Points) -> Any:
        excess = np.maximum(Y[..., self._n_obj :] - self._limits, 0)
        return np.nan_to_num(self.goal.value(Y) + excess @ self._penalties, nan=np.inf)

    def _linear_model(self) -> tuple[Points, Points]:
        y, J = self._slopes.linear_model(self.u, self.y, self.J)
        knows_curvature = self.gains and self._n_obj == 1 and not self._is_constrained
        if self.hessian is not None and knows_curvature and not self._slopes.central:
            # A forward difference errs by half its step times the curvature.
            error = self._slopes.steps(self.u) * np.diag(self.hessian.matrix) / 2
            J[0] -= error / self.goal.terms[0, 0]
        return y, J

    def _set_limits(self, J: Points) -> None:
        m = self._n_obj
        # A clipped constraint shows its slope only from outside, so stay just there for now.
        distances = np.where(self._slopes.clipped[m:], 10 * self._slopes.h, -_MARGIN)
        self._limits = np.maximum(np.linalg.norm(J[m:], axis=1) * distances, -1e-6)

    def _search_line(self, enough: float, workers: int) -> Steps[Found | None]:
        """Search along the quadratic model's step, and note what that gains."""
        line = self._next_line(enough)
        if line is None:
            return None
        found = yield from line_search(self._slopes, line, workers)
        if found is not None:
            self.gains.append(line.before - float(self._merit(found.y)))
            distance = np.abs(found.u - self.u).max()
            # Over a very short step, it is the finite differences that promise too much.
            is_telling = distance > _TELLING * self._slopes.h
            self._fell_short.append(is_telling and self.gains[-1] < _SHORTFALL * line.promised)
            self._radius = min(_LONGEST_STEP, max(4 * distance, self._radius / 2))
        return found

    def _next_line(self, enough: float) -> Line | None:
        """Return the line of the quadratic model's step, unless that promises too little."""
        y, J = self._linear_model()
        self._set_limits(J)
        if self.hessian is None:
            self.hessian = Hessian(self._guess_hessian(J), guessed=True)
        proposal = self._damped_proposal(y, J, self.hessian.matrix)
        if proposal is None:
            return None

        self._weights = proposal.weights
        needed_penalties = 1.5 * self._weights[self._n_obj :]
        self._penalties = np.maximum(needed_penalties, (self._penalties + needed_penalties) / 2)

        step = proposal.step
        before = float(self._merit(self.y))
        promised = before - float(self._merit(y + J @ step))
        least_promise = 1e-15 * self.goal.size(y)
        if self._violation == 0:
            least_promise = max(enough / 4, least_promise)
        if not promised > least_promise:
            return None

        self._foreseen_gain = np.inf
        is_trusted = proposal.B is self.hessian.matrix and not self.hessian.guessed
        if is_trusted:
            self._foreseen_gain = promised - float(step @ proposal.B @ step) / 2

        correction = None
        has_kinks = len(self.goal.terms) > 1 or self._is_constrained
        if has_kinks:
            correction = partial(self._corrected_step, y, J, proposal)
        return Line(self.u, step, self._merit, before, promised, correction)

    def _corrected_step(
        self, y: Points, J: Points, proposal: _Proposal, y_after: Points
    ) -> Points | None:
        """Return the step again, allowing for how the outputs curved on the way."""
        error = y_after - y - J @ proposal.step
        # Allow a little more for an inequality. An equality has no room for that.
        rows = slice(self._n_obj, self._n_obj + self._slopes.setting.n_inequalities)
        curves_outwards = (error[rows] > 0) & ~self._slopes.clipped[rows]
        error[rows] *= np.where(curves_outwards, 1.2, 1)
        corrected = self._proposal(y + error, J, proposal.B)
        if corrected is None:
            return None
        return corrected.step

    def _damped_proposal(self, y: Points, J: Points, B: Points) -> _Proposal | None:
        """Scale ``B`` up while the step goes much farther than the last, and can be shortened."""
        last_proposal = None
        last_length = np.inf
        for _ in range(_DAMPING_TRIES):
            proposal = self._proposal(y, J, B)
            if proposal is None:  # rounding is worst with long free steps
                B = 100 * B
                continue
            length = np.abs(proposal.step).max()
            is_short = length < 1.5 * self._radius
            is_forced = length > 0.9 * last_length and violation(y, self._n_obj) != 0
            if is_short or is_forced:
                return proposal
            last_proposal = proposal
            last_length = length
            B = B * (2 * length / self._radius)
        return last_proposal

    def _guess_hessian(self, J: Points) -> Points:
        """Return a small diagonal Hessian from the curvature, or else one for a long step."""
        steepest = np.abs(self.goal.terms @ J[: self._n_obj]).max()
        if self._curvature is not None:
            curvature = self.goal.terms.mean(axis=0) @ self._curvature[:, self.variables]
            if curvature.max() > steepest / 1000:  # or else it was measured on flatter ground
                least = np.median(curvature[curvature > 0]) / 1000
                return np.diag(np.maximum(curvature, least) / 3)
        identity = np.eye(len(self.variables))
        if steepest / 3 == 0:
            return identity
        return identity * (steepest / 3)

    def _proposal(self, y: Points, J: Points, B: Points) -> _Proposal | None:
        """Solve the quadratic model with outputs ``y``, slopes ``J`` and Hessian ``B``."""
        m = self._n_obj
        can_be_mended = np.abs(J[m:]).max(axis=1) > 0  # a flat constraint cannot
        rows = m + np.flatnonzero(can_be_mended)
        solution = quadratic_program.minimax_step(
            B,
            values=self.goal.each(y),
            gradients=self.goal.terms @ J[:m],
            A=J[rows],
            room=self._limits[can_be_mended] - y[rows],
            z=self.u[self.variables],
        )
        if solution is None:
            return None
        weights = np.zeros(len(y))
        weights[:m] = solution.term_multipliers @ self.goal.terms
        weights[rows] = solution.constraint_multipliers
        return _Proposal(B, solution.step, weights)

    def _step_inside(self) -> Steps[None]:
        """If the point is a little outside its constraints, take the shortest way back in."""
        for overshoot in _OVERSHOOTS:
            if self._violation == 0:
                return
            u = self._nearest_inside(overshoot)
            if u is None:
                return
            (y,) = yield u[None]
            if violation(y, self._n_obj) < self._violation:
                self.u = u
                self.y = y

    def _nearest_inside(self, overshoot: float) -> Points | None:
        """Return the nearest point at which the constraints should hold."""
        m = self._n_obj
        d = len(self.variables)
        y, J = self._slopes.linear_model(self.u, self.y, self.J)
        steepness = np.linalg.norm(J[m:], axis=1)
        rows = steepness > 0
        margins = np.minimum(_MARGIN * steepness, 1e-6)
        for beyond in (overshoot * y[m:].clip(0), 0):  # an equality has no room beyond
            room = -y[m:] - beyond - margins
            A, b = quadratic_program.with_bounds(J[m:][rows], room[rows], self.u[self.variables])
            solution = quadratic_program.solve(np.eye(d), np.zeros(d), A, b)
            if solution is not None:
                return self._slopes.moved(self.u, solution.step[None])[0]
        return None

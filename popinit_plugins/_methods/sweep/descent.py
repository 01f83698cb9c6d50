"""Sequential quadratic programming on finite differences.

SciPy's SLSQP does the same, but keeps its Hessian to itself and asks for one point at a time.
Here the Hessian is handed on, to the next descent and to the host, and descents run side by side.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._space import Indices, Points
from . import quadratic_program
from .line_search import line_search
from .search import Search, Steps
from .slopes import Slopes
from .tune import P

_MARGIN = 1e-10
"""How far inside its constraints a descent aims, in widths of the box."""


@dataclass(frozen=True)
class Goal:
    """Minimise the largest of ``terms @ (objectives - anchor)``."""

    terms: Points
    anchor: Points

    def each(self, Y: Points) -> Points:
        return (Y[..., : len(self.anchor)] - self.anchor) @ self.terms.T


class Descent:
    """One descent from ``u``, whose outputs are ``y``, in the ``variables``."""

    def __init__(
        self, search: Search, u: Points, y: Points, goal: Goal, variables: Indices, B: Points | None
    ) -> None:
        self._search, self.goal, self._variables = search, goal, variables
        self.u, self.y, self.B = u.copy(), y.copy(), B
        self.gains: list[float] = []
        self._first, self._pairs, self._ratios = None, [], []
        self.slopes = Slopes(search, variables)
        self.J = np.zeros((len(y), len(variables)))
        self._radius = P["radius"] / (30 if search.rugged else 1) if B is None else 1
        self._penalties = np.zeros(len(y) - search.n_obj)
        self._weights = np.zeros(len(y))
        """Of each output in the Lagrangian."""

    def run(self, end: float = np.inf, enough: float = 0.0, to_beat: float = np.inf) -> Steps[Descent]:
        """Go on until a step gains under ``enough``, or the value ``to_beat`` is out of reach."""
        search, failures = self._search, 0
        if not len(self._variables):
            return self
        self.J = yield from self.slopes.at(self.u, self.y)
        while search.spent < end and failures < 3:
            found = yield from self._advance(enough)
            if found is None:
                # The Hessian may mislead, or the differences may be too coarse.
                if enough > 0 and (failures or self.gains):
                    break
                failures += 1
                if not self.slopes.central and self.gains:
                    self.slopes.central = True
                    self.J = yield from self.slopes.at(self.u, self.y)
                elif failures == 1 or len(self.gains) > 0 and failures == 2 and P["reset"]:
                    self.B = None
                else:
                    break
                continue
            u, y, Y = found
            search.keep(u[None])
            old_u, old_J, (self.u, self.y) = self.u, self.J, (u, y)
            feasible, recent = not search.violation(y), sum(self.gains[-3:])
            value = self.goal.each(y).max()
            if feasible and (self.gains[-1] < enough or (len(self.gains) > 2 and value - P["reach"] * recent > to_beat)):
                break
            # A step that gained what the model said it would has left little to gain.
            if feasible and abs(self.gains[-1] - self._foreseen) < P.get("early", 1) * enough:
                break
            if self.gains[-1] > 1e-12 * self._size(y):
                if value < to_beat:
                    search.gained()
                failures = 0
            else:
                failures += 1
            if search.spent + self.sharing * len(self._variables) > end:
                break
            else:
                self.J = yield from self.slopes.at(u, y, Y)
                self._update((u - old_u)[self._variables], self._weights @ (self.J - old_J))
        yield from self.step_inside()
        return self

    def _size(self, y: Points) -> float:
        return float((np.abs(self.goal.terms) @ np.abs(y[: self._search.n_obj])).max())

    def _merit(self, Y: Points) -> Points:
        excess = np.maximum(Y[..., self._search.n_obj :] - self._limits, 0)
        return np.nan_to_num(self.goal.each(Y).max(axis=-1) + excess @ self._penalties, nan=np.inf)

    def _advance(self, enough: float) -> Steps[tuple[Points, Points, Points | None] | None]:
        m, u = self._search.n_obj, self.u
        y, J = self.slopes.linear_model(u, self.y, self.J)
        if P.get("bias", 1) and self.B is not None and self.gains and not self.slopes.central and m == 1 and not self._weights[m:].any():
            J[0] -= self.slopes.steps(u) * np.diag(self.B) / 2 / self.goal.terms[0, 0]
        norms = np.linalg.norm(J[m:], axis=1)
        # A clipped constraint shows its slope only from outside, so stay just there for now.
        self._limits = norms * np.where(self.slopes.clipped[m:], 10 * self.slopes.h, -_MARGIN)
        self._limits = np.maximum(self._limits, -1e-6)
        if self.B is None:
            self._first = self.B = self._first_hessian(J)
            self._pairs, self._ratios = [], []
        if (step := self._step(y, J)) is None:
            return None
        before = float(self._merit(self.y))
        promised = before - float(self._merit(y + J @ step))
        if not promised > max(enough / 4 * (not self._search.violation(self.y)), 1e-15 * self._size(self.y)):
            return None

        self._foreseen = promised - step @ self.B @ step / 2 if self._damping == 1 and self._first is None else np.inf

        def along(steps: Points) -> Points:
            U = np.tile(u, (len(steps), 1))
            U[:, self._variables] += steps
            return self._search.inside(U)

        def corrected(there: Points) -> Points | None:
            """The step again, allowing for how the outputs curved on the way."""
            bend = there - y - J @ step
            bend[m:] *= np.where((bend[m:] > 0) & ~self.slopes.clipped[m:], 1.2, 1)
            solved = self._solve(y + bend, J, self._damping)
            return None if solved is None else solved[0]

        smooth = len(self.goal.terms) == 1 and not self._weights[m:].any()
        found = yield from line_search(
            self._search, self.slopes, along, self._merit, step, before, promised,
            None if smooth else corrected, self._search.batch // self.sharing,
        )  # fmt: skip
        if found is not None:
            self.gains.append(before - float(self._merit(found[1])))
            self._radius = min(P["radius"], max(P["grow"] * np.abs(found[0] - u).max(), self._radius / 2))
        return found

    sharing = 1
    """How many descents share the workers."""

    def _first_hessian(self, J: Points) -> Points:
        gradient = self.goal.terms @ J[: self._search.n_obj]
        level = np.abs(gradient).max() / P["bold"] or 1.0
        diagonal = np.full(J.shape[1], level)
        if (curvature := self._search.curvature) is not None:
            own = (self.goal.terms.mean(axis=0) @ curvature[:, self._variables])
            if own.max() > 0:
                diagonal = P["curv"] * np.maximum(own, P["cfloor"] * np.median(own[own > 0]))
        return np.diag(diagonal)

    def _step(self, y: Points, J: Points) -> Points | None:
        """The step, damped if it would go much farther than the last one did."""
        self._damping, m = 1.0, self._search.n_obj
        for _ in range(4):
            if (solved := self._solve(y, J, self._damping)) is None:
                return None
            if (length := np.abs(solved[0]).max()) < 1.5 * self._radius or (y[m:] > self._limits).any():
                break
            self._damping *= 2 * length / self._radius
        step, self._weights = solved
        needed = 1.5 * self._weights[m:]
        self._penalties = np.maximum(needed, (self._penalties + needed) / 2)
        return step

    def _solve(self, y: Points, J: Points, damping: float) -> tuple[Points, Points] | None:
        """The quadratic model's step, and each output's weight in the Lagrangian."""
        assert self.B is not None
        m, d, terms = self._search.n_obj, J.shape[1], self.goal.terms
        gradients, values = terms @ J[:m], self.goal.each(y)
        rows = m + np.flatnonzero(np.abs(J[m:]).max(axis=1) > 0)  # a flat one cannot be mended
        room, z = self._limits[rows - m] - y[rows], self.u[self._variables]
        A, B, g = np.vstack([J[rows], np.eye(d), -np.eye(d)]), damping * self.B, gradients[0]
        b = np.concatenate([room, 1 - z, z])
        if len(terms) > 1:  # one more variable, which lies above every term
            A = np.block([[A, np.zeros((len(A), 1))], [gradients, -np.ones((len(terms), 1))]])
            b, g = np.append(b, values.max() - values), np.append(np.zeros(d), 1)
            B = np.pad(B, (0, 1))
            B[d, d] = 0.1 / max(np.abs(gradients).sum(axis=1).max(), 1e-100)
        # If the linear constraints contradict each other, ask for less of the violated ones.
        for share in (1, 0.5, 0.1, 0.01, 0):
            b[: len(rows)] = np.where(room < 0, share * room, room)
            if (solved := quadratic_program.solve(B, g, A, b)) is not None:
                weights = np.zeros(len(y))
                weights[rows] = solved[1][: len(rows)]
                shares = solved[1][-len(terms) :] if len(terms) > 1 else np.ones(1)
                weights[:m] = shares @ terms
                return solved[0][:d], weights
        return None

    def _update(self, s: Points, change: Points) -> None:
        """BFGS, with Powell's damping to keep the Hessian positive."""
        assert self.B is not None
        Bs = self.B @ s
        expected, seen = s @ Bs, s @ change
        if not 1e-200 < expected < np.inf or not np.abs(change).max() < 1e100:
            return
        if seen > 0 and self._first is not None:
            self._ratios.append(seen / (s @ self._first @ s))
        if seen < P["damp"] * expected:
            mix = (1 - P["damp"]) * expected / (expected - seen)
            change = mix * change + (1 - mix) * Bs
        self._pairs.append((s, change))
        pairs = self._pairs[-1:]
        if self._ratios and self._first is not None:
            self.B = P.get("low", 1) * min(self._ratios[-int(P.get("recent", 1000)):]) * self._first
            pairs = self._pairs[-int(P.get("mem", 10) * len(s)) :]
        for s, change in pairs:
            Bs = self.B @ s
            self.B = self.B + np.outer(change, change / (s @ change)) - np.outer(Bs, Bs / (s @ Bs))

    def step_inside(self) -> Steps[None]:
        """If the point is a little outside its constraints, take the shortest ways back in."""
        search, m = self._search, self._search.n_obj
        for overshoot in (1.1, 1.5, 3):
            if not search.violation(self.y) > 0:
                return
            y, J = self.slopes.linear_model(self.u, self.y, self.J)
            u = way_inside(search, self.u, y[m:], J[m:], self._variables, overshoot)
            if u is None:
                return
            (there,) = yield u[None]
            search.keep(u[None])
            if search.violation(there) < search.violation(self.y):
                self.u, self.y = u, there


def way_inside(
    search: Search, u: Points, c: Points, J: Points, variables: Indices, overshoot: float
) -> Points | None:
    """The nearest point at which constraints with values ``c`` and slopes ``J`` should hold."""
    if not len(variables):
        return None
    z, d, norms = u[variables], len(variables), np.linalg.norm(J, axis=1)
    A = np.vstack([J[norms > 0], np.eye(d), -np.eye(d)])
    for beyond in ((overshoot - 1) * c.clip(0), 0):  # an equality leaves no room to overshoot
        b = np.concatenate([(-c - beyond - np.minimum(_MARGIN * norms, 1e-6))[norms > 0], 1 - z, z])
        if (solved := quadratic_program.solve(np.eye(d), np.zeros(d), A, b)) is not None:
            u = u.copy()
            u[variables] += solved[0]
            return search.inside(u[None])[0]
    return None

"""A benchmark with its optimum moved."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems.many.dtlz import DTLZ, DTLZ6, DTLZ7
from pymoo.problems.multi.zdt import ZDT, ZDT5

from .._checks import require_integer
from .._space import Points, Space
from .._space.values import encode
from ..pymoo._problem import read_space

_MARGIN = 0.1
"""The new optimum keeps this share of each range away from the bounds."""


class Shifted(Problem):
    """``problem``, where what stood at ``old`` stands at ``new``. NaN marks an unmoved variable."""

    def __init__(self, problem: Any, old: Points, new: Points, wrap: bool) -> None:
        super().__init__(
            n_var=problem.n_var,
            n_obj=problem.n_obj,
            n_ieq_constr=problem.n_ieq_constr,
            n_eq_constr=problem.n_eq_constr,
            xl=problem.xl,
            xu=problem.xu,
            vtype=float,
            requires_kwargs=True,
        )
        self.problem = problem
        self.old = old
        self.new = new
        self.wrap = wrap

    def name(self) -> str:
        return f"shifted {self.problem.name()}"

    def _evaluate(self, X: Points, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        offset = X - self.new
        moved = self._wrapped_around(offset) if self.wrap else self._squeezed(offset)
        moved = np.clip(moved, self.xl, self.xu)
        original = np.where(np.isnan(self.old), X, moved)
        # pymoo's constraint wrappers need G and H to be asked for, even where there are none.
        kwargs |= {"return_values_of": ["F", "G", "H"], "return_as_dictionary": True}
        out.update(self.problem.evaluate(original, *args, **kwargs))

    def _wrapped_around(self, offset: Points) -> Points:
        """Return ``old + offset``, where what leaves the box comes back in on the other side."""
        moved = self.old + offset
        width = self.xu - self.xl
        return np.select([moved < self.xl, moved > self.xu], [moved + width, moved - width], moved)

    def _squeezed(self, offset: Points) -> Points:
        """Return ``old + offset``, kept in the box by a map that adds no minimum."""
        is_upward = offset > 0
        room = np.where(is_upward, self.xu - self.old, self.old - self.xl)
        reach = np.where(is_upward, self.xu - self.new, self.new - self.xl)

        # The first half of the room is used as it is. The rest of the reach fits into the second.
        exact_part = room / 2
        slope = np.ones(offset.shape)
        np.divide(exact_part, reach - exact_part, out=slope, where=reach > room)
        distance = np.abs(offset)
        beyond = (distance - exact_part).clip(min=0)
        distance = np.minimum(distance, exact_part + slope * beyond)

        # An optimum on a bound has no room on that side, and takes the other side's mirror image.
        return self.old + np.where(room > 0, np.sign(offset) * distance, -offset)

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Any:
        return self.problem.pareto_front(*args, **kwargs)

    def _calc_pareto_set(self, n_pareto_points: int = 100) -> Points | None:
        """The optimum; with several objectives, points whose distance variables are optimal."""
        if self.wrap:
            return None
        if not np.isnan(self.new).any():
            return self.new.copy()
        X = np.random.default_rng(0).uniform(self.xl, self.xu, (n_pareto_points, self.n_var))
        return np.where(np.isnan(self.new), X, self.new)


def shifted(problem: Any, seed: int = 0, *, optimum: Any = None) -> Any:
    """The same benchmark with its optimum moved by a different amount in each variable.

    The optimum goes to a random place in the middle 80% of each range, which ``pareto_set()``
    returns. Bounds and optimal value or front stay as they are. In ZDT and DTLZ, the variables
    that set the position along the front stay too, since all their values are optimal.

    Near the optimum the shift is exact. The original is only evaluated inside its box, so a side
    that would stick out is compressed from halfway on, or mirrored if the optimum was on it.

    If nothing tells where the optimum is, each variable is shifted by 10 to 40% of its range and
    wraps around. That keeps every value reachable, but makes a seam.

    Parameters
    ----------
    problem
        A pymoo problem with real variables: one objective, ZDT or DTLZ.
    seed
        Chooses the shift.
    optimum
        Where the optimum of a single objective is. By default, ``problem.pareto_set()``.

    Examples
    --------
    >>> from pymoo.problems import get_problem
    >>> from popinit_plugins.study import shifted
    >>> moved = shifted(get_problem("rastrigin", n_var=3), seed=1)
    >>> moved.evaluate(moved.pareto_set()).tolist(), bool(moved.pareto_set().all())
    ([[0.0]], True)
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a pymoo Problem, got {problem!r}.")
    require_integer("seed", seed, at_least=0)
    space = read_space(problem)
    if space.discrete.any() or space.names or isinstance(problem, ZDT5):
        raise ValueError(f"shifted needs an array of real variables, unlike {problem.name()}'s.")
    # A stream of its own: from the plain seed, a start would draw the optimum as its first point.
    rng = np.random.default_rng([seed, 0x5817])
    width = space.high - space.low

    old = _optimum_of(problem, space, optimum)
    if old is None:
        directions = rng.choice([-1, 1], len(width))
        shift = directions * rng.uniform(0.1, 0.4, len(width)) * width
        return Shifted(problem, space.low, space.low + shift, wrap=True)

    new = space.low + rng.uniform(_MARGIN, 1 - _MARGIN, len(width)) * width
    new[np.isnan(old)] = np.nan
    return Shifted(problem, old, new, wrap=False)


def _optimum_of(problem: Any, space: Space, given: Any) -> Points | None:
    """Return where the optimum is, with NaN for variables that must stay, or None if unknown."""
    inner = getattr(problem, "__object__", problem)  # inside one of pymoo's constraint wrappers
    if inner.n_obj > 1:
        if given is not None:
            raise ValueError(f"optimum is for one objective, but the problem has {problem.n_obj}.")
        return _optimal_distance_variables(inner)
    if given is not None:
        return encode(space, [given], "optimum")[0]
    known = inner.pareto_set()
    if known is None:
        return None
    return np.array(known, float).reshape(-1, problem.n_var)[0]


def _optimal_distance_variables(problem: Any) -> Points:
    if isinstance(problem, Shifted):
        return problem.new
    inner = getattr(problem, "problem", problem)  # the scaled and convex DTLZ wrap a plain one
    if not isinstance(inner, (ZDT, DTLZ)):
        raise ValueError(
            f"With several objectives, shifted knows only ZDT and DTLZ, got {problem.name()}."
        )
    best_value = 0.0 if isinstance(inner, (ZDT, DTLZ6, DTLZ7)) else 0.5
    optimum = np.full(problem.n_var, best_value)
    optimum[: problem.n_obj - 1] = np.nan  # these set the position along the front
    return optimum

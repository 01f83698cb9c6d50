"""Designs with choices, whole numbers and reals. All have one objective, which is minimised."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real
from scipy.optimize import rosen


class Mixed(ElementwiseProblem):
    """A design whose variables are, in this order, choices, whole numbers from 0, and reals."""

    def __init__(
        self, n_options: Sequence[int], n_levels: Sequence[int], n_reals: int, n_constraints: int
    ) -> None:
        variables = [Choice(options=list(range(count))) for count in n_options]
        variables += [Integer(bounds=(0, count - 1)) for count in n_levels]
        variables += [Real(bounds=(0, 1)) for _ in range(n_reals)]
        named = {f"x{j}": variable for j, variable in enumerate(variables)}
        super().__init__(vars=named, n_ieq_constr=n_constraints)
        self.n_options = list(n_options)
        self.n_levels = np.array(n_levels, int)

    def outputs(self, options: np.ndarray, u: np.ndarray) -> tuple[float, list[float]]:
        """Return the objective and constraints. ``u`` has the other variables, from 0 to 1."""
        raise NotImplementedError

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = np.array([x[name] for name in self.vars], float)
        options, u = np.split(values, [len(self.n_options)])
        u[: len(self.n_levels)] /= self.n_levels - 1
        out["F"], constraints = self.outputs(options.astype(int), u)
        if constraints:
            out["G"] = constraints


class Bowls(Mixed):
    """Six options, each with its own bowl. The deepest is narrow, so it looks poor at first."""

    def __init__(self, seed: int) -> None:
        super().__init__([6], [9], 4, 1)
        rng = np.random.default_rng([seed, 31])
        self.centres = rng.uniform(0.15, 0.85, (6, 5))
        ranks = rng.permutation(6)
        self.floors = np.where(ranks == 0, 0, 0.25 + 0.1 * ranks)
        self.steepness = np.where(ranks == 0, 12, rng.uniform(1, 4, 6))

    def outputs(self, options: np.ndarray, u: np.ndarray) -> tuple[float, list[float]]:
        (k,) = options
        offsets = (u - self.centres[k]) * [0.3, 1, 1, 1, 1]
        return self.floors[k] + self.steepness[k] * offsets @ offsets, [u[1] + u[2] - 1.3]


GROUNDS = {
    "valley": lambda z: rosen(1 + 2 * z),
    "ellipsoid": lambda z: np.geomspace(1, 100, len(z)) @ z**2,
    "cone": lambda z: np.abs(z).sum() + np.abs(z.sum()),
    "double wells": lambda z: np.sum((6 * z) ** 2 * ((3 * z - 1.4) ** 2 + 0.15)),
    "ripples": lambda z: np.sum(10 * z**2 + 0.4 * (1 - np.cos(14 * z))),
    "minimax": lambda z: np.max(np.roll(z, 1) ** 2 * 4 + np.abs(z)),
}


class Variants(Mixed):
    """One kind of ground, which each choice moves, stretches and lifts in its own way."""

    def __init__(self, ground: str, seed: int) -> None:
        rng = np.random.default_rng([seed, list(GROUNDS).index(ground)])
        n_options = [[8], [3, 4], [5], [4, 3, 3]][rng.integers(4)]
        n_levels = rng.integers(5, 20, rng.integers(1, 3))
        n_reals = int(rng.integers(2, 6))
        super().__init__(n_options, n_levels, n_reals, 2 * (seed % 2))
        d = len(n_levels) + n_reals
        self.ground = ground
        self.centre = rng.uniform(0.25, 0.75, d)
        reach = rng.uniform(0.05, 0.25) / len(n_options) ** 0.5
        self.moves = [rng.normal(0, reach, (count, d)) for count in n_options]
        self.stretches = [rng.lognormal(0, 0.4, count) for count in n_options]
        typical = np.median([GROUNDS[ground](u - self.centre) for u in rng.random((100, d))])
        self.lifts = rng.uniform(0, 0.15 * typical, n_options)
        self.normals = rng.normal(size=(self.n_ieq_constr, d))

    def outputs(self, options: np.ndarray, u: np.ndarray) -> tuple[float, list[float]]:
        z = u - self.centre - sum(moves[k] for moves, k in zip(self.moves, options, strict=True))
        stretch = np.prod([each[k] for each, k in zip(self.stretches, options, strict=True)])
        value = stretch * GROUNDS[self.ground](z) + self.lifts[tuple(options)]
        return value, list(self.normals @ z + 0.5 * z @ z)


class Wells(Mixed):
    """Five Gaussian wells in four reals. The deeper a well is, the narrower."""

    def __init__(self, seed: int) -> None:
        super().__init__([], [], 4, 0)
        self.centres = np.random.default_rng([seed, 32]).uniform(0.1, 0.9, (5, 4))

    def outputs(self, options: np.ndarray, u: np.ndarray) -> tuple[float, list[float]]:
        distances = np.linalg.norm(u - self.centres, axis=1) / np.linspace(0.2, 0.35, 5)
        return -np.max(np.linspace(1, 0.6, 5) * np.exp(-(distances**2) / 2)), []


class Antireflection(Mixed):
    """Three layers on silicon, in tmm. Each has a material and a thickness."""

    _INDICES = np.array([2.35, 1.38, 2.0, 1.46, 1.63])

    def __init__(self) -> None:
        super().__init__([5, 5, 5], [], 3, 1)

    def outputs(self, options: np.ndarray, u: np.ndarray) -> tuple[float, list[float]]:
        import tmm

        indices = [1, *self._INDICES[options], 3.9]
        nanometres = 10 + 150 * u
        thicknesses = [np.inf, *nanometres, np.inf]
        each = [tmm.coh_tmm("s", indices, thicknesses, 0, w)["R"] for w in (450, 600, 750, 900)]
        return float(np.mean(each)), [nanometres.sum() - 260]


PUBLISHED = {
    "discrete": ("MDBranin", "MDGoldstein", "MunozZunigaToy", "Halstrup04"),
    "constrained": ("MDCantileveredBeam",),
    "hierarchical": ("HierarchicalGoldstein", "HierarchicalRosenbrock", "Jenatton"),
}
"""Problems of SBArchOpt that have one objective and mixed variables, by their module."""


class Published(ElementwiseProblem):
    """A problem of SBArchOpt, with named variables."""

    def __init__(self, module: str, name: str) -> None:
        from importlib import import_module

        self.design = getattr(import_module(f"sb_arch_opt.problems.{module}"), name)()
        named = {}
        for j, variable in enumerate(self.design.des_vars):
            if isinstance(variable, Choice):  # the design takes an option's position
                variable = Choice(options=list(range(len(variable.options))))
            named[f"x{j}"] = variable
        super().__init__(vars=named, n_ieq_constr=self.design.n_ieq_constr)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        X = np.array([[x[name] for name in self.vars]], float)
        F, G = self.design.evaluate(X, return_values_of=["F", "G"])
        out["F"] = F[0]
        if self.n_ieq_constr:
            out["G"] = G[0]

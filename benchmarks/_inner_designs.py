"""Small physical designs whose best values lie inside the box, far from its corners."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.problem import Problem


class PipeNetwork(Problem):
    """The diameters of a branched water network: its cost against the head that it loses.

    Pipe k feeds junction k + 1 from an earlier junction. The network is drawn from ``seed``.
    """

    _PIPES = 12
    _ROUGHNESS = 130  # Hazen and Williams's coefficient
    _MOST_HEAD_LOSS = 40  # metres
    _MOST_VELOCITY = 2.5  # metres a second

    def __init__(self, seed: int) -> None:
        super().__init__(self._PIPES, 2, n_ieq_constr=2, xl=0.05, xu=0.8)
        rng = np.random.default_rng([seed, 12])
        self.lengths = rng.uniform(300, 1500, self._PIPES)

        # paths[j, k] is 1 if the water for junction j + 1 passes through pipe k.
        self.paths = np.eye(self._PIPES)
        for pipe in range(1, self._PIPES):
            feeder = rng.integers(max(0, pipe - 3), pipe)
            self.paths[pipe] += self.paths[feeder]
        demands = rng.uniform(0.005, 0.04, self._PIPES)
        self.flows = demands @ self.paths

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        losses = 10.67 * self.lengths * (self.flows / self._ROUGHNESS) ** 1.852 / X**4.87
        worst_loss = (losses @ self.paths.T).max(axis=1)
        fastest = (self.flows / (np.pi * X**2 / 4)).max(axis=1)
        cost = X**1.5 @ self.lengths
        out["F"] = np.column_stack([cost, worst_loss])
        out["G"] = np.column_stack(
            [worst_loss / self._MOST_HEAD_LOSS - 1, fastest / self._MOST_VELOCITY - 1]
        )


class Coating(Problem):
    """Layers on glass, in nanometres, that should pass one band of light and reflect another."""

    _GLASS = 1.52

    def __init__(self, layers: int, passed: tuple[int, int], reflected: tuple[int, int]) -> None:
        super().__init__(layers, 2, xl=10, xu=250)
        self.indices = np.resize([1.46, 2.3], layers)
        self.passed = np.linspace(*passed, 9)
        self.reflected = np.linspace(*reflected, 9)

    def _reflectance(self, X: np.ndarray, wavelengths: np.ndarray) -> np.ndarray:
        """Return the mean over the wavelengths, by the layers' characteristic matrices."""
        electric = np.ones((len(X), len(wavelengths)), complex)
        magnetic = self._GLASS * electric
        for index, thickness in zip(self.indices[::-1], X.T[::-1], strict=True):
            phase = 2 * np.pi * index * thickness[:, None] / wavelengths
            next_electric = np.cos(phase) * electric + 1j * np.sin(phase) / index * magnetic
            magnetic = 1j * index * np.sin(phase) * electric + np.cos(phase) * magnetic
            electric = next_electric
        amplitude = (electric - magnetic) / (electric + magnetic)
        return (np.abs(amplitude) ** 2).mean(axis=1)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        wrongly_reflected = self._reflectance(X, self.passed)
        wrongly_passed = 1 - self._reflectance(X, self.reflected)
        out["F"] = np.column_stack([wrongly_reflected, wrongly_passed])


class Truss(Problem):
    """A two-bar truss whose areas may span seven decades, and are feasible only below 0.02.

    Its constraints are cut off at 0.
    """

    def __init__(self) -> None:
        super().__init__(3, 2, n_ieq_constr=3, xl=[1e-5, 1e-5, 1], xu=[100, 100, 3])

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        long_area, short_area, height = X.T
        long_length = np.hypot(4, height)
        short_length = np.hypot(1, height)
        volume = long_area * long_length + short_area * short_length
        long_stress = 20 * long_length / (height * long_area)
        short_stress = 80 * short_length / (height * short_area)
        out["F"] = np.column_stack([volume, long_stress])
        out["G"] = np.column_stack([volume - 0.1, long_stress - 1e5, short_stress - 1e5]).clip(0)


class Failing(Problem):
    """A design whose simulation fails wherever one of its constraints is violated."""

    def __init__(self, design: Any, constraint: int) -> None:
        n_others = design.n_ieq_constr - 1
        super().__init__(design.n_var, design.n_obj, n_others, xl=design.xl, xu=design.xu)
        self.design = design
        self.constraint = constraint

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        F, G = self.design.evaluate(X, return_values_of=["F", "G"])
        has_failed = G[:, [self.constraint]] > 0
        out["F"] = np.where(has_failed, np.nan, F)
        out["G"] = np.where(has_failed, np.nan, np.delete(G, self.constraint, axis=1))

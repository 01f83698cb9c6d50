"""The update of CMA-ES, with negative weights.

See Hansen, "The CMA Evolution Strategy: A Tutorial".

pycma takes too long for each evaluation, and the cmaes package keeps private the covariance that
the model and the hand-over need, so neither serves.
"""

from __future__ import annotations

import numpy as np

from ...._space import Points

LEARNS_UP_TO = 100
"""With more variables there is no time to learn a covariance or fit a model."""
_WIDEST = 0.5
"""The largest standard deviation in any direction, in the unit box."""
_LONG_PATH = 1.5
"""While the step size's path is longer than this, the step size grows and the covariance waits."""


class Strategy:
    """The state of CMA-ES, for generations of ``size`` points.

    Attributes
    ----------
    mean, sigma, C
        The mean, the step size and the covariance. ``C`` is None if there are too many variables.
    widest
        The largest standard deviation in any direction.
    """

    def __init__(self, mean: Points, sigma: float, size: int) -> None:
        d = len(mean)
        self.mean = mean
        self.sigma = sigma
        self.C: Points | None = None
        if d <= LEARNS_UP_TO:
            self.C = np.eye(d)
        self._sigma_path = np.zeros(d)
        self._covariance_path = np.zeros(d)

        raw_weights = np.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        positive = raw_weights.clip(min=0)
        self._parent_weights = positive / positive.sum()
        mu_eff = 1 / (self._parent_weights @ self._parent_weights)
        self._mu_eff = mu_eff

        self._c_sigma = (mu_eff + 2) / (d + mu_eff + 3)
        self._damping = 1 + self._c_sigma + 2 * max(0, np.sqrt((mu_eff - 1) / (d + 1)) - 1)
        self._c_c = (4 + mu_eff / d) / (d + 4 + 2 * mu_eff / d)
        self._c_1 = 2 / ((d + 1.3) ** 2 + mu_eff)
        c_mu = 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((d + 2) ** 2 + mu_eff)
        self._c_mu = min(1 - self._c_1, c_mu)

        # The negative weights neither shrink the covariance on average nor make it indefinite.
        without_shrinking = 1 + self._c_1 / self._c_mu
        still_definite = (1 - self._c_1 - self._c_mu) / (d * self._c_mu)
        negative_total = min(without_shrinking, still_definite)
        negative = raw_weights.clip(max=0)
        self._weights = self._parent_weights - negative_total * negative / negative.sum()
        self._decompose()

    def points(self, Z: Points) -> Points:
        """Return the points that standard normal draws stand for."""
        if self.C is None:
            return self.mean + self.sigma * Z
        return self.mean + self.sigma * (Z @ self._root)

    def coordinates(self, X: Points) -> Points:
        """Return the standard normal draws that would give these points."""
        Y = (X - self.mean) / self.sigma
        if self.C is None:
            return Y
        return Y @ self._inverse_root

    def update(self, X: Points) -> None:
        """Learn from a generation, best first."""
        d = len(self.mean)
        Z = self.coordinates(X)
        lengths = np.linalg.norm(Z, axis=1).clip(1e-12)
        # A point that was not drawn from the distribution may be far away, so it is pulled in.
        Z *= np.minimum(1, (np.sqrt(d) + 2) / lengths)[:, None]
        Y = (self.points(Z) - self.mean) / self.sigma

        self.mean = self.mean + self.sigma * self._parent_weights @ Y
        path_length = self._extend_sigma_path(Z)
        self._update_covariance(Y, lengths, is_path_long=not path_length < _LONG_PATH)
        self.sigma *= np.exp(min(1, self._c_sigma / self._damping * (path_length - 1)))
        self._decompose()
        self.sigma *= min(1, _WIDEST / self.widest)

    def _extend_sigma_path(self, Z: Points) -> float:
        """Return the path's new length, as a share of that of a random walk."""
        d = len(self.mean)
        rate = self._c_sigma
        step = np.sqrt(rate * (2 - rate) * self._mu_eff) * self._parent_weights @ Z
        self._sigma_path = (1 - rate) * self._sigma_path + step
        expected_length = np.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d * d))
        return float(np.linalg.norm(self._sigma_path) / expected_length)

    def _update_covariance(self, Y: Points, lengths: Points, *, is_path_long: bool) -> None:
        if self.C is None:
            return
        rate = self._c_c
        self._covariance_path *= 1 - rate
        if not is_path_long:
            step = self._parent_weights @ Y
            self._covariance_path += np.sqrt(rate * (2 - rate) * self._mu_eff) * step

        shortening = len(self.mean) / np.maximum(lengths**2, 1)
        weights = self._weights * np.where(self._weights < 0, shortening, 1)
        kept = (1 - self._c_1 - self._c_mu * self._weights.sum()) * self.C
        rank_one = self._c_1 * np.outer(self._covariance_path, self._covariance_path)
        rank_mu = self._c_mu * (Y.T * weights) @ Y
        self.C = kept + (rank_one + rank_mu)

    def _decompose(self) -> None:
        self.widest = self.sigma
        if self.C is None:
            return
        variances, axes = np.linalg.eigh(self.C)
        deviations = np.sqrt(variances.clip(1e-14 * variances[-1]))
        self._root = (axes * deviations) @ axes.T
        self._inverse_root = (axes / deviations) @ axes.T
        self.widest *= deviations[-1]

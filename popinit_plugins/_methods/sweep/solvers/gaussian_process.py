"""Gaussian process regression of one output, with the Matérn 5/2 kernel.

See Rasmussen and Williams, "Gaussian Processes for Machine Learning". docs/evidence.md compares it
with the libraries.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._space import Mask, Points
from .warps import warps_for

_LOG_LENGTHS = (-4, 5)
"""The range of a log length, in widths of the box."""
_LOG_NOISE = (-24, 1)
"""The range of the log noise, as a share of the signal's variance."""
_PRIOR_VARIANCE = 3
"""Of a log length about half the box's diagonal. It steadies a fit to few points."""
_FIRST_NOISE = -9.0
"""The log noise to begin from."""
_RIPPLES = 1.5
"""By how much the log lengths of ripples are shorter than the usual ones."""
_NO_NOISE = -16
"""A log noise below this hides no ripples, even beside the variance of a steep trend."""
_FIRST_ITERATIONS = 15
_LATER_ITERATIONS = 5


def differences(X: Points, unordered: Mask) -> Points:
    """Return the squared differences of all pairs of points, shape (n * n, d).

    Two options of an ``unordered`` variable differ by 1.
    """
    squares = (X[:, None] - X[None]) ** 2
    squares = squares.reshape(-1, X.shape[1])
    squares[:, unordered] = squares[:, unordered] > 0
    return squares


def _matern(squared_distances: Points) -> Points:
    """Return the kernel. Most of a search's time is spent here, so it works in place."""
    kernel = squared_distances
    kernel *= 5
    r = np.sqrt(kernel)
    kernel /= 3
    kernel += r
    kernel += 1
    np.negative(r, out=r)
    kernel *= np.exp(r, out=r)
    return kernel


def _matern_with_slopes(squared_distances: Points) -> tuple[Points, Points]:
    """Return the kernel, and its derivative by minus half the squared distance."""
    r = np.sqrt(5 * squared_distances)
    decay = np.exp(-r)
    first_terms = (1 + r) * decay
    kernel = first_terms + 5 / 3 * squared_distances * decay
    return kernel, 5 / 3 * first_terms


def _lifted(X: Points, left: bool) -> Points:
    """Add two columns, so that the product of a left and a right row is their squared distance."""
    squares = np.einsum("ij,ij->i", X, X)
    ones = np.ones(len(X))
    if left:
        return np.column_stack([-2 * X, squares, ones])
    return np.column_stack([X, ones, squares])


class _Kernel(NamedTuple):
    """The kernel matrix of the training points, factored."""

    whitening: Points
    """The inverse of its Cholesky factor."""
    half_log_determinant: float
    slopes: Points
    """The derivative of each entry: see `_matern_with_slopes`."""


class _Fit(NamedTuple):
    """The likeliest constant mean and signal variance of some values, for one kernel."""

    mean: float
    variance: float
    weights: Points
    """Of the training points, in a prediction."""
    misfit: float
    """Minus the log likelihood, up to a constant."""


def _factored_kernel(theta: Points, squares: Points, n: int) -> _Kernel:
    from scipy.linalg import lapack  # slow to import

    squared_distances = squares @ np.exp(-2 * theta[:-1])
    K, slopes = _matern_with_slopes(squared_distances.reshape(n, n))
    noise = np.exp(theta[-1])
    while True:
        lower, failed = lapack.dpotrf(K + noise * np.eye(n), lower=True)
        if not failed:
            break
        noise *= 100  # rounding has made the matrix indefinite
    whitening, _ = lapack.dtrtri(lower, lower=True)
    return _Kernel(whitening, np.log(lower.diagonal()).sum(), slopes)


def _fit(kernel: _Kernel, z: Points) -> _Fit:
    white_ones = kernel.whitening.sum(axis=1)
    white_values = kernel.whitening @ z
    mean = float(white_ones @ white_values / (white_ones @ white_ones))
    residuals = white_values - mean * white_ones
    variance = max(float(residuals @ residuals) / len(z), 1e-200)
    misfit = len(z) / 2 * np.log(variance) + kernel.half_log_determinant
    return _Fit(mean, variance, kernel.whitening.T @ residuals, misfit)


class GaussianProcess:
    """A model of the values ``y`` at the points ``X``.

    Parameters
    ----------
    unordered
        Which variables are choices without an order.
    squares
        The `differences` of ``X``, which the models of all outputs share.
    theta
        The log lengths and then the log noise of an earlier fit, to begin from.
    tune
        Whether to improve an earlier ``theta``.
    doubt
        Whether to try ripples too, where the first fit sees noise.

    Attributes
    ----------
    warp
        The map of the output under which the data are likeliest.
    loss
        Minus the log likelihood, up to a constant.
    """

    def __init__(
        self,
        X: Points,
        y: Points,
        unordered: Mask,
        squares: Points,
        theta: Points | None,
        tune: bool,
        doubt: bool = False,
    ) -> None:
        self._X = X
        self._centre = X.mean(axis=0)
        self._unordered = unordered
        self._usual_log_length = np.log(np.sqrt(X.shape[1]) / 2)
        iterations = _LATER_ITERATIONS
        if theta is None:
            theta = self._first_theta(self._usual_log_length)
            iterations = _FIRST_ITERATIONS
            tune = True

        self.theta = theta
        self._condition(y, squares)
        if tune:
            self._tune(squares, iterations, doubt)
            self._condition(y, squares)

    def __call__(self, X: Points, deviations: float = 0.0) -> Points:
        """Return the predictions at ``X``, moved up by so many standard ``deviations``."""
        covariances = _matern(self._squared_distances(X))
        z = self._fit.mean + covariances @ self._fit.weights
        if deviations != 0:
            z += deviations * self._deviations(covariances)
        return self.warp.back(z)

    def _deviations(self, covariances: Points) -> Points:
        from scipy.linalg import blas  # slow to import

        white = blas.dtrmm(1.0, self._whitening, covariances.T, lower=True)
        explained = np.einsum("ij,ij->j", white, white)
        return np.sqrt(self._fit.variance * np.maximum(1 - explained, 0))

    def scaled(self, X: Points) -> Points:
        """Return ``X`` in units of the kernel's lengths."""
        return X * np.exp(-self.theta[:-1])

    def _squared_distances(self, X: Points) -> Points:
        """Return the squared distance from each point to each training point, in lengths."""
        inverse_lengths = np.exp(-self.theta[:-1])
        # One matrix product is several times as quick as all the differences.
        distances = _lifted(self._in_lengths(X), left=True) @ self._lifted_points.T
        np.abs(distances, out=distances)  # rounding can make a zero negative
        for j in np.flatnonzero(self._unordered):
            differs = X[:, j, None] != self._X[:, j]
            distances += inverse_lengths[j] ** 2 * differs
        return distances

    def _in_lengths(self, X: Points) -> Points:
        """Return the ordered variables in lengths, from the training points' centre."""
        return self.scaled(X - self._centre) * ~self._unordered

    def _first_theta(self, log_length: float) -> Points:
        return np.append(np.full(self._X.shape[1], log_length), _FIRST_NOISE)

    def _condition(self, y: Points, squares: Points) -> None:
        """Fit the values with the present ``theta``, under the warp that makes them likeliest."""
        kernel = _factored_kernel(self.theta, squares, len(y))
        self._whitening = kernel.whitening
        self._lifted_points = _lifted(self._in_lengths(self._X), left=False)
        self.loss = np.inf
        for warp in warps_for(y):
            z, log_jacobian = warp.forward(y)
            fit = _fit(kernel, z)
            loss = fit.misfit - log_jacobian
            if loss < self.loss:
                self.loss = loss
                self.warp = warp
                self._z = z
                self._fit = fit

    def _tune(self, squares: Points, iterations: int, doubt: bool) -> None:
        best = self._minimise_loss(self.theta, squares, iterations)
        log_noise = best.x[-1]
        if doubt and log_noise > _NO_NOISE:
            short_lengths = self._first_theta(self._usual_log_length - _RIPPLES)
            as_ripples = self._minimise_loss(short_lengths, squares, _FIRST_ITERATIONS)
            if as_ripples.fun < best.fun:
                best = as_ripples
        self.theta = best.x

    def _minimise_loss(self, theta: Points, squares: Points, iterations: int) -> Any:
        from scipy.optimize import minimize  # slow to import

        return minimize(
            self._loss,
            theta,
            args=(squares,),
            method="L-BFGS-B",
            jac=True,
            bounds=[_LOG_LENGTHS] * (len(theta) - 1) + [_LOG_NOISE],
            options={"maxiter": iterations, "maxfun": 2 * iterations},
        )

    def _loss(self, theta: Points, squares: Points) -> tuple[float, Points]:
        """Return minus the log posterior of ``theta``, and its gradient."""
        kernel = _factored_kernel(theta, squares, len(self._z))
        fit = _fit(kernel, self._z)
        log_lengths = theta[:-1]
        from_usual = log_lengths - self._usual_log_length
        loss = fit.misfit + from_usual @ from_usual / _PRIOR_VARIANCE / 2

        # W is twice the derivative of the misfit by the kernel matrix.
        inverse = kernel.whitening.T @ kernel.whitening
        W = inverse - np.outer(fit.weights, fit.weights / fit.variance)
        by_lengths = (W * kernel.slopes).ravel() @ squares * np.exp(-2 * log_lengths) / 2
        by_noise = W.trace() * np.exp(theta[-1]) / 2
        return loss, np.append(by_lengths + from_usual / _PRIOR_VARIANCE, by_noise)

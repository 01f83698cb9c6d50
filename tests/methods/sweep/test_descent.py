import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.optimize import rosen

from popinit_plugins.pymoo import SweepSampling
from tests.methods.sweep.problems import of_problem, sweep, typical, valley


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_it_descends_a_rotated_valley_whatever_its_units(scale):
    start = sweep(lambda x: scale * valley(x))
    assert valley(start.X[0]) < 1e-6
    assert {"sweeps", "descent", "members"} <= set(start.report.stages)
    assert start.X.std(axis=0).min() > 0.5  # and is still a population


def test_a_vanishing_slope_ends_the_descent_quietly():
    start = sweep(lambda x: 1e-300 * np.sum((x - 0.3) ** 2), [(0, 1)] * 4)
    assert start.X[0] == pytest.approx(0.3)


def test_many_variables_use_a_descent_that_scales():
    centre = np.linspace(-4, 4, 250)
    start = sweep(
        lambda X: (
            ((X - centre) ** 2).sum(axis=1)
            + (X - centre).mean(axis=1) ** 4 * 1e4
            + np.diff(X - centre) ** 2 @ np.ones(249)
        ),
        [(-5, 5)] * 250,
        8000,
        vectorized=True,
    )
    assert start.F[0] < 1e-3


@pytest.mark.parametrize("name", ["g5", "g7"])
def test_it_solves_inequality_and_equality_constraints(name):
    problem = get_problem(name)
    result = minimize(problem, GA(30, sampling=SweepSampling(800)), ("n_gen", 1), seed=1)
    assert result.F[0] == pytest.approx(problem.pareto_front()[0, 0], rel=1e-3)


@pytest.mark.parametrize("penalty", [np.nan, np.inf, 1e12, 1e5])
def test_descent_is_not_misled_by_what_stands_for_a_failure(penalty):
    chance = np.random.default_rng(0)
    start = sweep(lambda x: penalty if chance.random() < 0.05 else rosen(x), [(-2, 2.5)] * 6)
    assert start.F.min() < 1e-6


@pytest.mark.parametrize(
    "change", [lambda G: np.c_[G, 0 * G[:, 0]], lambda G: G.clip(0)], ids=["flat", "clipped"]
)
def test_descent_solves_g7_however_its_constraints_are_written(change):
    def best_feasible(seed):
        start = of_problem(get_problem("g7"), change=change, rng=seed)
        return start.F[0] if start.G[0].max() <= 0 else np.inf

    assert typical(best_feasible) == pytest.approx(24.306, abs=1e-3)


def test_descent_keeps_to_constraints_with_many_variables():
    centre = np.linspace(-1, 1, 250)
    options = {"constraints": lambda X: 25 - X.sum(axis=1), "vectorized": True}
    start = sweep(lambda X: ((X - centre) ** 2).sum(axis=1), [(-5, 5)] * 250, 9000, **options)
    assert (start.F[0], start.G[0, 0] <= 0) == (pytest.approx(2.5, rel=1e-3), True)

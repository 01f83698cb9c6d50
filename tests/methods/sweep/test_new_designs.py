"""Sweep on the kinds of design that a short run meets."""

import moocore
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

import popinit_plugins as pp
from benchmarks._inner_designs import Truss
from benchmarks._stepped import Shifted
from tests.methods.sweep.problems import typical
from tests.surfaces import every_surface


def outputs_of(problem):
    return {
        "bounds": list(zip(problem.xl, problem.xu, strict=True)),
        "objective": lambda X: problem.evaluate(X, return_values_of=["F"]),
        "constraints": lambda X: problem.evaluate(X, return_values_of=["G"]),
        "vectorized": True,
    }


def valley(method, run_budget, n=20):
    options = {"objective": rosen, "run_budget": run_budget, "rng": 1}
    return pp.initialize(method, [(-2, 2)] * 10, n, **options).report


@pytest.mark.parametrize(
    ("run_budget", "n", "most"), [(200, 20, 180), (200, 50, 150), (700, 20, 500)]
)
def test_a_short_run_goes_on_while_it_gains_and_leaves_a_generation(run_budget, n, most):
    report = valley(pp.Sweep(), run_budget, n)
    assert 0.9 * most < report.n_eval <= most
    assert "since it goes on while it gains" in str(report)


def test_a_stated_budget_is_a_hard_cap_and_a_long_run_keeps_its_half():
    assert valley(pp.Sweep(70), 200).n_eval <= 70
    assert valley(pp.Sweep(), 1100).n_eval <= 550


def test_a_short_run_that_stalls_leaves_the_rest_to_the_host():
    options = {"objective": lambda x: np.floor(abs(x[0])), "run_budget": 400, "rng": 1}
    report = pp.initialize(pp.Sweep(), [(-1, 5)] * 2, 10, **options).report
    assert report.n_eval < 200
    assert "left the rest to the host when it no longer gained" in str(report)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_feasible_region_in_the_lowest_decades_of_a_range_is_found(seed):
    start = pp.initialize(pp.Sweep(100, 8), n=20, rng=seed, **outputs_of(Truss()))
    assert len(start.report.front) > 10


def test_one_objective_is_modelled_over_all_decades_too():
    options = outputs_of(Truss())
    both = options.pop("objective")
    start = pp.initialize(pp.Sweep(100), n=20, objective=lambda X: both(X)[:, 0], rng=1, **options)
    assert start.report.F[start.report.front].min() < 0.006  # the least volume is 0.004


def test_constraints_that_no_model_can_follow_are_met_often():
    report = pp.initialize(pp.Sweep(180, 8), n=20, rng=1, **outputs_of(Shifted(103))).report
    assert (report.violation[-80:] == 0).mean() > 0.3


def test_a_turn_on_the_models_does_not_stay_on_one_spot():
    def objectives(x):
        return [x.sum(), x @ x + x[0]]  # both are least in one corner

    def measure(seed):
        method = pp.Sweep(400, 8)
        report = pp.initialize(method, [(0, 1)] * 8, 20, objective=objectives, rng=seed).report
        return report.F.min(axis=0).max(), (report.X.max(axis=1) < 1e-3).mean()

    least_value, share_on_the_spot = typical(measure)
    assert least_value == pytest.approx(0, abs=1e-6)
    assert share_on_the_spot < 1 / 3  # it is usually a tenth, and most points if the turn stays


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_concave_front_whose_end_is_a_local_minimum_is_traced(seed):
    def objectives(X):
        position = X[:, 0]
        best = 0.5 + 0.4 * np.sin(np.pi * np.outer(position, 1 + np.arange(1, 12) / 11))
        g = 1 + 9 * ((X[:, 1:] - best) ** 2).mean(axis=1)
        return np.column_stack([position, g - position**2 / g])

    options = {"objective": objectives, "vectorized": True, "run_budget": 10_000, "rng": seed}
    start = pp.initialize(pp.Sweep(), [(0, 1)] * 12, 100, **options)
    assert moocore.hypervolume(start.F, ref=[1.1, 1.1]) > 0.97 * (0.21 + 1 / 3)


@every_surface
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_descent_reaches_an_optimum_on_a_rule(surface, seed):
    bounds = [(0, 1)] * 7
    target = np.array([0.1, 0.5, 0.3, 0.6, 0.7, 0.9, 0.8])
    rising = pp.Rules(bounds, LinearConstraint(np.diff(np.eye(7), axis=0), 0, np.inf))
    made = surface(
        pp.Sweep(500), bounds, 20, lambda x: ((x - target) ** 2).sum(), repair=rising, seed=seed
    )
    assert made.report.F.min() == pytest.approx(0.025, abs=1e-6)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.pymoo import SweepSampling
from popinit_plugins.study import compare, shifted
from tests.surfaces import Counted, plain

D = 8
BOX = [(-5, 5)] * D
OPTIMUM = np.random.default_rng(0).uniform(-4, 4, D)
ROTATION = np.linalg.qr(np.random.default_rng(1).normal(size=(D, D)))[0]


def valley(x):
    return float(np.geomspace(1, 100, D) @ (ROTATION @ (np.array(x, float) - OPTIMUM)) ** 2)


def sweep(objective, bounds=BOX, budget=None, **options):
    return pp.initialize(pp.Sweep(budget), bounds, 30, objective=objective, rng=1, **options)


def best_of_uniform(objective):
    return min(map(objective, np.random.default_rng(0).uniform(-5, 5, (100 * D, D))))


@pytest.mark.filterwarnings("ignore:.*failed to evaluate")
@given(
    budget=st.integers(0, 300), n=st.integers(1, 30), fails=st.booleans(), n_obj=st.integers(1, 2)
)
def test_budget_is_a_hard_cap(budget, n, fails, n_obj):
    objective = Counted(lambda x: [np.nan if fails and x[0] > 3 else valley(x), x[0]][:n_obj])
    made = plain(pp.Sweep(budget), BOX, n, objective, include=OPTIMUM / 2)
    assert len(made.X) == n
    assert len(objective.points) <= budget
    assert all(made.F) == (budget >= n)


def test_default_budget_and_a_tiny_one():
    assert 50 * D < sweep(valley).n_eval <= 100 * D
    assert 200 < sweep(valley, run_budget=1000).n_eval <= 250
    tiny = sweep(valley, budget=10)
    assert tiny.n_eval == 0
    assert (np.sort((tiny.X + 5) // (10 / 30), axis=0).T == np.arange(30)).all()


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_it_descends_a_rotated_valley_whatever_its_units(scale):
    start = sweep(lambda x: scale * valley(x))
    assert valley(start.X[0]) < 1e-6
    assert {"sweeps", "descent", "members"} <= set(start.report.stages)
    assert start.X.std(axis=0).min() > 0.5  # and is still a population


def test_a_vanishing_slope_ends_the_descent_quietly():
    start = sweep(lambda x: 1e-300 * np.sum((x - 0.3) ** 2), [(0, 1)] * 4)
    assert start.X[0] == pytest.approx(0.3)


def test_it_finds_the_best_of_many_minima_where_variables_do_not_interact():
    def rastrigin(x):
        return float(np.sum((x - OPTIMUM) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - OPTIMUM))))

    assert sweep(rastrigin).F[0] < 1e-3


def test_it_stops_early_where_probing_does_not_pay():
    assert sweep(lambda x: 1.0, budget=5000).n_eval < 10 * D
    assert sweep(lambda x: np.sum((x - OPTIMUM) ** 2), budget=5000).n_eval < 25 * D


@pytest.mark.parametrize("blur", ["noise", "plateaus", "failures", "integers"])
def test_it_makes_progress_without_clean_gradients(blur):
    noise = np.random.default_rng(0)
    objective = {
        "noise": lambda x: valley(x) + noise.normal(),
        "plateaus": lambda x: valley(x) // 10,
        "failures": lambda x: np.nan if np.abs(x).max() < 1 else valley(x),
    }.get(blur, valley)
    bounds = [pp.Integer(-5, 5), (-5, 5)] * (D // 2) if blur == "integers" else BOX
    assert valley(sweep(objective, bounds).X[0]) < best_of_uniform(valley) / 4


def test_it_goes_on_from_a_known_solution():
    def needle(x):
        return min(valley(x), 10.0)

    assert sweep(needle, include=OPTIMUM + 0.05).F.min() < 1e-6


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


def test_it_beats_the_default_start_with_the_optimum_moved():
    problems = {"moved": [shifted(get_problem("rosenbrock", n_var=6), seed) for seed in range(5)]}
    result = compare(
        problems, DE(30, variant="DE/rand/1/bin"), [None, pp.Sweep()], budget=1800, runs=5
    )
    default, swept = (row["median"] for row in result.summary)
    assert swept < default / 5


def test_several_objectives_start_along_the_front():
    problem = shifted(get_problem("zdt1", n_var=12), seed=3)
    result = minimize(problem, NSGA2(50, sampling=SweepSampling()), ("n_gen", 1), seed=1)
    assert IGD(problem.pareto_front())(result.F) < 0.03


def test_variables_whose_best_value_depends_on_the_others_stay_spread():
    def linked(x):
        distance = np.mean((x[1:] - x[0]) ** 2)
        return x[0] + distance, 1 - x[0] + distance

    assert sweep(linked, [(0, 1)] * 5).X.std(axis=0).min() > 0.25

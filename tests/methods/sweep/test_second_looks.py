"""Sweep leaves a stage that gains little, and looks beyond its first answer."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
from benchmarks._combinatorial import Ordering, annealed
from benchmarks._mixed import Bowls
from popinit_plugins.pymoo import SweepSampling
from tests.methods.sweep.problems import sweep, typical


def valley(x):
    return np.sum(np.cumsum(x - 0.3) ** 2)


def test_it_does_not_creep_along_a_penalty():
    problem = ConstraintsAsPenalty(get_problem("pressure_vessel"), penalty=1e6)

    def measure(seed):
        res = minimize(problem, GA(20, sampling=SweepSampling()), ("n_eval", 300), seed=seed)
        return res.F[0], res.data["popinit"].stages.get("descent", 0)

    value, on_descents = typical(measure, 5)
    assert value < 12_000  # it is usually 7,500, and a descent alone ends near 23,000
    assert on_descents < 150


def test_a_descent_on_smooth_ground_is_not_taken_for_creeping():
    start = sweep(valley, [(0, 1)] * 6, 250)
    assert "evolution" not in start.report.stages
    assert start.F[0] < 1e-10


def test_an_option_that_looks_poor_at_first_gets_a_search_of_its_own():
    def best(seed):
        algorithm = MixedVariableGA(20, sampling=SweepSampling(batch=4))
        return minimize(Bowls(seed), algorithm, ("n_eval", 300), seed=seed).F[0]

    assert typical(best) < 0.2  # the other bowls end at 0.35 or more


def test_a_long_run_looks_at_the_options_too():
    def cost(x):
        return valley(np.array(x[1:], float) - 0.1 * x[0]) + (x[0] - 2) ** 2 / 100

    stages = sweep(cost, [pp.Choice([0, 1, 2]), (0, 1), (0, 1)], 520, 8).report.stages
    assert stages["looking elsewhere"] > 0


def test_it_looks_for_another_basin_once_a_descent_has_ended():
    def two_wells(x):
        return min(valley(x - 0.15), 3 * valley(x - 0.6) - 0.05)

    def measure(seed):
        return sweep(two_wells, [(0, 1)] * 2, 150, rng=seed).F[0]

    assert typical(measure, 5) < -0.04


@pytest.mark.parametrize("batch", [None, 4])
def test_a_history_lets_a_few_evaluations_search(batch):
    X = np.random.default_rng(0).random((100, 8))
    F = np.array([valley(x) for x in X])
    start = sweep(valley, [(0, 1)] * 8, 20, batch, n=20, history={"X": X, "F": F})
    assert start.report.stages == {"the model": 20}
    assert start.F.min() < F.min() / 2


def test_a_rounded_history_is_no_noise_and_spoils_no_descent():
    X = np.random.default_rng(0).random((100, 8))
    history = {"X": X, "F": np.round([valley(x) for x in X], 4)}
    start = sweep(valley, [(0, 1)] * 8, 250, n=20, history=history)
    assert "noisy" not in str(start.report)
    assert start.F.min() < 1e-9


@pytest.mark.parametrize("wants_ones", [False, True])
def test_its_first_strings_have_several_densities(wants_ones):
    sizes = np.random.default_rng(0).integers(1, 100, 300)

    def load(x):
        return (x != wants_ones) @ sizes

    options = {"constraints": lambda x: load(x) - sizes.sum() / 20}
    start = sweep(lambda x: -load(x), [pp.Binary()] * 300, run_budget=600, **options)
    assert (start.G <= 0).sum() >= 5
    assert load(start.best) > sizes.sum() / 25


def test_on_orderings_it_takes_most_of_a_run_and_leaves_local_minima():
    problem = Ordering("quadratic assignment", 12, 1)
    best = annealed(problem, 1)["value"]

    def measure(seed):
        start = sweep(problem.costs, pp.Permutation(12), run_budget=4000, vectorized=True, rng=seed)
        return start.n_eval, start.F[0] / best

    n_eval, ratio = typical(measure)
    assert 2000 < n_eval < 4000
    assert ratio < 1.05

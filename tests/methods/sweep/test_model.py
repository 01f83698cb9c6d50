import numpy as np
import pandas as pd
import pytest
from pymoo.problems import get_problem

import popinit_plugins as pp
from benchmarks.short_runs import volume
from tests.methods.sweep.problems import of_problem, sweep


def distance(X):
    """From the front of `objectives`."""
    return np.abs(np.array(X, float)[..., 1:] - 0.3).max(axis=-1)


def objectives(x):
    away = np.sum((x[1:] - 0.3) ** 2)
    return x[0] + away, (1 - x[0]) ** 2 + away


@pytest.mark.parametrize("batch", [None, 8, 30])
def test_it_finds_a_front_in_rounds_of_any_size(batch):
    start = sweep(objectives, [(0, 1)] * 4, 90, batch, n=16)
    assert np.median(distance(start.X)) < 0.02
    assert np.ptp(start.X[:, 0]) > 0.8


def test_it_copes_with_a_stress_that_is_infinite_on_a_bound():
    problem, reference = get_problem("truss2d"), np.array([0.064, 1.09e5])
    F = of_problem(problem, 20, budget=100, batch=8).F
    assert volume(F, reference) > 0.96 * volume(problem.pareto_front(), reference)


@pytest.mark.parametrize("failure", [np.nan, np.inf, 1e9])
def test_it_learns_where_the_simulation_fails(failure):
    report = sweep(
        lambda x: [failure] * 2 if x[0] > 0.6 else objectives(x), [(0, 1)] * 3, 96, 8, n=16
    ).report
    assert (report.X[48:, 0] > 0.6).mean() < 0.3
    assert report.X[report.front, 0].max() > 0.55


def test_it_serves_integers_and_choices_with_one_objective_and_a_constraint():
    def cost(x):
        return (x[0] - 0.3) ** 2 + (x[1] - 14) ** 2 / 100 + {"a": 1, "b": 0, "c": 2}[x[2]] + x[3]

    bounds = [(0, 1), pp.Integer(0, 20), pp.Choice([*"abc"]), (0, 1)]
    best = sweep(cost, bounds, 64, 4, n=10, constraints=lambda x: x[1] - 11 - x[3]).best
    assert best.tolist() == [pytest.approx(0.3, abs=0.03), 11, "b", pytest.approx(0, abs=0.01)]


def test_under_noise_it_centres_on_its_model_and_not_on_a_lucky_score():
    noise = np.random.default_rng(0)
    start = sweep(
        lambda x: np.sum((x - 0.3) ** 2) + noise.normal(0, 0.03), [(0, 1)] * 4, 80, 4, n=10
    )
    assert "noisy" in str(start.report)
    assert start.report.mean == pytest.approx(0.3, abs=0.15)


def test_it_goes_on_from_a_long_history_with_many_constraints():
    X = np.random.default_rng(0).random((3000, 4))
    limits = np.linspace(0.9, 0.99, 12)
    frame = pd.DataFrame(X).assign(F=list(map(objectives, X)), G=list(X[:, :1] - limits))
    report = sweep(
        objectives, [(0, 1)] * 4, 24, 8, n=8, history=frame, constraints=lambda x: x[0] - limits
    ).report
    assert report.stages == {"the model": 24}
    assert np.median(distance(report.X)) < 0.02
    assert report.X[:, 0].max() < 0.91


def test_it_tries_a_whole_number_that_lies_exactly_on_a_constraint():
    def loss(x):
        return (x[0] - 0.01) ** 2 + 1 / x[1] + (x[2] == "tanh")

    bounds = [pp.Real(1e-4, 1, log=True), pp.Integer(16, 256, step=16), pp.Choice(["relu", "tanh"])]
    options = {"constraints": lambda x: x[1] - 128, "n": 20}
    widths = [sweep(loss, bounds, 100, rng=seed, **options).best[1] for seed in range(10)]
    assert widths.count(128) >= 8  # it is nearly always all, and without daring about 7

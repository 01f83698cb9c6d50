import pickle

import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.optimize import minimize

from popinit_plugins.study import probe, shifted
from tests.surfaces import Counted, Elementwise


@pytest.mark.parametrize("name", ["sphere", "ackley", "rosenbrock", "schwefel", "zakharov", "g1"])
def test_the_optimum_moves_by_different_amounts_and_keeps_its_value(name):
    problem = get_problem(name)
    moved = pickle.loads(pickle.dumps(shifted(problem, seed=1)))
    old, new = problem.pareto_set()[0], moved.pareto_set()[0]
    assert len(set((new - old).round(9))) == problem.n_var
    assert ((moved.xl < new) & (new < moved.xu)).all()
    outputs = {"return_values_of": ["F", "G"]}
    assert np.hstack(moved.evaluate(new, **outputs)) == pytest.approx(
        np.hstack(problem.evaluate(old, **outputs))
    )
    X = np.random.default_rng(0).uniform(moved.xl, moved.xu, (2000, moved.n_var))
    F, G = moved.evaluate(X, **outputs)
    assert (F[(G <= 0).all(axis=1)] > moved.evaluate(new, **outputs)[0]).all()
    assert not np.array_equal(new, shifted(problem, seed=2).pareto_set()[0])


@pytest.mark.parametrize("optimum", [0.0, 0.05, 0.5, 1.0])
def test_a_shift_adds_no_minimum_and_stays_inside_the_original_box(optimum):
    objective = Counted(lambda x: abs(x[0] - optimum))
    moved = shifted(Elementwise(objective, n_var=1, xl=0, xu=1), seed=4, optimum=[optimum])
    slopes = np.sign(np.diff(moved.evaluate(np.linspace(0, 1, 200)[:, None])[:, 0]))
    assert np.count_nonzero(np.diff(slopes)) == 1
    assert 0 <= np.min(objective.points) <= np.max(objective.points) <= 1


def test_an_unknown_optimum_moves_and_stays_reachable():
    moved = shifted(Elementwise(lambda x: x @ x, n_var=4, xl=-1, xu=1), seed=1)
    found = minimize(lambda x: moved.evaluate(x)[0], np.zeros(4), bounds=[(-1, 1)] * 4)
    assert found.fun < 1e-9
    assert np.abs(found.x).min() > 0.19


@pytest.mark.parametrize(
    "name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", *(f"dtlz{k}" for k in range(1, 8))]
)
def test_fronts_stay_where_they_were(name):
    problem = get_problem(name)
    moved, positions = shifted(problem, seed=1), problem.n_obj - 1
    X = moved.pareto_set()
    original = X.copy()
    original[:, positions:] = 0.5 if name[:4] == "dtlz" and name < "dtlz6" else 0
    assert moved.evaluate(X) == pytest.approx(problem.evaluate(original))
    assert len(set(X[0, positions:])) == problem.n_var - positions
    assert (moved.evaluate(original)[:, -1] > moved.evaluate(X)[:, -1]).mean() > 0.9
    if name.startswith("zdt"):
        assert np.array_equal(moved.pareto_front(), problem.pareto_front())


def test_what_cannot_be_shifted_or_probed_is_refused():
    for problem, message in (("kursawe", "only ZDT and DTLZ"), ("zdt5", "real variables")):
        with pytest.raises(ValueError, match=message):
            shifted(get_problem(problem))
    with pytest.raises(ValueError, match="bounds must have"):
        probe(sum)
    with pytest.raises(ValueError, match="All evaluations failed"):
        probe(lambda x: np.nan, bounds=[(0, 1)])

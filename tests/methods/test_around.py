import numpy as np
import pytest
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.dyn import TimeSimulation
from pymoo.problems.dynamic.df import DF1

import popinit_plugins as pp
from popinit_plugins.pymoo import AroundSampling
from tests.surfaces import distinct, every_surface

SPACES = {
    "reals": ([(0, 1), (2, 2), (-5, 5)], [0.0, 2.0, 1.0]),
    "integers": ([pp.Integer(0, 4)] * 4, [0, 2, 4, 1]),
    "bits": ([pp.Binary()] * 8, [True, False] * 4),
    "options": ([pp.Choice([3, 1, 2])] * 5, [1, 1, 2, 3, 3]),
    "mixed": ([pp.Real(1e-3, 10, log=True), pp.Integer(0, 20, 2), pp.Binary()], [0.1, 4, True]),
    "order": (pp.Permutation(7), [3, 1, 0, 2, 6, 5, 4]),
}


def cloud(bounds, known, n=4001, **parameters):
    method = pp.Around(**{"fresh": 0} | parameters)
    return pp.initialize(method, bounds, n, include=[known], rng=1).X[1:]


@every_surface
@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.parametrize("spread", [0.01, 1])
def test_every_kind_of_variable_gets_distinct_members_without_an_evaluation(surface, kind, spread):
    bounds, known = SPACES[kind]
    made = surface(pp.Around(spread, fresh=0), bounds, 40, pytest.fail, include=[known])
    assert made.X[0] == known
    assert distinct(made.X) == 40
    assert (made.report.n_eval, made.report.n_topped_up) == (0, 0)
    pp.initialize(pp.Uniform(), bounds, 40, include=made.X)  # which refuses any outside the space


def test_a_step_is_normal_with_spread_times_the_range_on_the_variables_own_scale():
    bounds = [(0, 50), pp.Real(1e-6, 1e2, log=True), pp.Integer(0, 200)]
    X = cloud(bounds, [20, 1e-2, 100], spread=0.05).astype(float)
    X[:, 1] = np.log10(X[:, 1])
    assert X.mean(axis=0) == pytest.approx([20, -2, 100], rel=0.02)
    assert X.std(axis=0) == pytest.approx([2.5, 0.4, 10], rel=0.05)


def test_members_do_not_pile_up_on_a_bound():
    X = cloud([(0, 1)] * 2, [0, 1])
    assert ((X > 0) & (X < 1)).all()
    assert X.mean(axis=0) == pytest.approx([0.08, 0.92], abs=0.005)


def test_bits_and_options_change_with_probability_spread():
    bounds = [(0, 1), pp.Binary(), pp.Integer(0, 1), pp.Choice(["a", "b", "c"])]
    X = cloud(bounds, [0.5, True, 0, "a"], spread=0.2)
    shares = [np.mean(X[:, j] == value) for j, value in ((1, False), (2, 1), (3, "b"), (3, "c"))]
    assert shares == pytest.approx([0.2, 0.2, 0.1, 0.1], abs=0.02)


def test_a_permutation_keeps_most_of_its_neighbours():
    X = cloud(pp.Permutation(40), list(range(40)), n=200)
    shares_kept = (np.abs(np.diff(X)) == 1).mean(axis=1)
    assert 0.75 < shares_kept.mean() < 0.95


def test_centres_share_the_cloud_equally_and_the_fresh_members_are_latin():
    centres = [[0.1] * 5, [0.5] * 5, [0.9] * 5]
    X = pp.initialize(pp.Around(0.001, 0.25), [(0, 1)] * 5, 40, include=centres, rng=1).X
    is_near = np.abs(X[:, None] - centres).max(axis=2) < 0.01
    assert is_near.sum(axis=0).tolist() == [10, 10, 10]
    fresh = X[~is_near.any(axis=1)]
    assert (np.sort((fresh * 10).astype(int), axis=0).T == np.arange(10)).all()


@every_surface
@pytest.mark.parametrize("include", [None, []])
def test_it_needs_a_known_solution(surface, include):
    with pytest.raises(ValueError, match="Pass at least one as include="):
        surface(pp.Around(), [(0, 1)] * 2, 10, pytest.fail, include=include)


@pytest.mark.parametrize("bad", [{"spread": 0}, {"spread": 2}, {"fresh": -1}, {"fresh": np.nan}])
def test_bad_shares_are_refused(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be a number"):
        pp.Around(**bad)


def test_a_known_solution_may_lie_outside_the_region_to_start_in():
    sampling = AroundSampling(fresh=0, include=[0.9, 0.9], bounds=[(0, 0.5)] * 2)
    result = minimize(
        get_problem("sphere", n_var=2), GA(20, sampling=sampling), ("n_gen", 1), seed=1
    )
    X = result.pop.get("X")
    assert (X <= 0.5).all(axis=1).sum() == 19
    assert X.min() > 0.3


def test_an_algorithm_that_comes_back_for_fresh_members_gets_them():
    algorithm = DNSGA2(pop_size=20, sampling=AroundSampling(include=[0.5] * 3))
    problem = DF1(n_var=3, taut=2)
    result = minimize(problem, algorithm, ("n_gen", 8), callback=TimeSimulation(), seed=1)
    assert result.algorithm.evaluator.n_eval > 8 * 20  # the changes were noticed

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.problems import get_problem
from scipy.optimize import rosen

import popinit_plugins as pp
from popinit_plugins.study import compare, shifted
from tests.methods.sweep.problems import BOX, OPTIMUM, D, sweep, valley
from tests.surfaces import Counted, plain


@pytest.mark.filterwarnings("ignore:.*failed to evaluate")
@given(
    budget=st.integers(0, 90), n=st.integers(1, 30), fails=st.booleans(), n_obj=st.integers(1, 2)
)
def test_budget_is_a_hard_cap(budget, n, fails, n_obj):
    objective = Counted(lambda x: [np.nan if fails and x[0] > 3 else valley(x), x[0]][:n_obj])
    made = plain(pp.Sweep(budget), BOX, n, objective, include=OPTIMUM / 2)
    assert len(made.X) == n
    assert len(objective.points) <= budget
    assert all(made.F) == (budget >= n)


def test_default_budget_and_a_tiny_one():
    assert 50 * D < sweep(valley).n_eval <= 100 * D
    # It converges near a quarter of the run, and stops well short of half.
    assert 350 < sweep(lambda x: 1 + valley(x), run_budget=2000).n_eval < 750
    assert 450 < sweep(rosen, run_budget=600).n_eval <= 500  # and here it is still gaining
    tiny = sweep(valley, budget=10)
    assert tiny.n_eval == 0
    assert (np.sort((tiny.X + 5) // (10 / 30), axis=0).T == np.arange(30)).all()


def test_it_stops_early_where_probing_does_not_pay():
    assert sweep(lambda x: 1.0, budget=5000).n_eval < 10 * D
    assert sweep(lambda x: np.sum((x - OPTIMUM) ** 2), budget=5000).n_eval < 25 * D


def test_it_goes_on_from_a_known_solution():
    def needle(x):
        return min(valley(x), 10.0)

    assert sweep(needle, include=OPTIMUM + 0.05).F.min() < 1e-6


def test_it_beats_the_default_start_with_the_optimum_moved():
    problems = {"moved": [shifted(get_problem("rosenbrock", n_var=6), seed) for seed in range(5)]}
    result = compare(
        problems, DE(30, variant="DE/rand/1/bin"), [None, pp.Sweep()], budget=1800, runs=5
    )
    default, swept = (row["median"] for row in result.summary)
    assert swept < default / 5


def test_real_values_stay_off_the_bounds_the_centre_and_each_other():
    def divides(x):
        a, b, c = x.tolist()
        return [min(abs(1 / v), 9) for v in (a * (5 - a), b * (b - c))]

    assert sweep(divides, [(0, 5), (-1, 1), (-1, 1)]).report.n_failed == 0


@pytest.mark.parametrize("n_obj", [1, 2])
@pytest.mark.parametrize("bounds", [BOX, pp.Permutation(5 * D)], ids=["box", "ordering"])
def test_batch_gives_full_rounds_and_still_gains(bounds, n_obj):
    sizes = []

    def objective(X):
        sizes.append(len(X))
        return np.array([[valley(x[:D]), valley(-x[:D])][:n_obj] for x in X])

    report = sweep(objective, bounds, 800, batch=40, n=40, vectorized=True).report
    assert max(sizes) == 40
    assert len(sizes) <= report.n_eval / 40 + 3
    assert report.F[:, 0].min() < report.F[:40, 0].min() * (0.1 if bounds is BOX else 1)

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
from benchmarks._fronts import Linked
from popinit_plugins.pymoo import SweepSampling
from popinit_plugins.study import shifted
from tests.methods.sweep.problems import of_problem, sweep


def test_several_objectives_start_along_the_front():
    problem = shifted(get_problem("zdt1", n_var=12), seed=3)
    result = minimize(problem, NSGA2(50, sampling=SweepSampling()), ("n_gen", 1), seed=1)
    assert IGD(problem.pareto_front())(result.F) < 0.03


@pytest.mark.parametrize("kind", ["UF1", "rotated curve"])
def test_several_objectives_follow_a_front_whose_best_values_move(kind):
    problem, volume = Linked(kind, 10), moocore.Hypervolume(ref=[1.1, 1.1])
    reached = [volume(of_problem(problem, 50, run_budget=5000, rng=seed).F) for seed in range(3)]
    # A run may settle on a part of the front, but without tracing none comes near the whole.
    assert volume(problem.pareto_front()) - max(reached) < 0.03


def test_several_objectives_reach_a_concave_front_of_three():
    F = of_problem(shifted(get_problem("dtlz2", n_var=7), 2), 60).F
    on_front = F[np.abs(np.linalg.norm(F, axis=1) - 1) < 1e-3]
    assert len(on_front) >= 45
    assert on_front.max(axis=0) == pytest.approx([1] * 3, abs=0.01)


def test_several_objectives_find_a_front_along_constraints_in_a_small_allowance():
    start = of_problem(get_problem("welded_beam"), 40, run_budget=600)
    F = start.F[(start.G <= 0).all(axis=1)]
    assert moocore.is_nondominated(F).sum() >= 30
    # The cost runs from 2.4 to 36 along the front. By seed, the cheap end is found at 2.5 to 3.6.
    assert (F.min(axis=0) < [4, 4.5e-4]).all()


@pytest.mark.parametrize("seed", range(4))
def test_several_objectives_reach_narrow_feasible_shells(seed):
    centres = np.random.default_rng(seed).uniform(0.3, 0.7, (2, 8))

    def shells(x):
        return np.abs(((x - centres) ** 2).sum(axis=1) - [0.2, 0.25]) - 0.002

    start = sweep(
        lambda x: (x[0], 1 - x[0] + x[1:].sum()),
        [(0, 1)] * 8,
        constraints=shells,
        rng=seed,
        model=seed == 2,
    )
    assert (start.G <= 0).all(axis=1).any()


@pytest.mark.parametrize("seed", range(4))
def test_several_objectives_find_a_front_in_mixed_variables(seed):
    def objectives(x):
        a, b, count, kind = x
        distance = abs(count - 7) / 5 + (kind != "y") + (b - a) ** 2
        return a + distance, 1 - a**2 + distance

    start = sweep(
        objectives, [(0, 1), (0, 1), pp.Integer(0, 20), pp.Choice(list("wxyz!"))], rng=seed
    )
    on_front = start.F[:, 1] < 1.01 - start.F[:, 0] ** 2
    assert on_front.sum() >= 20
    assert np.ptp(start.F[on_front, 0]) > 0.9

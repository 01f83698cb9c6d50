import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from scipy.spatial.distance import pdist

import popinit_plugins as pp
from benchmarks._stepped import SmallStepped
from popinit_plugins.pymoo import SweepSampling
from tests.methods.sweep.problems import of_problem, sweep, typical
from tests.surfaces import CUBE, Counted, bowl, every_surface

SPACES = {
    "one": [(0, 1)],
    "box": [(-1, 1)] * 3,
    "mixed": [(0, 2), pp.Integer(0, 9), pp.Choice([0, 3, 1]), pp.Real(0.1, 9, log=True)],
    "choices": [pp.Choice([0, 2, 1])] * 5,
    "bits": [pp.Binary()] * 22,
    "ordering": pp.Permutation(7),
    "many": [(-1, 1)] * 201,
}
GROUNDS = {
    "additive": lambda x, rng: np.sum((x - 0.3) ** 2),
    "smooth": lambda x, rng: np.sum((np.cumsum(x) - 0.3) ** 2),
    "rugged": lambda x, rng: np.sum(np.sin(90 * np.cumsum(x)) + x**2),
    "noisy": lambda x, rng: x @ x + rng.normal(),
    "flat": lambda x, rng: 1.0,
    "failing": lambda x, rng: rng.choice([x @ x, np.nan, np.inf, 1e9], p=[0.7, 0.1, 0.1, 0.1]),
    "skipped": lambda x, rng: x @ x if x[0] > 0.8 else np.nan,
}


@pytest.mark.filterwarnings("ignore:.*(failed to evaluate|distinct points)")
@pytest.mark.parametrize("space", SPACES)
@settings(max_examples=2 * settings.default.max_examples)
@given(
    ground=st.sampled_from(sorted(GROUNDS)),
    seed=st.integers(0, 10**6),
    n_obj=st.integers(1, 3),
    constrained=st.booleans(),
    batch=st.sampled_from([None, 3, 16]),
    model=st.booleans(),
)
def test_the_allowance_may_end_at_any_moment(space, ground, seed, n_obj, constrained, batch, model):
    rng = np.random.default_rng(seed)
    budget = int(rng.integers(*((400, 1800) if space == "many" else (8, 60 if model else 250))))

    def objective(x):
        x = np.array(x, float)
        return [GROUNDS[ground](x, rng) + k * x[k % len(x)] for k in range(n_obj)]

    limit = (lambda x: 0.8 - float(x[0])) if constrained or ground == "skipped" else None
    options = {"constraints": limit, "rng": seed, "model": model, "n": 6}
    start = sweep(counted := Counted(objective), SPACES[space], budget, batch, **options)
    assert len(start.X) == 6
    assert start.n_eval == len(counted.points) <= budget


@pytest.mark.parametrize("seed", range(2))
def test_a_linear_objective_in_a_ball_of_many_variables(seed):
    options = {"constraints": lambda X: (X**2).sum(axis=1) - 20, "vectorized": True, "rng": seed}
    start = sweep(lambda X: X.sum(axis=1), [(-1, 1)] * 250, run_budget=16000, **options)
    assert (start.F[0], start.G[0, 0] <= 0) == (pytest.approx(-(5000**0.5), rel=1e-3), True)


@pytest.mark.filterwarnings("ignore:.*failed to evaluate")
@every_surface
@pytest.mark.parametrize("skipped", [np.nan, np.inf])
@pytest.mark.parametrize(("n_obj", "model"), [(1, True), (1, False), (2, True), (2, False)])
def test_constraints_guide_it_where_the_simulation_was_skipped(surface, skipped, n_obj, model):
    def outside(x):
        return np.sum((np.array(x) - 0.85) ** 2) - 0.1**2

    def objective(x):
        return [skipped] * n_obj if outside(x) > 0 else [x[0], x[1]][:n_obj]

    made = surface(pp.Sweep(80, model=model), CUBE, 6, objective, n_obj=n_obj, constraints=outside)
    assert outside(made.X[0]) <= 0


@every_surface
@pytest.mark.parametrize(("n_obj", "budget"), [(1, 60), (1, 200), (2, 60)])
def test_a_penalty_stays_as_returned_in_the_report_and_is_no_member(surface, n_obj, budget):
    def objective(x):
        return [1e9] * n_obj if x[0] < 0.28 else [bowl(x), x[0]][:n_obj]

    made = surface(pp.Sweep(budget), CUBE, 20, objective, n_obj=n_obj)
    is_penalised = made.report.X[:, 0] < 0.28
    assert is_penalised.any()
    assert (made.report.F[is_penalised] == 1e9).all()
    assert min(x[0] for x in made.X) >= 0.28


@pytest.mark.parametrize("model", [True, False])
def test_a_descent_that_creeps_up_to_a_step_is_closed(model, caplog):
    algorithm = NSGA2(40, sampling=SweepSampling(model=model))

    def first_feasible(seed):
        report = minimize(SmallStepped(), algorithm, ("n_gen", 1), seed=seed).data["popinit"]
        return min(np.flatnonzero(report.violation == 0), default=np.inf)

    with caplog.at_level(logging.INFO, "popinit_plugins.sweep"):
        usual_cost = typical(first_feasible, 5)
    assert usual_cost < (300 if model else np.inf)
    assert model or "until it stalled" in caplog.text


def test_where_no_stage_can_help_the_run_goes_back_to_the_host_with_a_spread_population():
    noise = np.random.default_rng(0)
    start = sweep(lambda x: x[:2] + noise.normal(size=2), [(0, 1)] * 12, model=False)
    assert start.n_eval < 150
    assert (pdist(start.X) < 0.8).mean() < 0.05


def test_the_model_is_for_short_runs_and_can_be_turned_off():
    problem = SmallStepped()
    stages = [
        of_problem(problem, budget=60, batch=8, model=on).report.stages for on in (True, False)
    ]
    assert ["the model" in each for each in stages] == [True, False]

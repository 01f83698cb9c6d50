"""A run that is resumed pays for nothing twice, or says why it does."""

import itertools
import os
import random

import numpy as np
import pytest
from deap import algorithms
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mutation import Mutation
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap
from popinit_plugins.pymoo import LatinSampling, SafeEvaluator
from tests.overnight.programs import (
    Simulator,
    deap_toolbox,
    random_individuals,
    run_deap,
    run_pymoo,
    sphere,
)
from tests.pymoo.problems import DIRECTIONS
from tests.surfaces import Elementwise


def run_with_mutation(mutation, function, log):
    algorithm = GA(20, mutation=mutation, evaluator=SafeEvaluator(log=log))
    result = minimize(Elementwise(function, n_var=4, xl=0, xu=1), algorithm, ("n_gen", 15), seed=1)
    return result.pop.get("X").tolist()


class OnAnotherProcessor(PM):
    def _do(self, problem, X, *args, **kwargs):
        mutated = super()._do(problem, X, *args, **kwargs)
        differs = (mutated != X) & (mutated * 1e6 % 1 < 0.3)
        return np.where(differs, np.nextafter(mutated, 0.5), mutated)


def test_pymoos_generations_are_replayed_despite_the_last_bit(tmp_path):
    expected = run_with_mutation(PM(), sphere, tmp_path / "log")
    assert run_with_mutation(OnAnotherProcessor(), sphere, None) != expected
    assert run_with_mutation(OnAnotherProcessor(), pytest.fail, tmp_path / "log") == expected


def test_deaps_generations_are_replayed_despite_the_last_bit(tmp_path):
    def run(function, factor):
        def mutate(individual):
            individual[0] = (individual[0] + random.gauss(0, 0.1)) * factor
            return (individual,)

        toolbox = deap_toolbox(function, SafeMap(log=tmp_path / "log"))
        toolbox.register("mutate", mutate)
        random.seed(1)
        return algorithms.eaSimple(random_individuals(10), toolbox, 0.5, 0.5, 9, verbose=False)[0]

    assert run(sphere, 1) == run(pytest.fail, 1 + 2e-16)


@pytest.mark.parametrize("method", [pp.Opposition(), pp.SequenceBased(q=3)], ids=str)
def test_a_start_is_replayed_despite_the_last_bit(method, tmp_path, monkeypatch):
    bounds = [pp.Real(1e-3, 1e3, log=True)] * 3
    options = {"log": tmp_path / "log", "rng": 1}
    first = pp.initialize(method, bounds, 8, objective=sphere, **options)

    exp = np.exp
    monkeypatch.setattr(np, "exp", lambda values: np.nextafter(exp(values), 1))
    assert pp.initialize(method, bounds, 8, objective=sphere, rng=1).X.tolist() != first.X.tolist()
    again = pp.initialize(method, bounds, 8, objective=pytest.fail, **options)
    assert again.X.tolist() == first.X.tolist()


def test_constrained_nsga3_with_failures_is_replayed(tmp_path):
    def fragile(x):
        return 1 / 0 if x[1] > 0.6 else [x[0], 1 - x[0] + x[2]]

    def run(function):
        problem = Elementwise(function, lambda x: x[2] - 0.5, n_var=3, n_obj=2, xl=0, xu=1)
        evaluator = SafeEvaluator(log=tmp_path / "log", on_error="skip")
        result = minimize(problem, NSGA3(DIRECTIONS, evaluator=evaluator), ("n_gen", 8), seed=1)
        return result.F.tolist()

    assert run(fragile) == run(pytest.fail)


class Jitter(Mutation):
    def __init__(self, draw):
        super().__init__()
        self.draw = draw

    def _do(self, problem, X, **kwargs):
        return np.clip(X + 0.1 * self.draw(X.shape) - 0.05, 0, 1)


def test_a_mutation_that_draws_from_numpys_global_generator_is_replayed(tmp_path):
    mutation = Jitter(lambda shape: np.random.random(shape))
    expected = run_with_mutation(mutation, sphere, tmp_path / "log")
    np.random.seed()
    assert run_with_mutation(mutation, pytest.fail, tmp_path / "log") == expected


def test_a_run_says_that_it_leaves_its_log_before_it_pays(tmp_path):
    mutation = Jitter(lambda shape: np.random.default_rng().random(shape))
    run_with_mutation(mutation, sphere, tmp_path / "log")
    with pytest.raises(UserWarning, match=r"After 20 evaluations.*without a seed"):
        run_with_mutation(mutation, pytest.fail, tmp_path / "log")


def test_bare_genes_are_logged_once_the_fitness_is_known(tmp_path):
    toolbox = deap_toolbox(lambda x: 1 / x[0], SafeMap(log=tmp_path / "log", on_error="skip"))
    with pytest.warns(UserWarning, match="without its log"):
        assert toolbox.map(toolbox.evaluate, [[2.0]]) == [(0.5,)]

    toolbox.map(toolbox.evaluate, random_individuals(1))
    assert toolbox.map(toolbox.evaluate, [[4.0], [0.0]]) == [(0.25,), (1e100,)]
    assert pp.read_log(tmp_path / "log").n_eval == 3


@pytest.mark.parametrize("has_log", [False, True])
def test_the_generations_do_not_repeat_the_history(has_log, tmp_path):
    known = list(itertools.product([False, True], repeat=7))[:90]
    options = {"objective": sum, "include": known, "on_error": "skip"}
    history = pp.initialize(pp.Latin(), [pp.Binary()] * 7, 90, **options).report
    simulator = Simulator(sum)
    algorithm = GA(
        10,
        sampling=LatinSampling(history=history),
        crossover=TwoPointCrossover(),
        mutation=BitflipMutation(),
        evaluator=SafeEvaluator(log=tmp_path / "log" if has_log else None),
    )
    problem = Elementwise(simulator, n_var=7, xl=0, xu=1, vtype=bool)
    minimize(problem, algorithm, ("n_gen", 8), seed=1)
    assert simulator.points
    assert not set(simulator.points) & set(known)


@pytest.mark.parametrize("run", [run_pymoo, run_deap])
@pytest.mark.parametrize("method", [None, pp.Opposition()], ids=str)
def test_a_finished_log_is_replayed_from_a_read_only_folder(run, method, tmp_path, monkeypatch):
    log = tmp_path / "log"
    expected, _ = run(sphere, method, log=log)
    content = log.read_bytes()
    log.chmod(0o444)
    tmp_path.chmod(0o555)
    monkeypatch.chdir(tmp_path)
    is_root = os.name == "posix" and os.geteuid() == 0
    if is_root:  # who may write anywhere
        for folder in tmp_path.parents[:-2]:
            folder.chmod(folder.stat().st_mode | 0o011)
        os.seteuid(65534)
    try:
        assert run(pytest.fail, method, log=log)[0] == expected
        with pytest.raises(PermissionError):
            run(pytest.fail, method, generations=11, log=log)
    finally:
        if is_root:
            os.seteuid(0)
        tmp_path.chmod(0o755)
    assert log.read_bytes() == content

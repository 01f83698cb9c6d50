"""One rule: a run ends under `SafeEvaluator` or `SafeMap` as it does under the host alone.

The host alone cannot skip a failure, so there the simulator returns what a failure is given.
"""

import itertools
import math
import multiprocessing
import random
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from deap import algorithms, cma, tools
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.optimize import minimize

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap
from popinit_plugins.pymoo import SafeEvaluator
from tests.overnight.programs import Individual, deap_toolbox, random_individuals
from tests.pymoo.problems import ALGORITHMS, build

FAILURE_VALUE = 9.0


def values_at(x, n_obj, on_failure):
    """``on_failure`` is "none" for a simulator that never fails, "raise" or "return"."""
    if on_failure != "none" and x[0] * 1000 % 1 < 0.15:
        if on_failure == "raise":
            raise RuntimeError("the mesh failed")
        return [FAILURE_VALUE] * n_obj
    return [float(np.square(np.subtract(x, centre)).sum()) for centre in (0.3, 0.7)[:n_obj]]


class Simulated(ElementwiseProblem):
    def __init__(self, n_obj, on_failure):
        super().__init__(n_var=3, n_obj=n_obj, xl=0, xu=1)
        self.on_failure = on_failure

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = values_at(x, self.n_obj, self.on_failure)


class Fitness:
    def __init__(self, on_failure):
        self.on_failure = on_failure

    def __call__(self, x):
        return values_at(x, 1, self.on_failure)


@pytest.fixture(scope="module")
def spawned():
    """Workers that are not forked take seconds to start, so most tests share these."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@contextmanager
def start_method(name):
    before = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(name, force=True)
    try:
        yield
    finally:
        multiprocessing.set_start_method(before, force=True)


def cut_short(log):
    """Leave the log as a kill in the middle of a line would."""
    content = log.read_bytes()
    lines = content.splitlines(keepends=True)
    log.write_bytes(b"".join(lines[: 2 + len(lines) // 2])[:-9])


def pymoo_outcome(name, on_failure, evaluator=None):
    algorithm = build(name, FloatRandomSampling())
    if hasattr(algorithm, "pop_size") and name not in ("ES", "SRES", "ISRES", "RNSGA3"):
        algorithm.pop_size = min(algorithm.pop_size or 15, 15)
    if getattr(algorithm, "n_offsprings", None) == 100:
        algorithm.n_offsprings = 15
    if evaluator is not None:
        algorithm.evaluator = evaluator
    np.random.seed(1)  # some of pymoo's algorithms draw from it, whatever their seed
    result = minimize(Simulated(ALGORITHMS[name][1], on_failure), algorithm, ("n_gen", 3), seed=1)
    return result.pop.get("X").tolist(), result.pop.get("F").tolist()


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("fails", [False, True], ids=["sound", "failing"])
def test_every_algorithm_of_pymoo(name, fails, spawned, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pymoo's own
        try:
            expected = pymoo_outcome(name, "return" if fails else "none")
        except Exception as error:
            pytest.skip(f"it does not run under pymoo alone: {error!r}")
        repeats = all(
            pymoo_outcome(name, "return" if fails else "none") == expected for _ in range(2)
        )

    for k, workers in enumerate([None, 2, spawned]):
        log = tmp_path / f"log{k}"
        options = {"on_error": "skip", "failure_value": FAILURE_VALUE, "workers": workers}
        for is_resumed in (False, True):
            with (
                warnings.catch_warnings(record=True) as caught,
                SafeEvaluator(log=log, **options) as evaluator,
            ):
                warnings.simplefilter("always")
                outcome = pymoo_outcome(name, "raise" if fails else "none", evaluator)
            if repeats:
                assert outcome == expected
            if not is_resumed:
                first_outcome = outcome
                cut_short(log)
        is_told = any("without a seed" in str(warning.message) for warning in caught)
        assert outcome == first_outcome or (is_told and not repeats)


def generate_and_update(population, toolbox):
    strategy = cma.Strategy([0.5] * 4, 0.2, lambda_=10)
    toolbox.register("generate", strategy.generate, Individual)
    toolbox.register("update", strategy.update)
    return algorithms.eaGenerateUpdate(toolbox, 4, verbose=False)


def loop_of(function, *arguments):
    return lambda population, toolbox: function(population, toolbox, *arguments, verbose=False)


LOOPS = {
    "eaSimple": loop_of(algorithms.eaSimple, 0.5, 0.5, 4),
    "eaMuPlusLambda": loop_of(algorithms.eaMuPlusLambda, 10, 12, 0.5, 0.4, 4),
    "eaMuCommaLambda": loop_of(algorithms.eaMuCommaLambda, 10, 12, 0.5, 0.4, 4),
    "eaGenerateUpdate": generate_and_update,
}


def deap_outcome(loop, on_failure, mapper):
    toolbox = deap_toolbox(Fitness(on_failure), mapper)
    toolbox.register("select", tools.selTournament, tournsize=2)
    random.seed(1)
    np.random.seed(1)
    last, logbook = LOOPS[loop](random_individuals(10), toolbox)
    return [(list(x), x.fitness.values) for x in last], logbook.select("nevals")


@pytest.mark.parametrize(("loop", "fails"), list(itertools.product(LOOPS, [False, True])))
def test_every_loop_of_deap(loop, fails, spawned, tmp_path):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        expected = deap_outcome(loop, "return" if fails else "none", pool.map)

    for k, workers in enumerate([None, 2, spawned]):
        log = tmp_path / f"log{k}"
        options = {"on_error": "skip", "failure_value": FAILURE_VALUE, "workers": workers}
        for is_resumed in (False, True):
            with SafeMap(log=log, **options) as safe_map:
                assert deap_outcome(loop, "raise" if fails else "none", safe_map) == expected
            assert (safe_map.n_failed > 0) == fails
            assert safe_map.n_logged > 0 or not is_resumed
            assert not math.isnan(pp.read_log(log).durations.sum())
            cut_short(log)


@pytest.mark.parametrize("name", ["spawn", "forkserver"])
def test_our_own_workers_where_python_does_not_fork(name):
    options = {"on_error": "skip", "failure_value": FAILURE_VALUE, "workers": 2, "timeout": 60}
    with start_method(name), SafeEvaluator(**options) as evaluator:
        assert pymoo_outcome("GA", "raise", evaluator) == pymoo_outcome("GA", "return")

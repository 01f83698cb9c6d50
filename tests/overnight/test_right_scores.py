"""No point gets the score of another point, or of another function."""

import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import tools
from distributed import Client, LocalCluster
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from popinit_plugins.deap import SafeMap
from popinit_plugins.pymoo import SafeEvaluator
from tests.overnight.programs import Individual, run_script
from tests.surfaces import Elementwise

POINTS = np.arange(12.0)[:, None]


class KeepsItsPoint(ElementwiseProblem):
    """Sets its model, and then solves it."""

    def __init__(self):
        super().__init__(n_var=1, xl=0, xu=20)
        self.point = None

    def _evaluate(self, x, out, *args, **kwargs):
        self.point = x[0]
        time.sleep(0.02)
        out["F"] = self.point


def scores_under(problem, **options):
    with SafeEvaluator(**options) as evaluator:
        return evaluator.eval(problem, Population.new(X=POINTS)).get("F")


def cluster_of(**options):
    return LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **options)


def test_each_worker_has_a_name_of_its_own(tmp_path):
    def simulate(x):
        file = tmp_path / multiprocessing.current_process().name
        file.write_text(str(x[0]))
        time.sleep(0.02)
        return float(file.read_text())

    problem = Elementwise(simulate, n_var=1, xl=0, xu=20)
    assert np.array_equal(scores_under(problem, workers=2), POINTS)
    assert len(list(tmp_path.iterdir())) == 2


def test_the_threads_of_a_dask_worker_do_not_share_the_problem():
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": True}
    with cluster_of(**options) as cluster, Client(cluster) as client:
        assert np.array_equal(scores_under(KeepsItsPoint(), workers=client), POINTS)


def test_the_threads_of_an_executor_do_not_share_the_problem():
    with ThreadPoolExecutor(3) as threads, pytest.warns(UserWarning, match="changed itself"):
        assert np.array_equal(scores_under(KeepsItsPoint(), workers=threads), POINTS)


def test_a_point_that_kills_its_dask_worker_takes_no_other_with_it():
    import dask

    def simulate(x):
        if x[0] == 3:
            os._exit(1)
        return x[0]

    problem = Elementwise(simulate, n_var=1, xl=0, xu=20)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        cluster_of(n_workers=1, threads_per_worker=1) as cluster,
        Client(cluster) as client,
    ):
        scores = scores_under(problem, workers=client, on_error="skip")
    assert np.array_equal(scores, np.where(POINTS == 3, 1e100, POINTS))


def test_a_problem_that_counts_its_runs_under_a_timeout_gets_a_warning():
    with pytest.warns(UserWarning, match="changed itself.*counter"):
        scores_under(KeepsItsPoint(), timeout=30)


LOAD = 1.0


def loaded(x):
    return LOAD


def test_a_new_run_sees_a_modules_new_constant(monkeypatch):
    problem = Elementwise(loaded, n_var=1, xl=0, xu=1)
    if multiprocessing.get_start_method() != "fork":
        pytest.skip("a worker that is not forked imports the module afresh, as in a Pool")
    with SafeEvaluator(timeout=30) as evaluator:
        for load in (2.0, 3.0):
            monkeypatch.setitem(globals(), "LOAD", load)
            result = minimize(problem, GA(4, evaluator=evaluator), ("n_gen", 1), seed=1)
            assert load == result.F


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_workers_follow_the_scripts_constants_and_functions(start_method, tmp_path):
    program = """
        import multiprocessing, sys
        from deap import base, creator
        from popinit_plugins.deap import SafeMap

        creator.create("Cost", base.Fitness, weights=(-1.0,))
        creator.create("Individual", list, fitness=creator.Cost)
        LOAD = 1

        def helper(x):
            return LOAD * x[0]

        def evaluate(x):
            return (helper(x),)

        if __name__ == "__main__":
            multiprocessing.set_start_method(sys.argv[1])
            safe_map = SafeMap(timeout=60)
            for LOAD in (2, 3):
                print(*safe_map(evaluate, [creator.Individual([5])])[0])

            def helper(x):
                return -LOAD

            print(*safe_map(evaluate, [creator.Individual([5])])[0])
    """
    assert run_script(tmp_path, program, start_method).split() == ["10.0", "15.0", "-3.0"]


def test_equal_genes_with_other_attributes_are_other_points(tmp_path):
    def individuals():
        made = [Individual([1.0]) for _ in range(3)]
        for age, individual in enumerate(made):
            individual.age = age
        return made

    expected = [(1.0,), (2.0,), (3.0,)]
    log = tmp_path / "log"
    assert SafeMap(log=log)(lambda x: (x[0] + x.age,), individuals()) == expected
    assert SafeMap(log=log)(pytest.fail, individuals()) == expected


def test_a_log_is_not_shared_by_two_functions_under_one_decorator(tmp_path):
    def penalised(function):
        return tools.DeltaPenalty(bool, 7.0)(function)

    safe_map = SafeMap(log=tmp_path / "log")
    assert safe_map(penalised(lambda x: (1.0,)), [Individual([1.0])]) == [(1.0,)]
    with pytest.raises(ValueError, match="another function"):
        safe_map(penalised(lambda x: (2.0,)), [Individual([1.0])])

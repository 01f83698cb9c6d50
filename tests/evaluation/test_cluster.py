"""A real Dask cluster on loopback gives what a serial run gives."""

import math
import os
import signal
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.parallelization.dask import DaskParallelization
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

import popinit_plugins as pp
from popinit_plugins.pymoo import SafeEvaluator, SequenceSampling, SweepSampling
from popinit_plugins.study import compare
from tests.deap.test_safe import fragile as fragile_individual
from tests.deap.test_safe import run
from tests.surfaces import in_deap, plain


def running_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


client = pytest.fixture(running_cluster, scope="module", name="client")
# After a worker has died, Dask's threads reconnect with delays that they draw from `random`. That
# would disturb any later DEAP run, so a test that kills workers has a cluster that ends with it.
doomed = pytest.fixture(running_cluster, name="doomed")


def test_a_guided_start_on_each_surface(client):
    def fragile(x):  # local, so that it travels by value
        return 1 / 0 if x[0] > 0.9 else math.fsum((v - 0.3) ** 2 for v in x)

    arguments = (pp.SequenceGroups(q=2), [(0, 1)] * 3, 8, fragile)
    serial = plain(*arguments, on_error="skip")
    assert serial.report.n_failed > 0
    for surface in (plain, in_deap):
        made = surface(*arguments, on_error="skip", map=client.map)
        assert (made.X, made.F, made.report.n_eval) == (serial.X, serial.F, serial.report.n_eval)

    results = []
    for runner in ({}, {"elementwise_runner": DaskParallelization(client)}):
        problem = FunctionalProblem(3, fragile, xl=0, xu=1, **runner)
        algorithm = DE(8, sampling=SweepSampling(60, on_error="skip"))
        results.append(minimize(problem, algorithm, ("n_gen", 1), seed=1).pop.get("X").tolist())
    assert results[0] == results[1]


def test_an_error_on_a_worker_keeps_what_had_finished(client):
    def fragile(x):
        return 1 / 0 if x[0] > 0.9 else sum(x)

    with pytest.raises(ZeroDivisionError, match=r"evaluating the point \[1.0") as caught:
        plain(pp.SequenceBased(4), [(0, 1)] * 3, 8, fragile, map=client.map)
    assert caught.value.report.F[:, 0].tolist() == caught.value.report.X.sum(axis=1).tolist() != []


def test_a_study(client):
    arguments = (get_problem("sphere", n_var=3), GA(8), [None, pp.Sweep()])
    serial = compare(*arguments, budget=200, runs=3)
    assert (
        compare(*arguments, budget=200, runs=3, executor=client.get_executor()).runs == serial.runs
    )


def test_killing_a_worker_loses_no_run(doomed, tmp_path):
    victim, parent = tmp_path / "victim", os.getpid()

    def optimizer(trial):
        trial.evaluate(trial.start(6).X)
        if os.getpid() != parent and trial.method.evaluates and not victim.exists():
            victim.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    arguments = (get_problem("sphere", n_var=3), optimizer, [pp.Uniform(), pp.Simplex()])
    result = compare(*arguments, budget=50, runs=5, executor=doomed, journal=tmp_path / "journal")
    assert victim.exists()
    assert result.runs == compare(*arguments, budget=50, runs=5).runs
    assert len((tmp_path / "journal").read_text().splitlines()) == 11


def test_as_workers_it_outlives_a_point_that_kills_them_and_one_that_hangs(doomed, tmp_path):
    def treacherous(x):
        time.sleep(20 * (sum(x) == 0))
        return os._exit(1) if sum(x) == 2 else sum(x)

    problem = FunctionalProblem(2, treacherous, xl=0, xu=1)
    evaluator = SafeEvaluator(log=tmp_path / "log", workers=doomed, timeout=1, on_error="skip")
    minimize(
        problem, DE(4, sampling=SequenceSampling(2), evaluator=evaluator), ("n_gen", 1), seed=1
    )
    report = pp.read_log(tmp_path / "log")
    assert sorted(report.X[np.isnan(report.F[:, 0])].tolist()) == [[0, 0], [1, 1]]


def test_as_the_workers_of_a_deap_run(client, tmp_path):
    serial = run(fragile_individual, log=tmp_path / "serial")
    assert run(fragile_individual, log=tmp_path / "log", workers=client) == serial

import contextlib
import copy
import sys

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination
from scipy.optimize import rosen
from scipy.stats import spearmanr

import popinit_plugins.pymoo as plugins
from popinit_plugins.pymoo import (
    SequenceInitialization,
    SequenceSampling,
)
from popinit_plugins.study import shifted
from tests.project.shell import ROOT, run
from tests.pymoo.problems import ALGORITHMS, DIRECTIONS, FIRST, Bowl, build
from tests.surfaces import Counted, Elementwise


def asks_again(name):
    return (
        pytest.warns(UserWarning, match=name)
        if name == "RandomSearch"
        else contextlib.nullcontext()
    )


@pytest.mark.parametrize(
    "start",
    [SequenceSampling(q=4), SequenceInitialization(q=4)],
    ids=["sampling", "initialization"],
)
@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_runs_and_counts_every_call(name, start):
    problem = Bowl(n_obj=ALGORITHMS[name][1], n_ieq_constr=int("SRES" in name))
    if name == "BGA":
        problem = Bowl(64, vtype=bool)
    with asks_again(name):
        result = minimize(problem, build(name, start), ("n_gen", 3), seed=1)
    assert np.isfinite(result.opt.get("F")).all()
    assert problem.calls == result.algorithm.evaluator.n_eval >= result.data["popinit"].n_eval >= 65


def test_the_algorithms_were_found():
    assert {"AGEMOEA", "CMAES", "DE", "KGB", "MOEAD", "NSGA3", "PSO"} <= set(ALGORITHMS)


def test_a_dynamic_algorithm_gets_fresh_members_mid_run():
    from pymoo.problems.dyn import TimeSimulation
    from pymoo.problems.dynamic.df import DF1

    sampling = SequenceSampling(q=2, include=np.random.default_rng(0).random((15, 3)))
    algorithm = ALGORITHMS["DNSGA2"][0](pop_size=16, sampling=sampling)
    with pytest.warns(UserWarning, match="outside the run's count"):
        result = minimize(
            DF1(n_var=3, taut=2), algorithm, ("n_gen", 5), callback=TimeSimulation(), seed=1
        )
    assert len(result.pop) == 16
    assert len(sampling(Bowl(), 0)) == 0


@pytest.mark.parametrize(
    ("termination", "cost"),
    [
        (("n_eval", 400), 96),
        (DefaultSingleObjectiveTermination(n_max_evals=400), 96),
        (TerminationCollection(get_termination("n_gen", 9), get_termination("n_eval", 400)), 96),
        (TerminateIfAll(get_termination("n_gen", 9), get_termination("n_eval", 400)), 341),
    ],
)
def test_the_budget_is_read_from_the_termination(termination, cost):
    algorithm = GA(10, sampling=SequenceSampling()).setup(Bowl(), termination=termination)
    algorithm.ask()
    assert algorithm.evaluator.n_eval == cost


def test_progress_follows_the_run(capfd):
    algorithm = GA(9, sampling=SequenceSampling(q=4))
    minimize(Bowl(), algorithm, FIRST, verbose=True)
    assert "65/65" in capfd.readouterr().err
    minimize(Bowl(), algorithm, FIRST)
    assert capfd.readouterr().err == ""


def test_progress_goes_beside_pymoos_own_bar():
    code = (  # in a process of its own, since pymoo's bar holds on to the streams
        "from tests.pymoo.test_run import *;"
        "algorithm = GA(9, sampling=plugins.OppositionSampling());"
        "minimize(Bowl(), algorithm, ('n_gen', 2), progress=True)"
    )
    assert "start 18/18 |" in run(sys.executable, "-c", code, cwd=ROOT)


@pytest.mark.parametrize("kind", ["Sweep", "pool"])
@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_ends_within_a_generation_of_its_evaluations(name, kind):
    model = name in ("NSGA2", "MOEAD", "SRES")  # it takes seconds, and is counted like any stage
    start = plugins.SweepSampling(model=model) if kind == "Sweep" else SequenceSampling()
    if name == "BGA":
        problem = Bowl(64, vtype=bool)
    else:
        problem = Bowl(5, ALGORITHMS[name][1], n_ieq_constr=int("SRES" in name))
    with asks_again(name):
        result = minimize(problem, build(name, start), ("n_eval", 500), seed=1)
    sizes = (getattr(result.algorithm, key, None) for key in ("pop_size", "n_offsprings"))
    generation = max([size for size in sizes if isinstance(size, int)], default=100)
    assert problem.calls == result.algorithm.evaluator.n_eval < 500 + max(generation, 38)


def test_rvea_pays_for_the_start_with_generations():
    for start in (plugins.SweepSampling(), SequenceSampling()):
        problem = Bowl(10, 2)
        minimize(problem, build("RVEA", start), ("n_eval", 1000), seed=1)
        assert 985 <= problem.calls < 1015


def start_cost(sampling, termination, problem=None, n=20):
    problem = problem or shifted(get_problem("rosenbrock", n_var=20))
    algorithm = GA(n, sampling=sampling).setup(problem, termination=termination, seed=1)
    algorithm.ask()
    return algorithm.data["popinit"]


GENERATIONS, HOUR = get_termination("n_gen", 40), get_termination("time", 3600)


@pytest.mark.parametrize(
    ("termination", "most"),
    [
        (GENERATIONS, 20 + 200),
        (DefaultSingleObjectiveTermination(n_max_gen=40), 20 + 200),
        (TerminationCollection(HOUR, TerminateIfAny(GENERATIONS)), 20 + 200),
        (TerminateIfAll(get_termination("n_gen", 5), GENERATIONS), 20 + 200),
        (TerminateIfAny(GENERATIONS, get_termination("n_eval", 200)), 180),
        (FIRST, 2000),
        (("n_eval", 1000), 500),
    ],
)
def test_sweep_takes_its_share_of_the_tightest_limit(termination, most):
    report = start_cost(plugins.SweepSampling(), copy.deepcopy(termination))
    assert 0.7 * most < report.n_eval <= most


def test_a_few_generations_are_too_few_to_search_and_the_report_says_so():
    report = start_cost(plugins.SweepSampling(), ("n_gen", 3))
    assert report.n_eval == 20
    assert "too few to search" in str(report)


def test_a_design_that_costs_more_than_the_generations_warns():
    with pytest.warns(UserWarning, match="2,211 evaluations, more than .* 200"):
        assert start_cost(SequenceSampling(), ("n_gen", 10)).n_eval == 2211


@pytest.mark.parametrize(
    ("start", "share"), [(plugins.SweepSampling(), 0.25), (SequenceSampling(), 1)]
)
def test_a_start_stops_when_its_time_is_up(start, share, monkeypatch):
    objective = Counted(rosen)  # each evaluation takes 3 ms of a clock that the test holds
    monkeypatch.setattr("time.time", lambda: 1e9 + 0.003 * len(objective.points))
    monkeypatch.setattr("time.monotonic", lambda: 0.003 * len(objective.points))
    problem = Elementwise(objective, n_var=20, xl=-2, xu=3)
    result = minimize(problem, GA(20, sampling=start), ("time", 1), seed=1)
    assert 333 * share - 20 <= result.data["popinit"].n_eval <= 333 * share + 40
    assert 333 <= len(objective.points) <= 333 + 40
    assert result.F[0] == min(map(rosen, objective.points))


@pytest.mark.parametrize("start", [plugins.SweepSampling(), SequenceSampling()])
def test_a_start_stops_on_reaching_the_target(start):
    objective = Counted(lambda x: 1 + ((np.array(x) - 0.17) ** 2).sum())
    termination = TerminateIfAny(get_termination("fmin", 1.05), get_termination("n_eval", 10**5))
    result = minimize(
        Elementwise(objective, n_var=10, xl=0, xu=1), GA(20, sampling=start), termination
    )
    reached = next(i for i, x in enumerate(objective.points) if objective.function(x) <= 1.05)
    assert len(objective.points) <= reached + 20
    assert result.F[0] <= 1.05


def test_moead_gets_sweeps_members_in_the_order_of_its_directions():
    for directions in (DIRECTIONS, DIRECTIONS[::-1]):
        algorithm = MOEAD(directions, n_neighbors=5, sampling=plugins.SweepSampling())
        F = minimize(Bowl(4, 2), algorithm, FIRST, seed=1).pop.get("F")
        assert spearmanr(directions[:, 0], F[:, 0] - F[:, 1]).statistic < -0.9

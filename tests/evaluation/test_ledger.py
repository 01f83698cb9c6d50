"""The log as a ledger: nothing is paid for twice, and no score is used where it does not fit."""

import json
import math
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.optimize import minimize

import popinit_plugins as pp
from popinit_plugins.pymoo import MethodSampling, OppositionSampling, SweepSampling
from tests.evaluation.test_log import POOL, Interrupted, fragile, same
from tests.pymoo.problems import FIRST, Bowl
from tests.surfaces import CUBE, Counted, Elementwise, bowl, every_surface, label, plain


def logged_points(log):
    lines = map(json.loads, log.read_text().splitlines() if log.exists() else [])
    return [tuple(line["x"]) for line in lines if "stage" in line]


def delete_evaluation(log, k):
    lines = log.read_text().splitlines(keepends=True)
    rows = [i for i, line in enumerate(lines) if '"stage"' in line]
    log.write_text("".join(line for i, line in enumerate(lines) if i != rows[k % len(rows)]))


@dataclass(frozen=True)
class Changing(pp.Method):
    """The same method to a log, whose points depend on something that the log cannot see."""

    version = 0

    def evaluation_cap(self, space, n, run_budget):
        return 120

    def points(self, space, n, rng, scorer):
        U = (rng.random((110, space.d)) + self.version / 7) % 1
        return U[scorer.best(scorer.score(U[:50]) + scorer.score(U[50:]), n)]


@pytest.mark.filterwarnings("ignore:.*failed to evaluate")
@pytest.mark.parametrize("name", ["Sweep", "Changing"])
@settings(max_examples=20)
@given(
    attempts=st.lists(
        st.tuples(
            st.integers(1, 70), st.sampled_from(["line", "time", "options", "points", "history"])
        ),
        min_size=1,
        max_size=4,
    )
)
def test_however_a_resume_is_disturbed_it_keeps_to_the_allowance(name, attempts, tmp_path_factory):
    log, calls, excused = tmp_path_factory.mktemp("log") / "log", 0, 0
    options, end, version = {"on_error": "skip", "retries": 1}, FIRST, 0
    for after, disturbance in [*attempts, (math.inf, None)]:
        held, objective = set(logged_points(log)), Interrupted(fragile, after)
        unsettled = {x for x in held if x[0] > 0.9 or x[1] > 0.9 if logged_points(log).count(x) < 2}
        method = pp.Sweep(120, 1 + version)
        if name == "Changing":
            method = type("Changing", (Changing,), {"version": version})()
        sampling = MethodSampling(method, log=log, **options)
        problem = Elementwise(objective, n_var=4, xl=0, xu=1)
        with suppress(KeyboardInterrupt, ZeroDivisionError):
            GA(8, sampling=sampling).setup(problem, termination=end, seed=1).ask()
        calls += len(objective.points)
        excused += "on_error" not in options  # an error that ends a start is not logged
        assert not (held - unsettled) & set(objective.points)
        if disturbance == "line" and logged_points(log):
            delete_evaluation(log, after)
            excused += 1
        end = ("time", 60) if disturbance == "time" else end
        options = {"retries": after % 2} if disturbance == "options" else options
        options = options | {"history": log} if disturbance == "history" else options
        version += disturbance == "points"
    assert len(logged_points(log)) <= 120
    assert calls <= 120 + excused


@every_surface
@pytest.mark.parametrize("method", [pp.Sweep(150), pp.Sweep(300), POOL], ids=label)
@pytest.mark.parametrize("stop", [20, math.inf])
def test_a_deleted_line_costs_at_most_its_own_evaluation(surface, method, stop, tmp_path):
    log, whole = tmp_path / "log", surface(method, CUBE, 8)
    with suppress(KeyboardInterrupt):
        surface(method, CUBE, 8, first := Interrupted(bowl, stop), log=log)
    delete_evaluation(log, 5)
    made = surface(method, CUBE, 8, second := Counted(), log=log)
    assert len(first.points) + len(second.points) <= whole.report.n_eval + 1
    assert (made.X, made.F) == (whole.X, whole.F)


def test_a_finished_start_is_not_searched_again_and_leaves_the_generators_as_it_did(tmp_path):
    def call(method):
        rng = np.random.default_rng(1)
        random.seed(1)
        made = plain(method, CUBE, 8, lambda x: bowl(x) + random.random(), seed=rng, log=log)
        return made, rng.random(), random.random()

    log = tmp_path / "log"
    first, *draws = call(Changing())
    content = log.read_bytes()
    again, *same_draws = call(type("Changing", (Changing,), {"points": pytest.fail})())
    assert same(first, again)
    assert (again.report.X.tolist(), draws) == (first.report.X.tolist(), same_draws)
    assert log.read_bytes() == content


def test_a_larger_budget_pays_the_difference_and_another_seed_starts_anew(tmp_path):
    def calls(budget, seed):
        plain(pp.Sweep(budget), CUBE, 8, objective := Counted(fragile), seed=seed, **options)
        return len(objective.points)

    options = {"log": tmp_path / "log", "on_error": "skip"}
    first = calls(40, 1)
    assert 20 < calls(70, 1) <= 70 - first
    assert calls(40, 1) == 0
    with pytest.warns(UserWarning, match="a new run"):
        assert 20 < calls(40, 2) <= 40
    assert calls(70, 1) == 0


def test_the_same_call_under_a_time_limit_pays_nothing(tmp_path):
    algorithm, problem = GA(8, sampling=SweepSampling(60, log=tmp_path / "log")), Bowl()
    for calls in (None, 0):
        problem.calls = 0
        algorithm.setup(problem, termination=("time", 6), seed=1).ask()
        assert calls in (None, problem.calls)
        algorithm = GA(8, sampling=algorithm.initialization.sampling)


def test_a_vectorized_run_that_raised_under_retries_goes_on_under_skip(tmp_path):
    rows = []

    def objective(X):
        rows.extend(X)
        return 1 / 0 if (X[:, 0] > 0.85).any() else X.sum(axis=1)

    def call(**options):
        options |= {"objective": objective, "vectorized": True, "run_budget": 700}
        return pp.initialize(pp.SequenceBased(10), [(0, 1)] * 5, 10, **options)

    with pytest.raises(ZeroDivisionError):
        call(retries=2, log=tmp_path / "log")
    start = call(on_error="skip", log=tmp_path / "log")
    assert len(rows) - 10 == start.n_eval <= 700 - 10  # the call that raised had ten rows
    assert start.X.tolist() == call(on_error="skip").X.tolist()


@every_surface
@pytest.mark.parametrize("method", [pp.Sweep(60), POOL, pp.Latin()], ids=label)
def test_after_an_outage_the_same_call_tries_again(surface, method, tmp_path):
    options = {"on_error": "skip", "log": tmp_path / "log"}
    with pytest.raises(ValueError, match=r"evaluations failed.*division by zero"):
        surface(method, CUBE, 8, lambda x: 1 / 0, **options)
    assert same(surface(method, CUBE, 8, **options), surface(method, CUBE, 8, on_error="skip"))


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"map": ThreadPoolExecutor(2).map}])
def test_a_simulator_that_ctrl_c_ended_is_not_logged_as_failed(options, tmp_path):
    def simulate(x):
        if x[0] > 0.9:
            try:
                subprocess.run(["sh", "-c", "kill -INT $$; exit 130"], check=True)
            except subprocess.CalledProcessError as error:
                raise RuntimeError("no result") from error
        return bowl(x)

    options = options | {"on_error": "skip", "log": tmp_path / "log"}
    with pytest.raises(KeyboardInterrupt):
        plain(POOL, CUBE, 5, simulate, **options)
    assert plain(POOL, CUBE, 5, **options).report.n_failed == 0


def test_scores_are_refused_for_another_problem(tmp_path):
    def run(problem, **options):
        return minimize(problem, GA(6, sampling=OppositionSampling(**options)), FIRST, seed=1)

    class Other(Bowl):
        pass

    first = run(Bowl(n_ieq_constr=1), log=(log := tmp_path / "log"))
    stored = [{"log": log}, {"history": log}, {"history": first.data["popinit"]}]
    for problem in (ConstraintsAsPenalty(Bowl(n_ieq_constr=1)), Other(n_ieq_constr=1), Bowl()):
        for options in [*stored, {"history": pp.read_log(log)}]:
            with pytest.raises(ValueError, match=r"from the problem Bowl|unlike this problem"):
                run(problem, **options)
        assert problem.calls == 0
    with pytest.raises(ValueError, match="unlike this problem"):
        run(ConstraintsAsPenalty(Bowl(n_ieq_constr=1)), history=first.pop)
    with pytest.raises(ValueError, match="unlike this problem"):
        plain(pp.Opposition(), [(0, 1)] * 3, 6, pytest.fail, log=log)


@every_surface
@pytest.mark.parametrize("method", [pp.Sweep(80), pp.Opposition()], ids=label)
@pytest.mark.parametrize("before", [None, 0.2])
@pytest.mark.parametrize("way", ["log", "history"])
def test_members_satisfy_todays_repair(surface, method, before, way, tmp_path):
    def at_least(least):
        return least and (lambda x: [max(value, least) for value in x])

    surface(method, CUBE, 8, repair=at_least(before), log=tmp_path / "log")
    made = surface(method, CUBE, 8, repair=at_least(0.5), **{way: tmp_path / "log"})
    assert np.min(made.X) >= 0.5
    assert all(F in ((), (bowl(x),)) for x, F in zip(made.X, made.F, strict=True))


class Material:
    def __init__(self, cost):
        self.cost = cost


@pytest.mark.parametrize("order", [[1, 2], [1, 0, 2]])
def test_options_that_print_alike_are_not_mixed_up(order, tmp_path):
    def call(options, **keywords):
        bounds = [pp.Choice(options), (0, 1)]
        return pp.initialize(POOL, bounds, 4, objective=lambda x: x[0].cost, **keywords)

    materials = list(map(Material, (1, 2, 3)))
    first = call(materials, log=tmp_path / "log")
    assert call(list(map(Material, (1, 2, 3))), history=tmp_path / "log").n_eval == 0 < first.n_eval
    with pytest.raises(ValueError, match="other options of variable 0"):
        call([materials[k] for k in order], history=tmp_path / "log")


def test_other_outputs_travel_with_a_reports_scores():
    first = minimize(Bowl(), GA(6, sampling=SweepSampling(60)), FIRST, seed=1)
    sampling = OppositionSampling(history=first.data["popinit"])
    pop = minimize(Bowl(), GA(6, sampling=sampling), FIRST, seed=2).pop
    assert first.F in pop.get("F")
    assert pop.get("total") == pytest.approx(pop.get("X").sum(axis=1))


@every_surface
def test_one_bare_nan_is_a_failure_of_all_objectives(surface, tmp_path):
    def objective(x):
        return np.nan if x[0] < 0.2 else (x[0], 1 - x[1])

    for function in (objective, pytest.fail):
        made = surface(POOL, CUBE, 5, function, n_obj=2, log=tmp_path / "log")
        assert (made.report.n_failed, made.F) == (9, list(map(objective, made.X)))


def test_a_log_stays_where_it_was_when_the_objective_changes_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "inner").mkdir()
    steps = pp.AskTell(pp.Opposition(), CUBE, 4, log="log")
    X = steps.ask()
    os.chdir("inner")
    steps.tell(X[:, 0])
    assert (pp.read_log(tmp_path / "log").n_eval, os.listdir()) == (4, [])

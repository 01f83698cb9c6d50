import json
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.direct import DIRECT
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.dyn import TimeSimulation
from pymoo.problems.dynamic.df import DF1

import popinit_plugins as pp
from popinit_plugins.study import compare, shifted
from tests.surfaces import Counted, Elementwise

SPHERE = get_problem("sphere", n_var=3)


STARTS = [pp.Uniform(), pp.SequenceBased()]


def test_runs_are_paired_and_cut_at_exactly_the_budget():
    objective = Counted()
    problem = Elementwise(objective, n_var=3, xl=0, xu=1)
    result = compare(problem, DE(10), [*STARTS, None, LHS()], budget=125, runs=2)
    frame = pd.DataFrame(result.runs)
    assert len(objective.points) == 8 * 125
    assert set(frame.n_eval) == {125}
    assert frame.groupby("run").seed.nunique().tolist() == [1, 1]
    assert frame.method[:4].tolist() == ["Uniform", "SequenceBased", "default", "LHS"]
    assert frame.start_n_eval[:2].tolist() == [0, 21]
    assert frame.value.tolist() == [
        min(map(objective.function, objective.points[i : i + 125])) for i in range(0, 1000, 125)
    ]
    assert json.loads(json.dumps(result.runs)) == result.runs


def test_a_callable_gets_its_start_and_is_stopped_whatever_it_catches():
    def random_search(trial):
        start = trial.start(5)
        assert (start.X.shape, trial.bounds) == ((5, 3), [(0, 1)] * 3)
        for x in np.random.default_rng(trial.seed).random((999, 3)):
            try:
                trial.evaluate(x)
            except Exception:
                continue

    result = compare(SPHERE, random_search, STARTS, budget=100, runs=1)
    assert [(run["n_eval"], run["start_n_eval"]) for run in result.runs] == [(100, 0), (100, 21)]


def test_several_objectives_agree_with_pymoos_indicators():
    problem, seen = get_problem("zdt1", n_var=4), []
    problem.callback = lambda X, out: seen.append(out["F"])
    front = problem.pareto_front()
    (run,) = compare(
        problem, NSGA2(10), [None], budget=95, runs=1, front=front, ref_point=[2, 9]
    ).runs
    F = np.vstack(seen)
    best = F[[not ((F <= f).all(axis=1) & (F < f).any(axis=1)).any() for f in F]]
    assert run["hypervolume"] == pytest.approx(HV(ref_point=np.array([2, 9]))(F))
    assert run["igd"] == pytest.approx(IGD(front)(best))
    result = compare(problem, NSGA2(10), STARTS, budget=200, runs=6)
    assert (result.summary[1]["measure"], result.summary[1]["verdict"]) == ("hypervolume", "better")


def test_any_executor_gives_the_same_runs():
    arguments = ([SPHERE, shifted(SPHERE)], GA(8), [None, pp.Sweep(), pp.Simplex()])
    serial = compare(*arguments, budget=150, runs=2)
    for executor in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn"))):
        with executor:
            assert compare(*arguments, budget=150, runs=2, executor=executor).runs == serial.runs


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problem": len}, "FunctionalProblem"),
        ({"optimizer": DE}, r"such as DE\(\)"),
        ({"methods": []}, "methods must be a list"),
        ({"methods": [pp.Uniform]}, "with the parentheses"),
        ({"methods": [pp.Uniform(), pp.SequenceBased(10)]}, "q=10 needs 341"),
        ({"budget": 0}, "budget must be"),
        ({"budget": lambda problem: problem.n_var / 2}, "budget for Elementwise must be an int"),
        ({"budget": {"other": 5}}, "budget names 'other'"),
        ({"budget": {}}, "budget for Elementwise must be"),
        ({"optimizer": {}}, "a list or dict of them"),
        ({"optimizer": {"DE": DE(6), "GA": GA}}, "a list or dict of them"),
        ({"optimizer": DIRECT()}, "DIRECT begins without asking for a start"),
        ({"optimizer": [DE(6), DIRECT()]}, "Uniform on Elementwise with DIRECT: DIRECT begins"),
        ({"runs": 4_000_000}, "the limit is"),
        ({"target": "low"}, "must be a finite number"),
        ({"target": {"other": 1}}, "names 'other'"),
        ({"front": [[0, 1]]}, "for several objectives"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(changes, message):
    objective = Counted()
    arguments = {
        "problem": Elementwise(objective, n_var=3, xl=0, xu=1),
        "optimizer": DE(6),
        "methods": STARTS,
        "budget": 50,
    }
    with pytest.raises((TypeError, ValueError), match=message):
        compare(**arguments | changes)
    assert objective.points == []


def test_the_table_says_what_was_really_spent_and_a_run_must_evaluate():
    result = compare(
        SPHERE, lambda trial: trial.evaluate(trial.start(80).X), [None], budget=5000, runs=2
    )
    assert "after 5,000" not in str(result)
    assert "mean evaluations" in str(result)
    assert str(result).splitlines()[2].split()[:3] == ["default", "2", "80"]
    with pytest.warns(UserWarning, match="evaluated nothing"):
        assert compare(SPHERE, lambda trial: None, [None], budget=9, runs=1).summary[0]["runs"] == 0


@pytest.mark.parametrize("wrapper", [ConstraintsAsPenalty, ConstraintsAsObjective])
def test_wrapped_problems_can_be_compared_and_shifted(wrapper):
    problem = wrapper(get_problem("g1"))
    result = compare([problem, shifted(problem)], NSGA2(10), [None, pp.Sweep()], budget=200, runs=1)
    assert [(run["error"], run["violation"]) for run in result.runs] == [(None, 0)] * 4


def test_each_run_has_its_own_copy_of_a_dynamic_problem():
    problem, algorithm = DF1(n_var=3, taut=2), NSGA2(10, callback=TimeSimulation())
    first, second = compare(problem, algorithm, [None, None], budget=100, runs=1).runs
    assert (first["hypervolume"], problem.tau) == (second["hypervolume"], 1)


def test_a_run_can_be_judged_by_its_last_population(tmp_path):
    problem, options = get_problem("zdt1", n_var=4), {"budget": 200, "runs": 1, "ref_point": [2, 9]}
    (everything,) = compare(problem, NSGA2(10), [None], journal=tmp_path / "j", **options).runs
    (last,) = compare(
        problem, NSGA2(10), [None], judge="population", journal=tmp_path / "j", **options
    ).runs
    F = minimize(problem, NSGA2(10), ("n_eval", 200), seed=last["seed"]).pop.get("F")
    assert last["hypervolume"] == pytest.approx(HV(ref_point=np.array([2, 9]))(F))
    assert last["hypervolume"] < everything["hypervolume"]

    def forgetful(trial):
        for x in (0.5, 0.0, 0.1):
            trial.keep(trial.evaluate([x] * 3))

    assert (
        compare(SPHERE, forgetful, [None], budget=2, runs=1, judge="population").runs[0]["value"]
        == 0.75
    )


def test_optimizers_that_ask_for_their_start_in_other_ways_are_not_refused():
    result = compare(
        SPHERE, [NelderMead(), RandomSearch(10)], [None, pp.Latin()], budget=30, runs=1
    )
    assert [run["n_eval"] for run in result.runs] == [30] * 4
    assert compare(SPHERE, DIRECT(), [None], budget=30, runs=1).runs[0]["n_eval"] == 30


PROBLEMS = {"small": SPHERE, "large": get_problem("rastrigin", n_var=5)}


def evaluations_for(problem):
    return 20 * problem.n_var


def test_several_optimizers_and_budgets_give_what_separate_studies_give():
    optimizers = {"DE": DE(8), "GA": GA(8)}
    together = compare(PROBLEMS, optimizers, STARTS, budget=evaluations_for, runs=3)

    runs = []
    summary = []
    for name, problem in PROBLEMS.items():
        for host, optimizer in optimizers.items():
            alone = compare({name: problem}, optimizer, STARTS, budget=20 * problem.n_var, runs=3)
            runs += [run | {"optimizer": host} for run in alone.runs]
            summary += [row | {"optimizer": host} for row in alone.summary]
    assert together.runs == runs
    assert together.summary == summary

    medians = np.reshape([row["median"] for row in summary], (4, 2))
    mean_ranks = (medians.argsort().argsort() + 1).mean(axis=0)
    assert list(together.ranks.values()) == pytest.approx(mean_ranks)
    assert "large with GA: best value after 100 evaluations" in str(together)
    assert together.to_markdown().count("| large | 100 |") == 2
    figure = together.plot()
    assert [axes.lines[0].get_xdata()[-1] for axes in figure.axes] == [60, 60, 100, 100]
    plt.close(figure)


def test_a_journal_of_several_optimizers_resumes_and_knows_its_settings(tmp_path):
    journal = tmp_path / "study.jsonl"

    def study(optimizers, budget=evaluations_for):
        return compare(PROBLEMS, optimizers, STARTS, budget=budget, runs=2, journal=journal).runs

    whole = study([DE(8), GA(8)])
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:7]))
    assert study({"DE": DE(8), "GA": GA(8)}, {"small": 60, "large": 100}) == whole
    assert journal.read_text() == "".join(lines)

    with pytest.raises(ValueError, match=r"optimizer\.GA\.pop_size was 8"):
        study([DE(8), GA(9)])
    with pytest.raises(ValueError, match=r"budget\.large was 100 and is now 90"):
        study([DE(8), GA(8)], {"small": 60, "large": 90})
    with pytest.raises(ValueError, match="optimizer was"):
        study(DE(8))


def test_instances_of_one_problem_must_have_one_budget():
    with pytest.raises(ValueError, match="must have one budget, got 60 to 100"):
        compare({"both": list(PROBLEMS.values())}, DE(8), STARTS, budget=evaluations_for)

"""An algorithm does inside `compare` what it does under `minimize`, or is refused."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

import popinit_plugins as pp
from popinit_plugins.pymoo import MethodSampling, SafeEvaluator
from popinit_plugins.study import compare
from tests.study.test_result import SPHERE


class Lowered(ElementwiseProblem):
    def __init__(self, fails=False):
        super().__init__(n_var=2, xl=0, xu=1, grid=0.125)
        self.level = 0
        self.fails = fails

    def _evaluate(self, x, out, *args, **kwargs):
        if self.fails and x[0] > 0.7:
            raise RuntimeError("no convergence")
        out["F"] = self.level + np.sum((x - 0.3) ** 2)


class OntoGrid(Repair):
    def _do(self, problem, X, **kwargs):
        return np.round(X / problem.data["grid"]) * problem.data["grid"]


def lower_the_level(algorithm):
    algorithm.problem.level -= 1


@pytest.mark.filterwarnings("ignore:.*(failed|no convergence)")
@pytest.mark.parametrize("method", [pp.Latin(), pp.Opposition()], ids=str)
@pytest.mark.parametrize(
    "options",
    [
        lambda: {"callback": lower_the_level},
        lambda: {"repair": OntoGrid()},
        lambda: {"evaluator": SafeEvaluator(on_error="skip")},
    ],
    ids=["callback", "repair", "evaluator"],
)
def test_the_result_is_that_of_minimize(options, method):
    fails = "evaluator" in options()
    (run,) = compare(Lowered(fails), GA(10, **options()), [method], budget=40, runs=1).runs

    problem = Lowered(fails)
    values = []
    problem.callback = lambda X, out: values.extend(out["F"].ravel())
    algorithm = GA(10, sampling=MethodSampling(method), **options())
    res = minimize(problem, algorithm, ("n_eval", 40), seed=run["seed"])
    n_failed = getattr(res.algorithm.evaluator, "n_failed", 0)
    assert run["error"] is None
    assert run["value"] == min(values[: 40 - n_failed])


@pytest.mark.parametrize("options", [{"log": "run.jsonl"}, {"workers": 2}, {"timeout": 5}])
def test_an_evaluator_that_would_change_the_results_is_refused(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="SafeEvaluator"):
        compare(SPHERE, GA(10, evaluator=SafeEvaluator(**options)), [None], budget=20)
    assert list(tmp_path.iterdir()) == []


def test_a_callback_that_replaces_the_problem_is_an_error_of_its_run():
    def replace(algorithm):
        algorithm.problem = Lowered()

    with pytest.warns(UserWarning, match=r"replaced algorithm\.problem"):
        compare(Lowered(), GA(10, callback=replace), [None], budget=40, runs=1)


@pytest.mark.parametrize("budget", [60, 61])
def test_cma_es_is_judged_by_its_last_whole_generation(budget):
    values = {}
    for judge in ("evaluations", "population"):
        result = compare(SPHERE, CMAES(), [None, pp.Latin()], budget=budget, runs=2, judge=judge)
        values[judge] = np.array([run["value"] for run in result.runs])
    assert (values["evaluations"] <= values["population"]).all()
    assert (values["population"] < 1).all()

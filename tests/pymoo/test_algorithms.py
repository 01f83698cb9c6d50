"""Starts under the algorithms and the settings that need care."""

import pickle
import re
import warnings

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import mixed, variable
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.mating import Mating
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint

import popinit_plugins.pymoo as plugins
from popinit_plugins.pymoo import RefinedSampling, RulesRepair, SafeEvaluator
from popinit_plugins.pymoo._algorithms import ALGORITHMS_THAT
from popinit_plugins.pymoo._run import SEEDS_GLOBALLY
from tests.project.shell import ROOT
from tests.pymoo.problems import ALGORITHMS, DIRECTIONS, FIRST, Bowl, build
from tests.surfaces import Counted, Elementwise, bowl

RULE = LinearConstraint([1, 1, 1], ub=1)
SCORING_STARTS = {
    "opposition": plugins.OppositionSampling,
    "refined": lambda **options: RefinedSampling(FloatRandomSampling(), **options),
}
scoring_starts = pytest.mark.parametrize("start", SCORING_STARTS.values(), ids=SCORING_STARTS)


def algorithm_called(name):
    if name not in ALGORITHMS:
        pytest.skip(f"this version of pymoo has no {name}")
    return ALGORITHMS[name][0]


def counted_problem(n_obj=1):
    objective = Counted(lambda x: [bowl(x), x[0] - x[1]][:n_obj])
    return Elementwise(objective, n_var=3, n_obj=n_obj, xl=0, xu=1), objective.points


def test_the_manual_names_every_algorithm_of_the_table():
    page = (ROOT / "docs" / "details.md").read_text("utf-8")
    section = page.partition("## Algorithms that need care")[2]
    rows = [set(re.findall(r"`(\w+)`", row.split("|")[1])) for row in re.findall(r"\|.*", section)]
    for trait, names in ALGORITHMS_THAT.items():
        assert any(row >= set(names) for row in rows), trait


def fail_in_the_fourth_generation(name):
    def objective(x):
        objective.calls += 1
        return 1 / 0 if objective.calls == 50 else [x[0], 1 - x[0] + x[1]]

    objective.calls = 0
    keywords = {"ref_dirs": DIRECTIONS} if name == "NSGA3" else {"pop_size": 15}
    algorithm = algorithm_called(name)(evaluator=SafeEvaluator(on_error="skip"), **keywords)
    minimize(Elementwise(objective, n_var=2, n_obj=2, xl=0, xu=1), algorithm, ("n_gen", 5), seed=1)


@pytest.mark.parametrize("name", ["NSGA3", "SPEA2"])
def test_a_late_failure_is_shown_although_the_host_hides_warnings(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        fail_in_the_fourth_generation(name)
        fail_in_the_fourth_generation(name)
    assert ["ZeroDivisionError" in str(each.message) for each in caught] == [True, True]


@pytest.mark.parametrize("name", ["NSGA3", "SPEA2"])
def test_the_users_own_filter_is_obeyed(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        fail_in_the_fourth_generation(name)
        warnings.simplefilter("error", UserWarning)
        with pytest.raises(UserWarning, match="An evaluation failed"):
            fail_in_the_fourth_generation(name)
    assert caught == []


@scoring_starts
@pytest.mark.parametrize("name", ["GDE3", "NSDE", "BRKGA"])
def test_rules_hold_although_every_member_comes_with_a_score(name, start):
    n_obj = 1 if name == "BRKGA" else 2
    sizes = {"n_elites": 3, "n_offsprings": 5, "n_mutants": 2} if n_obj == 1 else {"pop_size": 10}
    problem, points = counted_problem(n_obj)
    first = algorithm_called(name)(repair=RulesRepair(RULE), **sizes)
    members = minimize(problem, first, FIRST, seed=1).pop
    points.clear()

    second = algorithm_called(name)(
        sampling=start(include=members), repair=RulesRepair(RULE), **sizes
    )
    minimize(problem, second, ("n_gen", 6), seed=1)
    assert len(points) > 30
    assert np.sum(points, axis=1).max() <= 1 + 1e-9


@pytest.mark.parametrize("owner", ["the algorithm", "the start"])
@pytest.mark.parametrize("name", ["MOPSO_CD", "RandomSearch", "NelderMead"])
def test_an_algorithm_that_drops_the_rules_is_named_before_any_evaluation(name, owner):
    cls = algorithm_called(name)
    if owner == "the start":
        algorithm = cls(sampling=plugins.LatinSampling(repair=RulesRepair(RULE)))
    else:
        algorithm = cls(sampling=plugins.LatinSampling(), repair=RulesRepair(RULE))
    problem = Bowl(n_obj=ALGORITHMS[name][1])
    with pytest.raises(UserWarning, match=f"{name} ignores repair="):
        minimize(problem, algorithm, FIRST, seed=1)
    assert problem.calls == 0
    minimize(problem, cls(sampling=plugins.LatinSampling()), FIRST, seed=1)


@scoring_starts
def test_an_algorithm_that_asks_twice_gets_the_members_that_were_paid_for(start):
    problem = Bowl(n_obj=2)
    result = minimize(problem, algorithm_called("MOPSO_CD")(10, sampling=start()), FIRST, seed=1)
    report = result.data["popinit"]
    assert problem.calls == report.n_eval
    assert set(map(tuple, result.pop.get("X"))) <= set(map(tuple, report.X))


class Halve(Repair):
    def _do(self, problem, X, **kwargs):
        return np.minimum(X, 0.5)


@scoring_starts
def test_the_repair_of_a_mating_applies_in_the_start(start):
    problem, points = counted_problem()
    mating = Mating(RandomSelection(), SBX(), PM(eta=1), repair=Halve())
    minimize(problem, GA(10, start(), mating=mating), ("n_eval", 120), seed=1)
    assert np.max(points) == 0.5


@scoring_starts
@pytest.mark.parametrize("in_place", [False, True])
def test_a_member_that_is_changed_after_ask_is_evaluated_again(start, in_place):
    problem, points = counted_problem()
    algorithm = GA(10, start()).setup(problem, termination=("n_gen", 2), seed=1)
    pop = algorithm.ask()
    if in_place:
        pop[0].X[:] = 1
    else:
        pop[0].X = np.ones(3)
    points.clear()
    algorithm.evaluator.eval(problem, pop)
    algorithm.evaluator.eval(problem, pop)

    assert points == [(1, 1, 1)]
    assert pop[0].F[0] == bowl(np.ones(3))
    stored = pickle.loads(pickle.dumps(pop))
    assert [(type(each), each.F[0]) for each in stored] == [(Individual, each.f) for each in pop]


@scoring_starts
def test_an_evaluator_that_skips_nothing_gets_a_warning_first(start):
    problem = Bowl()
    with pytest.raises(UserWarning, match="paid for twice"):
        minimize(problem, GA(10, start(), evaluator=Evaluator(False)), FIRST)
    assert problem.calls == 0
    minimize(problem, GA(10, plugins.LatinSampling(), evaluator=Evaluator(False)), FIRST)


@pytest.mark.parametrize("name", ["NSGA2", "DE", "G3PCX", "MOEAD"])
def test_named_variables_under_numeric_operators_are_refused_first(name):
    objective = Counted(lambda x: [x["a"]] * ALGORITHMS[name][1])
    variables = {"a": variable.Real(bounds=(0, 1)), "b": variable.Choice(options=["x", "y"])}
    problem = Elementwise(objective, vars=variables, n_obj=ALGORITHMS[name][1])
    with pytest.raises(ValueError, match="MixedVariableMating"):
        minimize(problem, build(name, plugins.SweepSampling()), ("n_eval", 300), seed=1)
    assert objective.points == []


def test_the_operators_that_the_refusal_names_do_work():
    problem = Elementwise(lambda x: x["a"], vars={"a": variable.Real(bounds=(0, 1))})
    test = mixed.MixedVariableDuplicateElimination()
    mating = mixed.MixedVariableMating(eliminate_duplicates=test)
    algorithm = NSGA2(8, plugins.OppositionSampling(), mating=mating, eliminate_duplicates=test)
    assert minimize(problem, algorithm, ("n_gen", 3), seed=1).algorithm.evaluator.n_eval == 32


LABELS = {
    "text": lambda x: "00e42" if x[0] < 0.5 else "a1b2",
    "text or None": lambda x: None if x[0] < 0.5 else "ok",
    "a number or None": lambda x: None if x[0] < 0.5 else 2.5,
}


@pytest.mark.parametrize("label", LABELS.values(), ids=LABELS)
@pytest.mark.parametrize("base", [ElementwiseProblem, Problem])
@pytest.mark.parametrize("is_safe", [False, True])
def test_other_outputs_are_as_under_pymoo_alone(label, base, is_safe, tmp_path):
    class Labelled(base):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.abs(x[..., 1])
            out["job"] = label(x) if self.elementwise else list(map(label, x))

    problem = Labelled(n_var=2, xl=0, xu=1)
    for _ in range(2):  # the second time the log answers
        options = {"log": tmp_path / "log", "on_error": "skip"}
        algorithm = GA(20, plugins.LatinSampling(**options))
        if is_safe:
            algorithm.evaluator = SafeEvaluator(**options)
        pop = minimize(problem, algorithm, FIRST, seed=1).pop
        alone = problem.evaluate(pop.get("X"), return_as_dictionary=True)["job"]
        np.testing.assert_array_equal(pop.get("job"), alone, strict=True)


@pytest.mark.skipif(SEEDS_GLOBALLY, reason="the seed covers all draws in this version of pymoo")
@pytest.mark.parametrize("name", ["SRES", "ISRES", "CMOPSO", "MOPSO_CD", "PatternSearch"])
def test_a_logged_run_that_could_not_be_resumed_says_so_first(name, tmp_path):
    problem = Bowl(n_obj=ALGORITHMS[name][1], n_ieq_constr=int("SRES" in name))
    algorithm = build(name, FloatRandomSampling())
    algorithm.evaluator = SafeEvaluator(log=tmp_path / "log")
    with pytest.raises(UserWarning, match="cannot be resumed"):
        minimize(problem, algorithm, FIRST, seed=1)
    assert problem.calls == 0


@pytest.mark.parametrize("start", [FloatRandomSampling(), plugins.OppositionSampling()])
@pytest.mark.parametrize("name", ["NSGA3", "NicheGA"])
def test_equal_violations_do_not_lead_a_logged_run_off_its_path(name, start, tmp_path):
    n_obj = ALGORITHMS[name][1]
    objective = Counted(lambda x: x[:n_obj])
    problem = Elementwise(objective, lambda x: round(x[2]) + 1, n_var=3, n_obj=n_obj, xl=0, xu=1)
    for _ in range(2):
        objective.points.clear()
        algorithm = build(name, start)
        algorithm.evaluator = SafeEvaluator(log=tmp_path / "log")
        minimize(problem, algorithm, ("n_gen", 4), seed=1)
    assert objective.points == []

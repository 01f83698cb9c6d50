import math
import pickle
import random

import numpy as np
import pytest
from deap import algorithms, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.repair import Repair
from pymoo.operators.mutation.nom import NoMutation
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.optimize import minimize

from popinit_plugins.deap import SafeMap, refined_population
from popinit_plugins.pymoo import RefinedSampling, SafeEvaluator, SweepSampling
from tests.encodings import programs
from tests.encodings.programs import JOBS, Listed, Word, Words, job_toolbox, tree_toolbox
from tests.evaluation.test_log import Interrupted
from tests.pymoo.problems import ALGORITHMS, FIRST, Bowl, build
from tests.surfaces import Counted, individual_class

LONG = JOBS * 4


@pytest.fixture(autouse=True)
def _seeded():
    random.seed(1)


def refined(toolbox, n=10, *arguments, **options):
    return refined_population(toolbox.individual, n, *arguments, toolbox=toolbox, **options)


@pytest.mark.parametrize("make", [tree_toolbox, job_toolbox])
def test_deap_members_are_distinct_scored_counted_and_evolve(make):
    toolbox = make()
    evaluate = toolbox.evaluate
    seen = []
    toolbox.register("evaluate", lambda x: seen.append(str(x)) or evaluate(x))
    pop = refined(toolbox, 20, run_budget=400)
    assert len(seen) == len(set(seen)) == pop.report.n_eval <= 200
    assert len(set(map(str, pop))) == 20
    assert all(member.fitness.values == evaluate(member) for member in pop)
    assert min(member.fitness.values[0] for member in pop) == pop.report.F.min()
    assert pop.report.stages["climbing"] > 0
    assert pickle.loads(pickle.dumps(pop.report)).n_eval == len(seen)
    algorithms.eaSimple(pop, toolbox, 0.5, 0.2, 2, verbose=False)


def test_climbing_beats_as_many_draws_and_keeps_the_items():
    toolbox = job_toolbox(LONG)
    toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.05)
    pop = refined(toolbox, 20, 400)
    draws = [toolbox.evaluate(toolbox.individual()) for _ in range(400)]
    assert pop[0].fitness.values < min(draws)
    assert all(sorted(member) == sorted(LONG) for member in pop)


def test_a_maximised_fitness_with_constraints_and_two_objectives():
    Mixed = individual_class((1.0, -1.0))
    toolbox = job_toolbox()
    toolbox.register("individual", lambda: Mixed(random.sample(LONG, len(LONG))))
    toolbox.register("evaluate", lambda x: (sum(x[:8]), sum(x[4:12])))
    pop = refined(toolbox, 10, 200, constraints=lambda x: x[0] - 0.5)
    assert pop[0][0] == 0
    assert max(member.fitness.values[0] for member in pop if member[0] == 0) >= 11
    assert all(member.fitness.values == toolbox.evaluate(member) for member in pop)


def test_without_a_mutation_it_draws_and_selects():
    toolbox = job_toolbox()
    toolbox.unregister("mutate")
    pop = refined(toolbox, 10, 60)
    assert pop.report.stages == {"draws": 60}
    assert {member.fitness.values[0] for member in pop} == set(np.unique(pop.report.F)[:10])


def test_a_mutation_that_raises_or_changes_nothing_ends_the_climb():
    toolbox = job_toolbox()
    toolbox.register("mutate", lambda x: (x,))
    assert "nothing new" in str(refined(toolbox, 10, 100).report)
    toolbox.register("mutate", tools.mutShuffleIndexes)
    with pytest.warns(UserWarning, match="The mutation raised TypeError.*indpb"):
        assert list(refined(toolbox, 10, 100).report.stages) == ["draws"]


def test_known_solutions_are_copied_and_their_scores_reused():
    toolbox = job_toolbox()
    scored = Listed(JOBS)
    scored.fitness.values = (-1.0,)
    objective = Counted(toolbox.evaluate)
    toolbox.register("evaluate", objective)
    pop = refined(toolbox, include=[scored, JOBS[::-1], JOBS[::-1]])
    assert pop[:2] == [JOBS, JOBS[::-1]]
    assert (pop[0].fitness.values, pop.report.n_known) == ((-1.0,), 2)
    assert pop[0] is not scored
    assert tuple(JOBS) not in objective.points
    assert refined(toolbox, include=JOBS)[0] == JOBS

    fewer = refined(toolbox, 3, include=pop)
    assert (fewer[0], fewer.report.n_eval) == (JOBS, 0)
    assert "the best 3" in str(fewer.report)


@pytest.mark.parametrize(
    ("individual", "error", "message"),
    [
        (None, TypeError, "must make a random individual"),
        (Listed, TypeError, "makes an empty one"),
        (lambda size: Listed(range(size)), TypeError, "missing a required argument"),
        (lambda: 1 / 0, ZeroDivisionError, "division"),
        (lambda: [1, 2], ValueError, "no fitness"),
    ],
)
def test_a_bad_generator_is_refused_before_any_evaluation(individual, error, message):
    toolbox = job_toolbox()
    toolbox.register("evaluate", pytest.fail)
    with pytest.raises(error, match=message):
        refined_population(individual, 5, toolbox=toolbox)


def test_a_generator_with_few_members_is_named_before_any_evaluation_and_not_drawn_for_ever():
    toolbox = job_toolbox([0, 0, 1])
    n_draws = []
    generate = toolbox.individual
    toolbox.register("individual", lambda: n_draws.append(1) or generate())
    with pytest.warns(UserWarning, match="only 3 distinct members"):
        pop = refined(toolbox, 5, 10**6)
    assert (len(pop), pop.report.n_eval) == (5, 3)
    assert len(set(map(id, pop))) == 5
    assert len(n_draws) < 300
    toolbox.register("evaluate", pytest.fail)
    with pytest.raises(UserWarning):
        refined(toolbox, 5)


def test_a_budget_below_the_population_is_a_hard_cap():
    pop = refined(job_toolbox(), 10, 4)
    assert [member.fitness.valid for member in pop] == [True] * 4 + [False] * 6


def test_under_safemap_failures_are_replaced_and_a_run_resumes(tmp_path):
    def fragile(x):
        return 1 / 0 if x[0] == 2 else (programs.disorder(x),)

    def run(log, after=math.inf):
        random.seed(2)
        toolbox = job_toolbox(LONG)
        objectives.append(Interrupted(fragile, after))
        toolbox.register("evaluate", objectives[-1])
        toolbox.register("map", SafeMap(log=tmp_path / log, on_error="skip"))
        return refined(toolbox, 10, 120)

    objectives = []
    whole = run("whole")
    with pytest.raises(KeyboardInterrupt) as caught:
        run("broken", 50)
    assert 0 < caught.value.report.n_eval <= 50
    resumed = run("broken")
    assert resumed == whole
    assert resumed.report.n_logged == 50
    assert whole.report.n_failed == sum(x[0] == 2 for x in objectives[0].points) > 0
    assert all(member[0] != 2 for member in whole)


def words_algorithm(sampling, **options):
    operators = {"crossover": programs.Splice(), "mutation": programs.ChangeLetter()}
    operators["eliminate_duplicates"] = programs.SameLetters()
    return NSGA2(12, sampling=sampling, **operators | options)


def test_pymoo_members_of_objects_carry_their_own_outputs_and_pass_the_duplicate_test():
    problem = Words()
    algorithm = words_algorithm(RefinedSampling(programs.DrawWords(), 90))
    result = minimize(problem, algorithm, FIRST, seed=1)
    report = result.data["popinit"]
    assert len(result.pop) == 12
    assert len(set(problem.seen)) == len(problem.seen) == report.n_eval
    assert result.algorithm.evaluator.n_eval == report.n_eval <= 90
    assert all(member.get("word") == "".join(member.X[0].letters) for member in result.pop)
    assert ["".join(x[0].letters) for x in report.X] == problem.seen
    assert report.F[report.front].min() == result.F.min()


def test_pymoo_known_solutions_in_every_form():
    first = minimize(Words(), words_algorithm(programs.DrawWords()), FIRST).pop[0]
    word = Word("aaaabbbc")
    for include in (word, [word], [[word]], np.array([[word]]), [word, first]):
        problem = Words()
        algorithm = words_algorithm(RefinedSampling(programs.DrawWords(), 30, include=include))
        pop = minimize(problem, algorithm, FIRST).pop
        assert problem.seen[0] == "aaaabbbc"
        assert "aaaabbbc" in pop.get("word")
    assert first.get("word") in set(pop.get("word")) - set(problem.seen)
    with pytest.raises(ValueError, match="must be like the sampling's members"):
        minimize(Bowl(), GA(5, RefinedSampling(FloatRandomSampling(), include=[1, 2])), FIRST)


def test_under_safe_evaluator_failures_are_counted_and_replaced():
    problem = Words(fails=lambda word: word[0] == "d")
    evaluator = SafeEvaluator(on_error="skip")
    algorithm = words_algorithm(RefinedSampling(programs.DrawWords(), 90), evaluator=evaluator)
    result = minimize(problem, algorithm, FIRST, seed=1)
    assert result.data["popinit"].n_failed == sum(word[0] == "d" for word in problem.seen) > 0
    assert result.pop.get("F").max() <= 0


def test_the_algorithms_repair_applies_and_the_run_keeps_its_budget():
    class Halve(Repair):
        def _do(self, problem, X, **kwargs):
            return np.minimum(X, 0.5)

    problem = Bowl()
    algorithm = GA(10, RefinedSampling(FloatRandomSampling()), repair=Halve())
    result = minimize(problem, algorithm, ("n_eval", 100), seed=1)
    assert result.data["popinit"].X.max() <= 0.5
    assert 10 < result.data["popinit"].n_eval <= 50
    assert 100 <= problem.calls < 110
    again = minimize(Bowl(), algorithm, ("n_eval", 100), seed=1)
    assert again.F == result.F


def test_pymoo_without_a_mutation_draws_and_selects():
    algorithm = GA(8, RefinedSampling(FloatRandomSampling(), 20), mutation=NoMutation())
    assert minimize(Bowl(), algorithm, ("n_gen", 2)).data["popinit"].stages == {"draws": 20}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["BRKGA", "DE", "ES", "MOEAD", "NSGA3", "PSO", "RVEA", "SMSEMOA"])
def test_other_algorithms_count_every_evaluation(name):
    problem = Bowl(n_obj=ALGORITHMS[name][1])
    algorithm = build(name, RefinedSampling(FloatRandomSampling()))
    result = minimize(problem, algorithm, ("n_eval", 600), seed=1)
    assert problem.calls == result.algorithm.evaluator.n_eval > result.data["popinit"].n_eval > 0


@pytest.mark.parametrize(
    ("sampling", "message"),
    [
        (None, "must be the Sampling"),
        (np.zeros((3, 2)), "go in include="),
        (FloatRandomSampling, "with the parentheses"),
        (SweepSampling(), "must only draw"),
    ],
)
def test_a_bad_sampling_is_refused(sampling, message):
    with pytest.raises((TypeError, ValueError), match=message):
        RefinedSampling(sampling)

"""Orderings of given items, and starts that cannot serve a program's encoding."""

import itertools
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from deap import algorithms, base, tools
from deap.benchmarks import binary
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap, latin_population, sweep_population
from popinit_plugins.pymoo import LatinSampling, SequenceSampling, SweepSampling
from tests.encodings import programs
from tests.encodings.programs import JOBS, Listed, Ordering, job_toolbox
from tests.pymoo.problems import FIRST, Bowl
from tests.surfaces import METHODS, Counted, every_surface, label, plain, toolbox_for

ITEMS = [range(1, 9), JOBS, [10, 40, 20, 20, -5, 70], ["cut", "cut", "weld", "paint", "dry", 3.5]]
TAKE_ORDERINGS = [
    m for m in METHODS if m.permutations and getattr(m, "kind", "tent") in ("tent", "plain")
]
TAKE_ORDERINGS = [m for m in TAKE_ORDERINGS if getattr(m, "base", None) != pp.DoubleDiagonal()]


def cost(order):
    return float(sum(k * (sum(map(ord, str(item))) % 7) for k, item in enumerate(order)))


@every_surface
@pytest.mark.parametrize("method", [*TAKE_ORDERINGS, pp.Around()], ids=label)
@pytest.mark.parametrize("items", ITEMS, ids=str)
def test_every_point_holds_exactly_the_items(items, method, surface):
    objective = Counted(cost)
    known = list(items)[::-1]
    made = surface(method, pp.Permutation(items), 10, objective, include=[known])
    assert made.X[0] == known
    assert len(set(map(tuple, made.X))) == 10
    assert all(Counter(x) == Counter(items) for x in [*made.X, *objective.points])
    assert len(set(objective.points)) == len(objective.points)


@pytest.mark.parametrize("items", ITEMS, ids=str)
def test_items_resume_from_a_log_and_come_back_from_a_table(items, tmp_path):
    def start(objective, bounds=pp.Permutation(items), **options):  # noqa: B008
        return pp.initialize(pp.Sweep(30), bounds, 6, objective=objective, rng=1, **options)

    first = start(cost, log=tmp_path / "log")
    assert start(pytest.fail, log=tmp_path / "log").X.tolist() == first.X.tolist()
    first.report.to_csv(tmp_path / "old.csv")
    assert start(cost, history=tmp_path / "old.csv").report.n_history == first.n_eval
    with pytest.raises(ValueError, match="other variables"):
        start(cost, pp.Permutation(len(items)), log=tmp_path / "log")


def test_a_small_ordering_with_repeats_gives_each_point_once():
    made = plain(pp.Uniform(), pp.Permutation([0, 0, 1, 1]), 6)
    assert set(map(tuple, made.X)) == set(itertools.permutations([0, 0, 1, 1]))


def test_rules_weigh_the_items_and_not_their_places():
    bounds = pp.Permutation([10, 20, 30, 40, 50])
    rules = pp.Rules(bounds, LinearConstraint([1, 1, 0, 0, 0], 80, 90))
    assert (
        pp.initialize(pp.Latin(), bounds, 8, repair=rules, rng=1).X[:, :2].sum(axis=1).min() >= 80
    )


def test_permutations_are_values():
    assert pp.Permutation([2, 0, 1]) == pp.Permutation(3) == pp.Permutation(items=np.arange(3))
    assert repr(pp.Permutation(3)) == "Permutation(size=3)"
    assert pickle.loads(pickle.dumps(pp.Permutation(JOBS))) == pp.Permutation(JOBS[::-1])
    for bad in ("abc", [], 0, 2.5, range(10**12), itertools.count()):
        with pytest.raises((TypeError, ValueError)):
            pp.Permutation(bad)
    with pytest.raises(ValueError, match="be an ordering of"):
        pp.initialize(pp.Latin(), pp.Permutation(JOBS), 3, include=[0] * 9)


@pytest.mark.parametrize("sampling", [LatinSampling(), SweepSampling()], ids=["Latin", "Sweep"])
def test_pymoos_bounds_show_an_order_from_one(sampling):
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    problem = Ordering(8, xl=1, xu=8)
    minimize(problem, GA(10, sampling, **operators), ("n_eval", 100), seed=1)
    assert all(sorted(x) == [1, 2, 3, 4, 5, 6, 7, 8] for x in problem.seen)
    with pytest.raises(ValueError, match="do not say which"):
        minimize(Ordering(8, xl=1, xu=20), GA(10, sampling, **operators), FIRST)


@pytest.mark.parametrize("mutation", [programs.Exchange(), InversionMutation()], ids=type)
@pytest.mark.parametrize(("vtype", "include"), [(int, None), (int, JOBS), (None, JOBS)])
def test_a_job_shop_in_pymoo_is_refused_until_its_items_are_named(mutation, vtype, include):
    def run(**options):
        sampling = SweepSampling(include=include, **options)
        algorithm = GA(10, sampling, crossover=programs.KeepFirstJob(), mutation=mutation)
        minimize(problem, algorithm, ("n_eval", 60), seed=1)

    problem = Ordering(9, xl=0, xu=2, vtype=vtype)
    with pytest.raises(ValueError, match=r"Permutation\(\[0, 0, 0, 1.*RefinedSampling"):
        run()
    assert problem.seen == []
    run(bounds=pp.Permutation(JOBS))
    assert all(sorted(x) == JOBS for x in problem.seen)


def test_a_job_shop_in_deap_is_refused_but_a_crossover_that_mixes_is_not():
    toolbox = job_toolbox()
    options = {"bounds": [pp.Integer(0, 2)] * 9, "toolbox": toolbox, "include": JOBS, "rng": 1}
    with pytest.raises(ValueError, match=r"only rearrange.*refined_population"):
        latin_population(Listed, 10, **options)
    toolbox.register("mate", tools.cxTwoPoint)
    state = random.getstate()
    assert len(latin_population(Listed, 10, **options)) == 10
    assert random.getstate() == state


def test_trees_and_objects_are_refused_with_the_refined_starts_name():
    toolbox = programs.tree_toolbox()
    for individual in (programs.Tree, toolbox.individual):
        with pytest.raises(TypeError, match="refined_population"):
            latin_population(individual, 5, bounds=[(0, 1)] * 3, toolbox=toolbox)
    with pytest.raises(ValueError, match="refined_population"):
        latin_population(programs.Tree, 5, toolbox=toolbox)
    with pytest.raises(ValueError, match="RefinedSampling"):
        minimize(programs.Words(), GA(5, LatinSampling()), FIRST)


def test_genes_that_are_read_as_text_get_the_advice_to_use_digits():
    toolbox = base.Toolbox()
    options = {"bounds": [pp.Binary()] * 16, "toolbox": toolbox}
    toolbox.register("evaluate", binary.royal_road1, order=4)
    with pytest.raises(ValueError, match=r"Integer\(0, 1\)"):
        latin_population(Listed, 5, **options)
    toolbox.register("evaluate", lambda bits: (int("".join(map(str, bits)), 2),))
    with pytest.raises(ValueError, match=r"Integer\(0, 1\)"):
        sweep_population(Listed, 5, **options)


def from_one(levels):
    return Listed(level + 1 for level in levels)


def test_a_factory_that_changes_genes_never_gives_an_individual_anothers_score(tmp_path):
    def run():
        random.seed(1)
        toolbox.register("map", SafeMap(log=tmp_path / "log"))
        pop = sweep_population(from_one, 20, 60, **options)
        algorithms.eaSimple(pop, toolbox, 0.5, 0.5, 10, verbose=False, halloffame=everyone)
        return pop

    toolbox = toolbox_for(programs.disorder)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    toolbox.register("mutate", tools.mutUniformInt, low=1, up=5, indpb=0.4)
    toolbox.register("select", tools.selRandom)
    options = {"bounds": [pp.Integer(0, 4)] * 4, "toolbox": toolbox}
    everyone = tools.HallOfFame(1000)
    pop = run()
    assert all(member.fitness.values == toolbox.evaluate(member) for member in everyone)
    assert run() == pop

    report = pp.read_log(tmp_path / "log")
    assert report.F[:, 0].tolist() == list(map(programs.disorder, report.X))
    toolbox.register("map", map)
    later = sweep_population(from_one, 20, 30, history=tmp_path / "log", **options)
    assert all(member.fitness.values == toolbox.evaluate(member) for member in later)
    for history in (report, pop):
        with pytest.raises(ValueError, match="not the start's variables"):
            sweep_population(from_one, 20, history=history, **options)


@pytest.mark.parametrize("n_known", [4, 10, 15])
def test_such_a_starts_own_members_can_be_included(n_known):
    toolbox = toolbox_for(programs.disorder)
    options = {"bounds": [pp.Integer(0, 4)] * 5, "toolbox": toolbox, "rng": 1}
    known = sweep_population(from_one, 15, 40, **options)[:n_known]
    pop = sweep_population(from_one, 10, 40, include=known, **options)
    assert len(pop) == 10
    assert sum(member in known for member in pop) >= pop.report.n_known == min(n_known, 10)
    assert all(member.fitness.values == toolbox.evaluate(member) for member in pop)


@every_surface
def test_of_too_many_known_solutions_the_best_or_a_spread_become_members(surface):
    bounds = [(0, 1)] * 2
    scored = pp.initialize(pp.Opposition(), bounds, 30, objective=sum, rng=1)
    made = surface(pp.Latin(), bounds, 10, sum, include=scored)
    assert sorted(map(sum, made.X)) == sorted(scored.F)[:10]
    assert "30 solutions, of which the best 10" in str(made.report)

    clumped = [[0.001 * k, 0] for k in range(28)] + [[1, 1], [0, 1]]
    made = surface(pp.Latin(), bounds, 3, sum, include=clumped)
    assert sorted(made.X) == [[0, 0], [0, 1], [1, 1]]
    assert "a spread of 3" in str(made.report)


@pytest.mark.parametrize("sampling", [SequenceSampling(), SweepSampling()], ids=type)
def test_one_minute_range_costs_pymoo_no_members(sampling):
    problem = Bowl(2, xl=np.array([1e-18, 1]), xu=np.array([1e-15, 10]))
    algorithm = GA(20, sampling).setup(problem, termination=("n_eval", 1000), seed=1)
    assert len(algorithm.ask()) == 20


@every_surface
def test_an_endless_generator_is_refused(surface):
    with pytest.raises(ValueError, match="has not ended after 200,000 items"):
        surface(pp.Latin(), [(0, 1)] * 2, 5, include=itertools.repeat([0.5, 0.5]))

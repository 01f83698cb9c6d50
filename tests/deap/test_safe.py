import math
import pickle
import random

import numpy as np
import pytest
from deap import algorithms, base, creator, gp, tools

import popinit_plugins as pp
from popinit_plugins.deap import (
    SafeMap,
    opposition_population,
    sequence_population,
    sweep_population,
)
from tests.evaluation.test_log import Interrupted
from tests.surfaces import CUBE, Counted, bowl, individual_class, toolbox_for

Mixed = individual_class((1.0, -1.0))
LOOPS = {
    "eaSimple": lambda pop, box: algorithms.eaSimple(pop, box, 0.6, 0.4, 8, verbose=False),
    "eaMuPlusLambda": lambda pop, box: algorithms.eaMuPlusLambda(
        pop, box, 10, 12, 0.5, 0.5, 6, verbose=False
    ),
}


def fragile(x):
    x.mass = sum(x)
    random.random()  # as a noisy simulation would
    luck = hash(tuple(x)) % 8
    return 1 / 0 if luck == 0 else np.nan if luck == 1 else (x[0], bowl(x))


def run(evaluate, loop="eaSimple", ours=False, seed=1, **options):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxBlend, alpha=0.2)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.1, indpb=0.3)
    toolbox.register("select", tools.selNSGA2)
    with SafeMap(on_error="skip", retries=1, **options) as safe:
        toolbox.register("map", safe)
        random.seed(seed)
        pop = [Mixed(random.random() for _ in CUBE) for _ in range(10)]
        if ours:
            pop = sweep_population(Mixed, 10, 40, 2, bounds=CUBE, toolbox=toolbox)
        LOOPS[loop](pop, toolbox)
    members = [(list(x), x.fitness.values, x.mass) for x in pop if x.fitness.values[1] < 1e100]
    return members, safe.n_eval, safe.n_failed


@pytest.mark.parametrize("ours", [False, True])
@pytest.mark.parametrize("loop", LOOPS)
def test_a_run_that_fails_and_is_interrupted_ends_as_an_unbroken_one(loop, ours, tmp_path):
    whole, paid = run(every := Counted(fragile), loop, ours, log=tmp_path / "whole"), []
    for after in (7, 36, 12, math.inf):
        try:
            resumed = run(
                objective := Interrupted(fragile, after), loop, ours, log=tmp_path / "log"
            )
        except KeyboardInterrupt:
            continue
        finally:
            paid += objective.points
    assert (resumed, paid) == (whole, every.points)
    assert whole == run(fragile, loop, ours, log=tmp_path / "parallel", workers=2)
    assert all((F, mass) == ((x[0], bowl(x)), sum(x)) for x, F, mass in whole[0])
    assert whole[2] > 0
    assert loop == "eaSimple" or len(whole[0]) == 10  # failures rank last in both directions


def test_without_a_seed_the_logs_is_used_or_the_run_is_refused(tmp_path):
    first = run(fragile, ours=True, seed=None, log=tmp_path / "ours")
    with pytest.warns(UserWarning, match="that run is resumed"):
        assert run(pytest.fail, ours=True, seed=None, log=tmp_path / "ours") == first
    run(fragile, seed=None, log=tmp_path / "own")
    with pytest.raises(ValueError, match=r"random\.seed"):
        run(pytest.fail, seed=None, log=tmp_path / "own")


def test_it_maps_other_things_plainly_pickles_and_logs_one_function(tmp_path):
    toolbox, pop = toolbox_for(lambda x: (1, 2)), [Mixed([1]), Mixed([2, 3])]
    toolbox.register("map", pickle.loads(pickle.dumps(SafeMap(log=tmp_path / "log"))))
    assert toolbox.map(toolbox.clone, pop) == pop
    assert toolbox.map(pow, [2, 3], [2, 2]) == [4, 9]
    assert toolbox.map(toolbox.evaluate, pop) == [(1, 2)] * 2
    with pytest.raises(ValueError, match="another function"):
        toolbox.map(lambda x: (3, 4), pop)
    report = pp.read_log(tmp_path / "log")
    assert (report.X.tolist(), report.F.tolist()) == ([[1], [2, 3]], [[-1, 2]] * 2)


def test_trees_are_logged_by_their_formula(tmp_path):
    primitives = gp.PrimitiveSet("main", 1)
    primitives.addPrimitive(max, 2)
    Tree = individual_class(kind=gp.PrimitiveTree)
    trees = [Tree(gp.genFull(primitives, depth, depth)) for depth in (1, 2)]
    for function in (lambda tree: (len(tree),), pytest.fail):
        assert SafeMap(log=tmp_path / "log")(function, trees) == [(3,), (7,)]


def test_a_decorated_factory_gets_a_warning_that_names_repair():
    toolbox = toolbox_for(bowl)
    toolbox.register(
        "population", opposition_population, individual_class(), bounds=CUBE, toolbox=toolbox
    )
    toolbox.population(n=4)
    toolbox.decorate("population", lambda make: lambda *args, **kwargs: make(*args, **kwargs))
    with pytest.warns(UserWarning, match="repair="):
        toolbox.population(n=4)


def test_genes_that_evaluate_rewrote_travel_with_a_reports_scores():
    def improving(x):
        x[0] = 0.3
        return bowl(x)

    options = {"bounds": CUBE, "toolbox": toolbox_for(improving)}
    first = sequence_population(Single := individual_class(), 6, 3, **options)
    pop = opposition_population(Single, 6, history=first.report, **options)
    assert first[0] in pop
    assert [x.fitness.values for x in pop] == [(bowl(x),) for x in pop]


@pytest.mark.parametrize("change", [sorted, np.round, lambda x: np.clip(x, 0.3, 1)])
def test_a_factory_that_merges_genes_has_no_individual_simulated_twice(change):
    Single, objective = individual_class(), Counted()
    pop = sequence_population(
        lambda genes: Single(change(genes)), 6, 4, bounds=CUBE, toolbox=toolbox_for(objective)
    )
    assert len(set(objective.points)) == len(objective.points) == pop.report.n_eval
    assert len(set(map(tuple, pop))) == 6


def test_a_factory_that_redraws_genes_gives_the_members_that_were_evaluated():
    Single = individual_class()
    pop = opposition_population(
        lambda genes: Single([*genes, random.random()]), 6, bounds=CUBE, toolbox=toolbox_for(bowl)
    )
    assert [x.fitness.values for x in pop] == [(bowl(x),) for x in pop]


def test_a_population_with_infeasible_members_serves_as_history():
    creator.create("Limited", base.ConstrainedFitness, weights=(-1.0,))
    creator.create("Bounded", list, fitness=creator.Limited)
    options = {"bounds": CUBE, "toolbox": toolbox_for(bowl), "constraints": lambda x: 0.8 - x[0]}
    first = opposition_population(creator.Bounded, 10, rng=1, **options)
    assert not all(x.fitness.valid for x in first)
    assert (
        opposition_population(creator.Bounded, 10, history=first, **options).report.n_history == 10
    )


def test_an_evaluate_that_takes_a_list_is_told_of_the_batch_map():
    toolbox = toolbox_for(lambda batch: [sum(x) for x in batch])
    with pytest.raises(TypeError, match="batch map") as caught:
        opposition_population(individual_class(), 4, bounds=CUBE, toolbox=toolbox)
    assert "on_error" not in str(vars(caught.value).get("__notes__", caught.value))


@pytest.mark.parametrize("is_logged", [False, True])
def test_a_function_that_gives_no_fitness_is_sent_to_the_built_in_map(is_logged, tmp_path):
    toolbox = toolbox_for(bowl)
    toolbox.register("feasible", lambda x: x[0] < 0.5)
    toolbox.register("map", SafeMap(log=tmp_path / "log" if is_logged else None))
    population = opposition_population(individual_class(), 5, bounds=CUBE, toolbox=toolbox)
    with pytest.raises(ValueError, match="built-in map"):
        toolbox.map(toolbox.feasible, population)


def test_a_second_start_may_not_log_another_function(tmp_path):
    toolbox = base.Toolbox()
    toolbox.register("map", SafeMap(log=tmp_path / "log"))
    toolbox.register("population", sequence_population, individual_class(), q=2, bounds=CUBE)

    def evaluate(x, period):
        return (period * sum(x),)

    for _ in range(2):
        toolbox.register("evaluate", evaluate, period=2)
        random.seed(1)
        toolbox.population(n=5, toolbox=toolbox)
    toolbox.register("evaluate", evaluate, period=3)
    with pytest.raises(ValueError, match="with other arguments"):
        toolbox.population(n=5, toolbox=toolbox)


def test_copies_in_one_batch_count_as_answered_by_the_log(tmp_path):
    cls = individual_class()
    safe_map = SafeMap(log=tmp_path / "log")
    objective = Counted(lambda x: (bowl(x),))
    safe_map(objective, [cls([1, 2]) for _ in range(20)])
    assert (len(objective.points), safe_map.n_eval, safe_map.n_logged) == (1, 20, 19)

import array
import inspect
import pickle
import random

import numpy as np
import pytest
from deap import algorithms, base, tools

import popinit_plugins as pp
import popinit_plugins.deap as plugins
from popinit_plugins.deap import method_population, sequence_population, uniform_population
from tests.surfaces import METHODS, Counted, bowl, individual_class, label, toolbox_for

BOX = [(-0.1, 0.7)] * 3
Minimising = individual_class()
KINDS = {
    "list": Minimising,
    "array": individual_class(kind=array.array, typecode="d"),
    "single precision": individual_class(kind=array.array, typecode="f"),
    "ndarray": individual_class(kind=np.ndarray),
}


@pytest.mark.parametrize("name", sorted(set(plugins.__all__) - {"method_population"}))
def test_each_factory_shows_its_methods_parameters_and_repeats_under_random_seed(name):
    factory, toolbox = getattr(plugins, name), base.Toolbox()
    toolbox.register("population", factory, Minimising, bounds=BOX, toolbox=toolbox)
    toolbox.register("evaluate", lambda x: (bowl(x),))  # after the factory, as users do
    populations = []
    for _ in range(2):
        random.seed(3)
        populations.append(toolbox.population(n=8))
    assert populations[0] == populations[1]
    method = getattr(pp, populations[0].report.method.removesuffix("()"))
    assert method.__name__.lower().startswith(name.removesuffix("_population").replace("_", ""))
    own, shown = inspect.signature(method).parameters, list(inspect.signature(factory).parameters)
    assert shown[: len(own) + 4] == ["individual", "n", *own, "bounds", "toolbox"]
    assert inspect.getdoc(method) in factory.__doc__
    assert pickle.loads(pickle.dumps(factory)) is factory


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS, ids=label)
def test_individuals_are_of_the_users_class_and_independent(method, kind):
    objective = Counted()
    pop = method_population(
        KINDS[kind], 6, method, bounds=BOX, toolbox=toolbox_for(objective), rng=1
    )
    assert {type(individual) for individual in pop} == {KINDS[kind]}
    assert all(-0.1 <= gene <= 0.7 for individual in pop for gene in individual)
    assert len(set(objective.points)) == len(objective.points)
    assert [i.fitness.values for i in pop] == [(bowl(i),) * method.evaluates for i in pop]
    pop[0][0], pop[0].fitness.values = 9, (-1,)
    assert all(i[0] != 9 and i.fitness.values != (-1,) for i in pop[1:])


@pytest.mark.parametrize(("weight", "kept"), [(-1.0, [1, 3]), (4.0, [5, 3])])
def test_weights_give_the_direction_and_values_stay_unweighted(weight, kept):
    toolbox = toolbox_for(lambda x: [np.nan, 5, 1, 3][x[0]])
    pop = sequence_population(
        individual_class((weight,)), 2, bounds=[pp.Integer(0, 3)], toolbox=toolbox
    )
    assert [individual.fitness.values[0] for individual in pop] == kept


def test_mixed_directions():
    toolbox = toolbox_for(lambda x: (x[0] + x[1], x[0] - x[1]))  # most of one, least of the other
    pop = sequence_population(
        individual_class((1.0, -1.0)), 6, bounds=[(0, 1)] * 2, toolbox=toolbox
    )
    assert [individual[1] for individual in pop] == [1] * 6
    assert pop.report.n_eval == 36


def test_ea_simple_runs_from_known_lists_and_evaluates_only_what_has_no_fitness():
    objective = Counted()
    toolbox = toolbox_for(objective)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.1, indpb=0.5)
    toolbox.register("select", tools.selTournament, tournsize=2)
    known = [[0, 0, 0], [0.5, 0.5, 0.5]]
    pop = uniform_population(Minimising, 6, bounds=BOX, include=known)
    assert pop[:2] == known
    pop, log = algorithms.eaSimple(pop, toolbox, 0.5, 0.2, 2, verbose=False)
    again = uniform_population(Minimising, 10, bounds=[(-9, 9)] * 3, include=pop)
    _, log = algorithms.eaSimple(again, toolbox, 0.5, 0.2, 0, verbose=False)
    assert log[0]["nevals"] == 10 - again.report.n_known < 10


def test_a_hall_of_fame_can_be_included():
    hall = tools.HallOfFame(2)
    hall.update(sequence_population(Minimising, 5, bounds=BOX, toolbox=toolbox_for(bowl)))
    assert uniform_population(Minimising, 4, bounds=BOX, include=hall)[:2] == list(hall)


def test_a_known_individual_is_copied_with_its_strategy():
    cls = individual_class(strategy=None)

    def make(genes):
        individual = cls(genes)
        individual.strategy = [1.0] * len(genes)
        return individual

    known = make([0.1, 0.2, 0.3])
    known.strategy = [7.0] * 3
    pop = sequence_population(make, 3, bounds=BOX, toolbox=toolbox_for(bowl), include=known)
    assert [individual.strategy[0] for individual in pop] == [7, 1, 1]
    assert pop[0].strategy is not known.strategy
    assert (pop[0].fitness.valid, known.fitness.valid) == (True, False)


def test_repair_may_return_a_tuple_as_mutations_do():
    def repair(individual):
        individual[0] = 0.0
        return (individual,)

    assert {i[0] for i in uniform_population(Minimising, 4, bounds=BOX, repair=repair)} == {0}


@pytest.mark.parametrize(
    ("individual", "evaluate", "bounds", "message"),
    [
        (Minimising, None, BOX, r"toolbox\.register\('evaluate'"),
        (Minimising, bowl, BOX, "return a tuple of 1.*'return value,'"),
        (Minimising, lambda x: (1, 2), BOX, r"tuple of 1.*got \(1, 2\)"),
        (Minimising, bowl, None, "bounds must have"),
        (list, bowl, BOX, "no fitness"),
        (lambda: [], bowl, BOX, "individual must make an individual from genes"),
        (KINDS["ndarray"], bowl, [(0, 1), pp.Choice(["a", "b"])], "Base its class on list"),
        (individual_class(kind=array.array, typecode="b"), bowl, [pp.Integer(0, 200)], r"\[200\]"),
    ],
)
def test_mistakes_say_what_to_change(individual, evaluate, bounds, message):
    toolbox = base.Toolbox()
    if evaluate:
        toolbox.register("evaluate", evaluate)
    with pytest.raises((TypeError, ValueError), match=message):
        sequence_population(individual, 4, bounds=bounds, toolbox=toolbox)

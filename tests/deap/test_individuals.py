import array
import pickle

import numpy as np
import pytest
from deap import base, tools

import popinit_plugins as pp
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


@pytest.mark.parametrize("kind", KINDS)
def test_members_are_the_individuals_that_were_evaluated_even_from_a_log(kind, tmp_path):
    def rounding(individual):
        individual[0] = float(round(individual[0]))
        individual.phenotype = {"parts": (float(individual[0]), "x")}
        return bowl(individual)

    for evaluate in (rounding, pytest.fail):
        options = {
            "bounds": [(0, 5)] * 3,
            "toolbox": toolbox_for(evaluate),
            "log": tmp_path / "log",
        }
        for member in method_population(KINDS[kind], 6, pp.Simplex(), **options):
            assert member[0] % 1 == 0
            assert member.phenotype == {"parts": (member[0], "x")}


def test_individuals_from_a_pickle_keep_their_attributes():
    cls = individual_class(strategy=None)
    known = cls([0.1, 0.2, 0.3])
    known.strategy = [7.0] * 3
    loaded = pickle.loads(pickle.dumps([known]))
    assert type(loaded[0]) is not cls
    (member, _) = uniform_population(cls, 2, bounds=BOX, include=loaded)
    assert (type(member), member.strategy) == (cls, [7.0] * 3)


@pytest.mark.parametrize("method", METHODS, ids=label)
def test_sets_are_distinct_and_none_is_evaluated_twice(method):
    objective, bounds = Counted(sum), [pp.Integer(0, 6)] * 3
    pop = method_population(
        individual_class(kind=set), 12, method, bounds=bounds, toolbox=toolbox_for(objective)
    )
    assert len(set(map(frozenset, pop))) == 12
    assert len(set(map(frozenset, objective.points))) == len(objective.points)


def test_constrained_fitness_orders_as_deap_does():
    class Fitness(base.ConstrainedFitness):
        weights = (-1.0,)

    def make(genes):
        individual = Minimising(genes)
        individual.fitness = Fitness()
        return individual

    options = {
        "bounds": [(0, 1)],
        "toolbox": toolbox_for(sum),
        "constraints": lambda x: 0.75 - x[0],
    }
    hall = tools.HallOfFame(1)
    hall.update(pop := sequence_population(make, 8, **options))
    assert hall[0] == tools.selBest(pop, 1)[0] == pytest.approx([0.8])

import array

import numpy as np
import pytest
from deap import algorithms, base, gp, tools

import popinit_plugins as pp
from popinit_plugins.deap import method_population, sequence_population, uniform_population
from tests.surfaces import Counted, bowl, individual_class, toolbox_for

BOX = [(-0.1, 0.7)] * 3


Minimising = individual_class()


KINDS = {
    "list": Minimising,
    "array": individual_class(kind=array.array, typecode="d"),
    "single precision": individual_class(kind=array.array, typecode="f"),
    "ndarray": individual_class(kind=np.ndarray),
}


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


@pytest.mark.parametrize(
    ("operator", "advice"),
    [
        (tools.mutUniformInt, r"Integer\(low, high\)"),
        (tools.mutFlipBit, "Binary"),
        (tools.cxOrdered, r"Permutation\(3\)"),
    ],
)
def test_an_operator_for_other_genes_gets_a_warning(operator, advice):
    toolbox = base.Toolbox()
    toolbox.register("vary", operator)
    toolbox.decorate("vary", gp.staticLimit(len, 9))
    with pytest.warns(UserWarning, match=advice):
        uniform_population(Minimising, 4, bounds=[(0, 20)] * 3, toolbox=toolbox)


def test_the_map_gets_evaluate_itself_and_the_very_individuals():
    toolbox, calls = toolbox_for(bowl), []
    toolbox.register("map", lambda f, batch: calls.append((f, batch)) or [f(x) for x in batch])
    sequence_population(Minimising, 4, 2, bounds=BOX, toolbox=toolbox)
    assert [(f, set(map(type, batch))) for f, batch in calls] == [(toolbox.evaluate, {Minimising})]


def test_a_batch_evaluate_works_with_errors_skipped_and_constraints():
    toolbox = base.Toolbox()
    toolbox.register("map", lambda f, batch: f(batch))
    toolbox.register("evaluate", lambda batch: [(1 / 0 if x[1] < 0 else sum(x),) for x in batch])
    options = {
        "bounds": BOX,
        "toolbox": toolbox,
        "on_error": "skip",
        "constraints": lambda x: -x[0],
    }
    pop = sequence_population(Minimising, 4, 4, **options)
    assert pop[0] == pytest.approx([0.1, 0.1, -0.1])
    assert pop.report.n_failed == 13


@pytest.mark.parametrize("operator", [tools.cxESBlend, tools.cxESTwoPoint, tools.mutESLogNormal])
@pytest.mark.parametrize("attributes", [{"strategy": None}, {"strategy": list}, {}])
def test_individuals_without_a_strategy_are_refused_before_any_evaluation(operator, attributes):
    cls = individual_class(**attributes)
    toolbox = toolbox_for(objective := Counted())
    toolbox.register("vary", operator)
    options = {"bounds": [(0, 1)] * 3, "toolbox": toolbox}
    with pytest.raises(ValueError, match=f"{operator.__name__}.*pass a function that sets it"):
        method_population(cls, 6, pp.Opposition(), **options)
    assert objective.points == []

    def make(genes):
        individual = cls(genes)
        individual.strategy = [1.0] * len(genes)
        return individual

    assert method_population(make, 6, pp.Opposition(), **options)[0].strategy == [1.0] * 3

"""Members are told apart by what they hold, and known ones are read in any form."""

import datetime
import decimal
import random
import sys
import threading
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from deap import base, creator, gp, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA, MixedVariableSampling
from pymoo.core.population import Population
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.optimize import minimize

import popinit_plugins as pp
from popinit_plugins._content.digest import Unreadable, content_digest
from popinit_plugins.deap import SafeMap, around_population, refined_population, sweep_population
from popinit_plugins.pymoo import RefinedSampling, SafeEvaluator
from tests.drawn.encodings import ENCODINGS, Plate
from tests.project.shell import ROOT, run
from tests.surfaces import CUBE, Counted, Elementwise, bowl, individual_class, toolbox_for

Listed = individual_class()


@dataclass
class Mesh:
    cells: np.ndarray


@dataclass(slots=True)
class Slotted:
    size: float


class Silent:
    def __init__(self, size):
        self.__size = size


def mesh(value):
    cells = np.zeros((40, 40))
    cells[20, 20] = value
    return Mesh(cells)


MAKERS = {
    "an array that prints in part": mesh,
    "a repr that rounds": lambda value: Plate([value]),
    "slots": Slotted,
    "no repr": Silent,
    "a closure": lambda value: lambda: value,
    "a date": lambda value: datetime.timedelta(value),
    "a decimal": decimal.Decimal,
    "a key": lambda value: {Plate.__name__: 0, (value,): 1},
    "a set": lambda value: {"a", "b", (value,)},
    "a frame": lambda value: pd.DataFrame(mesh(value).cells),
}
every_kind = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


@every_kind
def test_a_digest_follows_content_and_not_identity(make):
    shared = make(0.1)
    assert content_digest([shared, shared]) == content_digest([make(0.1), make(0.1)])
    assert content_digest(make(0.1)) != content_digest(make(0.2))


def test_a_digest_is_the_same_in_any_process():
    code = "from tests.encodings.test_content import *; print(digests())"
    assert run(sys.executable, "-c", code, cwd=ROOT, PYTHONHASHSEED="7") == f"{digests()}\n"


def digests():
    return [content_digest(make(0.1)) for make in MAKERS.values()]


def test_a_digest_copes_with_cycles_and_leaves_out_the_fitness():
    looped = Listed([1])
    looped.append(looped)
    twin = Listed([1])
    twin.append(twin)
    twin.fitness.values = (3,)
    assert content_digest(looped) == content_digest(twin)
    with pytest.raises(Unreadable):
        content_digest([threading.Lock()])


@every_kind
@pytest.mark.parametrize("place", ["a gene", "an attribute"])
def test_members_that_print_alike_get_their_own_scores_from_a_log(make, place, tmp_path):
    def individuals():
        made = [Listed([make(value)] if place == "a gene" else [0]) for value in (0.1, 0.2, 0.1)]
        for individual, value in zip(made, (0.1, 0.2, 0.1), strict=True):
            if place == "an attribute":
                individual.part = make(value)
        return made

    scores = iter([(1.0,), (2.0,)])
    for evaluate in (lambda individual: next(scores), pytest.fail):
        random.seed(1)
        assert SafeMap(log=tmp_path / "log")(evaluate, individuals()) == [(1.0,), (2.0,), (1.0,)]


def test_objects_in_pymoo_get_their_own_scores_from_a_log(tmp_path):
    for _ in range(2):
        objective = Counted(lambda x: x[0].cells.sum())
        pop = Population.new(X=np.array([[mesh(0.1)], [mesh(0.2)]]))
        SafeEvaluator(log=tmp_path / "log").eval(Elementwise(objective, n_var=1), pop)
        assert pop.get("F").ravel().tolist() == [0.1, 0.2]
    assert objective.points == []


def test_a_member_that_cannot_be_read_goes_by_how_it_prints_with_one_warning(tmp_path):
    @dataclass
    class Guarded:
        size: float
        lock: object = field(default_factory=threading.Lock, repr=False)

    safe_map = SafeMap(log=tmp_path / "log")
    objective = Counted(lambda x: (x[0].size,))
    with pytest.warns(UserWarning, match="cannot be read") as caught:  # noqa: PT031
        for _ in range(2):
            assert safe_map(objective, [Listed([Guarded(1)]), Listed([Guarded(2)])]) == [(1,), (2,)]
    assert (len(caught), len(objective.points)) == (1, 2)


def test_options_and_names_that_print_alike_are_not_confused(tmp_path):
    def start(options, log=tmp_path / "log"):
        return pp.initialize(pp.Opposition(), options, 2, objective=lambda x: 0, log=log, rng=1)

    assert len(pp.Choice([mesh(0.1), mesh(0.2), mesh(0.1)]).options) == 2
    start([pp.Choice([mesh(0.1), "none"]), (0, 1)])
    with pytest.raises(ValueError, match="prints as it did, but has other content"):
        start([pp.Choice([mesh(0.2), "none"]), (0, 1)])
    with pytest.raises(ValueError, match="same name in a log"):
        start({1: (0, 1), "1": (0, 2)}, tmp_path / "other")


def refined(generator, evaluate, n=6, **options):
    return refined_population(generator, n, toolbox=toolbox_for(evaluate), **options)


def with_attribute(genes, size):
    individual = Listed(genes)
    individual.size = size
    return individual


class SlottedIndividual:
    __slots__ = ("fitness", "size")

    def __init__(self):
        self.size = random.random()
        self.fitness = Listed().fitness


TREE = gp.PrimitiveTree(ENCODINGS["trees"].draw())
HIDDEN_GENES = {
    "slots": (SlottedIndividual, lambda x: x.size),
    "a gene with slots": (lambda: Listed([Slotted(random.random())]), lambda x: x[0].size),
    "an attribute": (lambda: with_attribute([0], random.random()), lambda x: x.size),
    "a tree and a number": (lambda: Listed([TREE, random.random()]), lambda x: x[1]),
}


@pytest.mark.parametrize(("generator", "evaluate"), HIDDEN_GENES.values(), ids=HIDDEN_GENES)
def test_all_that_evaluate_can_read_tells_individuals_apart(generator, evaluate):
    assert len({member.fitness.values for member in refined(generator, evaluate)}) == 6


Matrix = individual_class(kind=np.ndarray)
Tree = individual_class(kind=gp.PrimitiveTree)
ONE_MEMBER = {
    "a nested list": (lambda: Listed([[random.random()], [2, 3]]), [[1, 2], [3]]),
    "an array": (lambda: Matrix(np.random.random((2, 2))), np.eye(2)),
    "a tree": (lambda: Tree(ENCODINGS["trees"].draw()), TREE),
    "pairs": (lambda: Listed([(random.random(), 1), (2, 3)]), [(1, 2), (3, 4)]),
}


@pytest.mark.parametrize(("generator", "known"), ONE_MEMBER.values(), ids=ONE_MEMBER)
@pytest.mark.parametrize("in_a_list", [False, True])
def test_one_nested_solution_is_one_member(generator, known, in_a_list):
    pop = refined(generator, len, include=[known] if in_a_list else known)
    assert pop.report.n_known == 1
    assert type(pop[0]) is type(pop[1])
    assert np.array_equal(pop[0], known) if isinstance(known, np.ndarray) else pop[0] == known


def refined_in_pymoo(objective=bowl, n=6, **options):
    problem = Elementwise(objective, n_var=4, xl=0, xu=1)
    algorithm = GA(n, RefinedSampling(FloatRandomSampling(), **options))
    pop = algorithm.setup(problem, termination=("n_eval", 60), seed=1).ask()
    return pop.get("X").tolist(), algorithm.data["popinit"]


def refined_in_deap(objective=bowl, n=6, **options):
    pop = refined(lambda: Listed(random.random() for _ in CUBE), objective, n, **options)
    return list(map(list, pop)), pop.report


both_hosts = pytest.mark.parametrize("start", [refined_in_pymoo, refined_in_deap])


@both_hosts
def test_a_refined_start_includes_a_table_and_a_start(start):
    earlier = pp.initialize(pp.Opposition(), CUBE, 3, objective=bowl, rng=1)
    for include, n_paid in ((pd.DataFrame(earlier.X, columns=[*"abcd"]), 3), (earlier, 0)):
        members, report = start(include=include)
        assert members[:3] == earlier.X.tolist()
        assert report.stages.get("known solutions", 0) == n_paid


@both_hosts
def test_of_too_many_known_solutions_the_failed_ones_rank_last(start):
    X = np.random.default_rng(0).random((8, 4))
    F = np.array([np.nan, 5, np.nan, 3, 4, np.nan, 1, 2])
    members, report = start(pytest.fail, 4, include=pp.Start(X, F, np.empty((8, 0)), None))
    assert members == X[[6, 7, 3, 4]].tolist()
    assert "of which the best 4" in str(report)


@both_hosts
@pytest.mark.parametrize("form", ["start", "report", "log"])
def test_a_refined_start_builds_on_a_history(start, form, tmp_path):
    log = tmp_path / "log"
    earlier = pp.initialize(pp.Sweep(80), CUBE, 10, objective=bowl, rng=1, log=log)
    objective = Counted()
    history = {"start": earlier, "report": earlier.report, "log": log}[form]
    members, report = start(objective, history=history)
    assert report.n_history == (10 if form == "start" else earlier.n_eval)
    assert min(map(bowl, members)) <= earlier.F.min()
    assert not set(objective.points) & set(map(tuple, earlier.X))


def test_a_log_of_objects_is_no_history(tmp_path):
    def generator():
        return Listed([Slotted(random.random())])

    SafeMap(log=tmp_path / "log")(lambda x: (0,), [generator()])
    with pytest.raises(ValueError, match="Pass the earlier population"):
        refined(generator, pytest.fail, history=tmp_path / "log")


def test_a_refined_start_climbs_with_the_mutations_of_a_mixed_mating():
    variables = {"a": variable.Real(bounds=(0, 1)), "b": variable.Integer(bounds=(0, 9))}
    variables |= {"c": variable.Choice(options=["x", "yy", "zzz"]), "d": variable.Binary()}
    problem = Elementwise(lambda x: bowl(x.values()), vars=variables)
    algorithm = MixedVariableGA(10, sampling=RefinedSampling(MixedVariableSampling()))
    report = minimize(problem, algorithm, ("n_eval", 200), seed=1).data["popinit"]
    assert report.stages["climbing"] >= 30
    assert all(0 <= x["a"] <= 1 and x["b"] in range(10) for x in report.X)
    assert {x["c"] for x in report.X} == {"x", "yy", "zzz"}


def test_a_refined_start_marks_the_infeasible_members_of_a_constrained_fitness():
    creator.create("Limited", base.ConstrainedFitness, weights=(-1.0,))
    creator.create("LimitedList", list, fitness=creator.Limited)
    random.seed(1)
    pop = refined(
        lambda: creator.LimitedList([random.random()]),
        sum,
        20,
        budget=20,
        constraints=lambda x: 0.5 - x[0],
    )
    assert [each.fitness.constraint_violation for each in pop] == [[each[0] < 0.5] for each in pop]
    assert tools.selBest(pop, 1)[0][0] == min(x for (x,) in pop if x >= 0.5)


@pytest.mark.parametrize("factory", [sweep_population, around_population])
def test_individuals_that_mutation_took_outside_the_bounds_are_included(factory, tmp_path):
    known = [Listed([1.4, 0.5, -0.2, 0.5]), Listed([0.5, 0.5, 0.5, 7.0])]
    known[0].fitness.values = (bowl(known[0]),)
    objective = Counted()
    options = {"bounds": CUBE, "toolbox": toolbox_for(objective), "rng": 1, "log": tmp_path / "log"}
    pop = factory(Listed, 8, include=known, **options)
    assert pop[:2] == known
    assert all(0 <= gene <= 1 for member in pop[2:] for gene in member)
    assert factory(Listed, 8, include=known, **options) == pop
    with pytest.raises(ValueError, match=r"must be from 0.0 to 1.0"):
        factory(Listed, 8, include=[list(known[0])], **options)


def test_a_class_that_draws_its_own_genes_is_a_generator():
    class Random(list):
        def __init__(self):
            super().__init__(random.random() for _ in CUBE)

    assert len({tuple(member) for member in refined(individual_class(kind=Random), bowl)}) == 6

"""`SafeMap(constraints=)`: one simulation gives fitness and constraints, for a whole run."""

import math
import pickle
import random

import numpy as np
import pytest
from deap import algorithms, base, creator, tools

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap, opposition_population, refined_population
from tests.overnight.programs import deap_toolbox, random_individuals, sphere
from tests.surfaces import CUBE, individual_class

creator.create("Bounded", base.ConstrainedFitness, weights=(-1.0,))
creator.create("BoundedList", list, fitness=creator.Bounded)
CLASSES = {"plain": individual_class(), "constrained": creator.BoundedList}

STARTS = {
    "own": lambda cls, toolbox, **options: random_individuals(12, cls),
    "opposition": lambda cls, toolbox, **options: opposition_population(
        cls, 12, bounds=CUBE, toolbox=toolbox, **options
    ),
    "refined": lambda cls, toolbox, **options: refined_population(
        lambda: random_individuals(1, cls)[0], 12, toolbox=toolbox, **options
    ),
}


def too_much_stress(individual):
    return individual.stress - 5


def run(folder, start, cls=CLASSES["plain"], start_options=None, **options):
    """The unconstrained optimum is at 0.3, and the first gene must be at least 0.5."""

    def simulate(individual):
        with (folder / "calls").open("a") as file:
            print(file=file)
        individual.stress = 10 - 10 * individual[0]
        return sphere(individual)

    with SafeMap(**{"constraints": too_much_stress} | options) as safe_map:
        toolbox = deap_toolbox(simulate, safe_map)
        random.seed(1)
        first = start(cls, toolbox, **start_options or {})
        best = tools.HallOfFame(1)
        last, _ = algorithms.eaSimple(
            list(first), toolbox, 0.5, 1, 8, halloffame=best, verbose=False
        )
    return first, last, best[0], safe_map


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
@pytest.mark.parametrize("cls", CLASSES.values(), ids=CLASSES)
@pytest.mark.parametrize("workers", [None, 2])
def test_constraints_hold_in_the_start_and_the_generations(start, cls, workers, tmp_path):
    options = {"workers": workers, "log": tmp_path / "log"}
    first, last, best, safe_map = run(tmp_path, start, cls, **options)
    assert best[0] >= 0.5
    for population in (first, last):
        ranked = tools.selBest(population, len(population))
        order = [(max(too_much_stress(x), 0), sphere(x)) for x in ranked]
        assert order == sorted(order)

    report = pp.read_log(tmp_path / "log")
    assert len((tmp_path / "calls").read_text()) == report.n_eval == safe_map.n_eval
    assert report.F[:, 0].tolist() == list(map(sphere, report.X))
    assert report.G[:, 0].tolist() == (10 - 10 * report.X[:, 0] - 5).tolist()
    assert report.X[report.front].tolist() == [best]

    assert run(tmp_path, start, cls, **options)[1] == last
    assert len((tmp_path / "calls").read_text()) == report.n_eval


@pytest.mark.parametrize("failure_value", [None, (1e3, -1e3)])
def test_the_infeasible_rank_by_violation_in_every_direction(failure_value):
    cls = individual_class((-1.0, 1.0))
    safe_map = SafeMap(constraints=lambda x: [x[0], -1], failure_value=failure_value)
    values = np.array(safe_map(lambda x: (900, -900), [cls([g]) for g in (0, 1e-9, 1, math.inf)]))
    assert values[0].tolist() == [900, -900]
    assert (np.diff(values * [1, -1], axis=0) > 0).all()
    assert np.abs(values).max() < 1e100


@pytest.mark.parametrize("start", [STARTS["opposition"], STARTS["refined"]])
def test_a_stand_in_of_an_earlier_run_is_not_taken_for_a_score(start, tmp_path):
    earlier = random_individuals(2)
    earlier[0][0], earlier[1][0] = 0.1, 0.2
    for individual, values in zip(
        earlier, SafeMap(constraints=len)(lambda x: (0,), earlier), strict=True
    ):
        individual.fitness.values = values
    first, *_ = run(tmp_path, start, start_options={"include": earlier})
    assert first.report.stages["known solutions"] == 2


@pytest.mark.parametrize("start", [STARTS["opposition"], STARTS["refined"]])
def test_constraints_of_the_start_alone_are_not_dropped_in_silence(start, tmp_path):
    options = {"start_options": {"constraints": too_much_stress}}
    with pytest.warns(UserWarning, match=r"generations will ignore it.*SafeMap\(constraints=\)"):
        first, *_ = run(tmp_path, start, constraints=None, **options)
    assert "holds only in the start" in str(first.report)
    assert "holds only" not in str(run(tmp_path, start, **options)[0].report)
    with pytest.raises(ValueError, match="SafeMap alone"):
        run(tmp_path, start, constraints=len, **options)


@pytest.mark.parametrize("order", [(None, too_much_stress), (too_much_stress, None)])
def test_a_log_with_other_constraints_is_refused(order, tmp_path):
    run(tmp_path, STARTS["own"], constraints=order[0], log=tmp_path / "log")
    n_calls = len((tmp_path / "calls").read_text())
    with pytest.raises(ValueError, match="unlike this problem"):
        run(tmp_path, STARTS["own"], constraints=order[1], log=tmp_path / "log")
    assert len((tmp_path / "calls").read_text()) == n_calls


def test_the_option_is_checked_and_pickled():
    with pytest.raises(TypeError, match="constraints must be callable"):
        SafeMap(constraints=5)
    safe_map = pickle.loads(pickle.dumps(SafeMap(constraints=len, calls_per_worker=3)))
    with safe_map:
        assert safe_map(lambda x: (0,), random_individuals(1))[0][0] > 1e50

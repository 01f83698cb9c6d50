import random

import numpy as np
import pytest
from deap import base
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem
from scipy.optimize import differential_evolution

import popinit_plugins as pp
from popinit_plugins.deap import method_population
from popinit_plugins.study import compare
from tests.surfaces import Counted, Elementwise, individual_class

Individual = individual_class()


def deap_start(trial):
    random.seed(trial.seed)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda x: tuple(trial.evaluate(x)))
    options = {"bounds": trial.bounds, "toolbox": toolbox, "run_budget": trial.budget}
    population = method_population(Individual, 6, trial.method, **options)
    assert trial.evaluate(population[:2]).tolist() == [
        list(i.fitness.values) for i in population[:2]
    ]


def errors(problem, optimizer):
    result = compare(problem, optimizer, [pp.Opposition()], budget=50, runs=1)
    return [run["error"] for run in result.runs if run["error"]]


@pytest.mark.parametrize(("vtype", "values"), [(int, range(10)), (bool, [False, True])])
@pytest.mark.parametrize("n_var", [2, 5])
def test_bounds_keep_the_problems_kind_of_variable(vtype, values, n_var):
    objective = Counted()
    problem = Elementwise(objective, n_var=n_var + 3 * (vtype is bool), xl=0, xu=9, vtype=vtype)
    assert errors(problem, deap_start) == []
    assert np.isin(objective.points, values).all()
    assert np.array(objective.points).dtype.kind == np.dtype(vtype).kind


def test_bounds_of_integers_are_still_pairs_to_scipy():
    def scipy_de(trial):
        assert trial.bounds == [(0, 9)] * 3
        differential_evolution(
            lambda x: trial.evaluate(x)[0], trial.bounds, init=trial.start(8).X, integrality=True
        )

    assert errors(Elementwise(sum, n_var=3, xl=0, xu=9, vtype=int), scipy_de) == []


class Mixed(ElementwiseProblem):
    def __init__(self, note):
        variables = {
            "shape": variable.Choice(options=[(1, 2), (3, 4)]),
            "teeth": variable.Integer(bounds=(5, 30)),
            "width": variable.Real(bounds=(0, 1)),
        }
        super().__init__(vars=variables)
        self.note = note

    def _evaluate(self, x, out, *args, **kwargs):
        self.note(x)
        out["F"] = sum(x["shape"]) + x["teeth"] * x["width"]


def test_a_problem_with_vars_gets_its_own_variables_from_deap():
    points = []
    assert errors(Mixed(points.append), deap_start) == []
    assert {tuple(map(type, point.values())) for point in points} == {(tuple, int, float)}


def test_an_ordering_problem_gets_orderings_from_deap():
    problem = create_random_tsp_problem(7, seed=1)
    seen = []
    problem.callback = lambda X, out: seen.append(X)
    assert errors(problem, deap_start) == []
    assert (np.sort(np.vstack(seen)) == np.arange(7)).all()


class OnALine(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=1, n_eq_constr=1, xl=0, xu=9)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = x[0]
        out["H"] = x[0] - 6


AT_LEAST_5 = Elementwise(lambda x: x[0], lambda x: 5 - x[0], n_var=1, xl=0, xu=9)


def judged(problem, keep):
    def optimizer(trial):
        keep(trial, trial.evaluate([[1.0], [6.0], [8.0]]))

    (run,) = compare(problem, optimizer, [None], budget=3, runs=1, judge="population").runs
    return run["value"], run["violation"]


@pytest.mark.parametrize("problem", [AT_LEAST_5, OnALine()])
def test_only_feasible_members_count_although_keep_is_not_given_constraints(problem):
    assert judged(problem, lambda trial, F: trial.keep(F)) == (6, 0)
    value, violation = judged(problem, lambda trial, F: trial.keep(F[:1]))
    assert value == np.inf
    assert violation >= 4


def test_a_penalty_is_left_out_and_stated_constraints_are_believed():
    assert judged(AT_LEAST_5, lambda trial, F: trial.keep([-1e6, 8])) == (8, 0)
    assert judged(AT_LEAST_5, lambda trial, F: trial.keep(F + 0.5, 5 - F)) == (6.5, 0)
    with pytest.warns(UserWarning, match="or pass G as well"):
        assert judged(AT_LEAST_5, lambda trial, F: trial.keep(F + 0.5)) == (None, None)

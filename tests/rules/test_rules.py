import math
import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import BGA, GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.algorithms.soo.nonconvex.sres import SRES
from pymoo.core import variable
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.repair import NoRepair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.to_bound import ToBoundOutOfBoundsRepair
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.stats import ks_2samp

import popinit_plugins as pp
from popinit_plugins.pymoo import LatinSampling, RulesRepair, SequenceSampling, SweepSampling
from tests.pymoo.problems import DIRECTIONS
from tests.surfaces import (
    CUBE,
    Counted,
    Elementwise,
    bowl,
    distinct,
    every_method,
    in_deap,
    in_pymoo,
    plain,
)


def total(count, value):
    return LinearConstraint(np.ones(count), value, value)


def in_ball(x):
    return np.sum((np.asarray(x) - 0.7) ** 2, axis=-1) - 0.05**2


ORDERED = LinearConstraint(np.diff(np.eye(7), axis=0), 0)
WEIGHTS = pp.Rules(CUBE, total(4, 1), LinearConstraint([1, -1, 0, 0], ub=0))


@pytest.mark.parametrize(
    ("d", "rule", "slack", "mean"),
    [
        (7, ORDERED, lambda X: np.diff(X, prepend=0, append=1), np.arange(1, 8) / 8),
        (7, lambda x: -np.diff(x), lambda X: np.diff(X, prepend=0, append=1), np.arange(1, 8) / 8),
        (12, total(12, 1), lambda X: X, 1 / 12),
        (12, NonlinearConstraint(np.sum, 1, 1), lambda X: X, 1 / 12),
        (5, in_ball, lambda X: -in_ball(X)[:, None] * 1000, 0.7),
    ],
    ids=["ordered", "ordered by a function", "weights", "weights by a function", "ball"],
)
def test_members_are_spread_through_the_region_and_left_as_they_are(d, rule, slack, mean):
    rules = pp.Rules(bounds := [(0, 1)] * d, rule)
    X = pp.initialize(pp.Latin(), bounds, 100, repair=rules, rng=1).X
    assert slack(X).min() >= 0
    assert d != 12 or X.sum(axis=1) == pytest.approx(1, abs=1e-9)
    assert (slack(X).min(axis=1) < 1e-4).mean() <= 0.2
    assert X.mean(axis=0) == pytest.approx(mean, abs=0.09)
    assert X.std(axis=0).min() > (0.012 if d == 5 else 0.04)
    assert rules(X).tolist() == X.tolist()


@pytest.mark.parametrize("rule", [total(40, 6), lambda x: abs(x.sum() - 6)])
def test_six_of_forty_bits_are_used_about_equally(rule):
    X = pp.initialize(
        pp.Latin(), bits := [pp.Binary()] * 40, 200, repair=pp.Rules(bits, rule), rng=1
    ).X
    assert (X.sum(axis=1) == 6).all()
    assert 14 <= X.sum(axis=0).min() <= X.sum(axis=0).max() <= 48


@every_method
def test_no_method_evaluates_a_point_that_breaks_a_rule(method):
    made = plain(method, CUBE, 8, objective := Counted(), repair=WEIGHTS, run_budget=120)
    X = np.array(made.X + objective.points)
    assert X.sum(axis=1) == pytest.approx(1)
    assert (X[:, 0] <= X[:, 1]).all()
    assert distinct(made.X) == 8


@pytest.mark.parametrize(
    ("surface", "budget"),
    [
        (in_deap, 80),
        (in_pymoo, 200),
        (in_pymoo, 80),
        (in_deap, 200),
    ],
)
@pytest.mark.parametrize(
    ("rule", "best"),
    [(LinearConstraint([1] * 4, ub=1), 0.25), (total(4, 1), 0.25), (lambda x: x @ x - 0.64, 0.4)],
    ids=["below", "equal", "ball"],
)
def test_sweep_finds_a_best_point_on_a_rule(surface, rule, best, budget):
    def objective(x):
        return np.sum((np.array(x) - 0.8) ** 2)

    made = surface(pp.Sweep(budget), CUBE, 8, objective, repair=pp.Rules(CUBE, rule))
    assert min(made.F)[0] == pytest.approx(objective([best] * 4), abs=1e-4)


def test_integers_bits_choices_and_reals_together():
    bounds = {"a": pp.Integer(0, 50), "b": pp.Integer(0, 60, 2), "on": pp.Binary(), "w": (0, 2)}
    bounds |= {"v": pp.Real(0, 1, step=0.1), "kind": pp.Choice(["thin", "thick"])}
    linear = LinearConstraint([[3, 5, 0, 0, 0, 0], [0, 0, -2, 1, 1, 0]], [130, -np.inf], [130, 0.5])
    rules = pp.Rules(bounds, linear, lambda x: (x["kind"] == "thin") * x["a"] - 20)
    X = pp.initialize(pp.Latin(), bounds, 30, repair=rules, rng=1).X
    assert all(3 * x["a"] + 5 * x["b"] == 130 for x in X)
    assert all(x["w"] + x["v"] <= 0.5 + 2 * x["on"] + 1e-12 for x in X)
    assert all(x["a"] <= 20 for x in X if x["kind"] == "thin")
    assert len({x["a"] for x in X}) >= 4


def test_integers_curved_equalities_orderings_and_rules_that_leave_no_room():
    def members(bounds, *rules):
        return pp.initialize(pp.Latin(), bounds, 24, repair=pp.Rules(bounds, *rules), rng=1).X

    sums = members([pp.Integer(0, 100)] * 4, LinearConstraint([1] * 4, ub=80)).sum(axis=1)
    assert sums.max() <= 80
    assert (sums == 80).mean() <= 0.2
    X = members([(-1, 1)] * 3, NonlinearConstraint(np.linalg.norm, 0.5, 0.5))
    assert np.linalg.norm(X, axis=1) == pytest.approx(0.5, abs=1e-9)
    assert (members(pp.Permutation(6), lambda x: x[0])[:, 0] == 0).all()
    X = members(CUBE, lambda x: x.sum() - 1, lambda x: 1 - x.sum())
    assert X.sum(axis=1) == pytest.approx(1)
    assert X.std(axis=0).min() > 0.1


def test_a_point_that_is_only_just_outside_stays_near_and_a_pickle_agrees():
    x = np.array([0.201, 0.2, 0.3, 0.3])
    assert WEIGHTS(x) == pytest.approx(x, abs=0.002)
    assert pickle.loads(pickle.dumps(WEIGHTS))([0.9] * 4).tolist() == WEIGHTS([0.9] * 4).tolist()


@pytest.mark.parametrize(
    ("bounds", "rules", "message"),
    [
        (CUBE, [total(4, 1), total(4, 5)], r"satisfies rule 2 \(LinearConstraint\)\.$"),
        (CUBE, [total(4, 1), total(4, 2)], "rule 2 .* together with the rules before it"),
        (CUBE, [lambda x: x @ x + 1], r"rule 1 \(<lambda>\)"),
        ([pp.Binary()] * 4, [total(4, 1.5)], "satisfies rule 1"),
        (CUBE, [total(3, 1)], "rule 1 .* 3 columns, but there are 4 variables"),
        (CUBE, [total(4, 1), lambda x: x[7]], "rule 2 .* cannot take a point of these 4"),
        (CUBE, [NonlinearConstraint(np.abs, [0] * 3, 1)], "rule 1 .* 4 values"),
        (CUBE, [lambda x: x[0] < 1], "True or False"),
        (CUBE, [{"type": "eq"}], "rule 1 must be"),
        ([pp.Choice([5, 7])], [total(1, 5)], "a Choice"),
        ([(0, 1)] * 1001, [sum], "the limit is 1,000"),
    ],
)
def test_rules_that_cannot_serve_are_refused_by_name(bounds, rules, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pp.Rules(bounds, *rules)


def test_scipys_constraint_in_the_wrong_place_is_pointed_to_rules():
    for options in ({"constraints": total(4, 1)}, {"repair": [total(4, 1)]}):
        with pytest.raises(TypeError, match="Rules"):
            plain(pp.Latin(), CUBE, 4, **options)


HOSTS = {
    "GA": lambda **options: GA(10, **options),
    "DE": lambda **options: DE(10, **options),
    "PSO": lambda **options: PSO(10, **options),
    "NSGA-II": lambda **options: NSGA2(10, **options),
    "MOEA/D": lambda **options: MOEAD(DIRECTIONS, 5, **options),
    "own mating": lambda **options: GA(
        10,
        mating=Mating(RandomSelection(), SBX(), PM(), repair=ToBoundOutOfBoundsRepair()),
        **options,
    ),
    "bits": lambda **options: BGA(pop_size=10, **options),
}


@pytest.mark.parametrize("start", [None, SequenceSampling(), SweepSampling(), LatinSampling()])
@pytest.mark.parametrize("host", HOSTS)
def test_a_whole_pymoo_run_keeps_the_rules(host, start):
    if host == "PSO" and start is None:
        pytest.skip("pymoo's PSO does not repair its own start")
    n_obj = 1 + (host in ("NSGA-II", "MOEA/D"))
    objective = Counted(lambda x: [bowl(x), x[0]][:n_obj])
    algorithm = HOSTS[host](
        repair=RulesRepair(total(9, 3)), **({"sampling": start} if start else {})
    )
    minimize(
        Elementwise(objective, n_var=9, n_obj=n_obj, xl=0, xu=1), algorithm, ("n_eval", 70), seed=1
    )
    assert np.sum(objective.points, axis=1) == pytest.approx(3)
    assert (np.array(objective.points).dtype == bool) == (host == "bits")


@pytest.mark.parametrize("start", [None, SweepSampling()])
def test_a_mixed_run_keeps_the_rules_and_leaves_the_shared_mating_alone(start):
    objective = Counted(lambda x: x["b"] - x["a"] + x["k"])
    kinds = {name: variable.Real(bounds=(0, 1)) for name in "ab"}
    problem = Elementwise(objective, vars=kinds | {"k": variable.Integer(bounds=(1, 9))})
    repair = RulesRepair(lambda x: x["a"] - x["b"])
    algorithm = MixedVariableGA(10, repair=repair, **({"sampling": start} if start else {}))
    algorithm.setup(problem, termination=("n_eval", 60), seed=1).run()
    assert min(x["b"] - x["a"] for x in algorithm.pop.get("X")) >= 0
    assert type(MixedVariableGA().mating.repair) is NoRepair


@pytest.mark.parametrize("start", [None, SweepSampling()])
def test_a_host_that_repairs_no_offspring_is_refused(start):
    algorithm = SRES(repair=RulesRepair(total(3, 1)), **({"sampling": start} if start else {}))
    problem = Elementwise(objective := Counted(bowl), n_var=3, xl=0, xu=1)
    with pytest.raises(ValueError, match="SRES repairs no offspring"):
        minimize(problem, algorithm, ("n_gen", 2), seed=1)
    assert not objective.points


@pytest.mark.parametrize("start", [None, LatinSampling()])
def test_the_mutants_of_brkga_keep_the_rules(start):
    objective = Counted(bowl)
    options = {"sampling": start} if start else {}
    algorithm = BRKGA(3, 5, 4, repair=RulesRepair(total(4, 1)), **options)
    minimize(Elementwise(objective, n_var=4, xl=0, xu=1), algorithm, ("n_gen", 5), seed=1)
    assert len(objective.points) > 40
    assert np.sum(objective.points, axis=1) == pytest.approx(1)


def product(x):
    return x[0] * x[1]


@pytest.mark.parametrize(
    ("bounds", "wanted"),
    [([(1e-9, 1e-6), (1e-9, 1e-6)], 2.5e-14), ([(1e5, 1e8), (1e5, 1e8)], 2.5e14)],
)
@pytest.mark.parametrize("spelling", ["limit", "difference", "two inequalities"])
def test_an_equality_holds_to_the_size_of_its_quantity(bounds, wanted, spelling):
    rules = {
        "limit": [NonlinearConstraint(product, wanted, wanted)],
        "difference": [NonlinearConstraint(lambda x: product(x) - wanted, 0, 0)],
        "two inequalities": [lambda x: product(x) - wanted, lambda x: wanted - product(x)],
    }
    X = pp.initialize(pp.Latin(), bounds, 12, repair=pp.Rules(bounds, rules[spelling]), rng=1).X
    assert product(X.T) == pytest.approx(wanted, rel=1e-6, abs=0)
    assert len(np.unique(X[:, 0])) == 12


def test_two_linear_inequalities_hold_to_the_size_of_their_quantity():
    bounds = [(0, 1e-11)] * 3
    rules = [LinearConstraint([1, 1, 1], 7e-12, np.inf), LinearConstraint([1, 1, 1], 0, 7e-12)]
    X = pp.initialize(pp.Latin(), bounds, 12, repair=pp.Rules(bounds, rules), rng=1).X
    assert X.sum(axis=1) == pytest.approx(7e-12, rel=1e-6, abs=0)


def test_a_rule_is_broken_outside_its_domain():
    bounds = [(-1, 1), (0, 1)]
    rules = pp.Rules(bounds, lambda x: [math.log(x[0]) + x[1], math.sqrt(x[1]) - 0.9])
    X = pp.initialize(pp.Latin(), bounds, 20, repair=rules, rng=1).X
    assert (X[:, 0] > 0).all()
    assert (np.log(X[:, 0]) + X[:, 1] <= 0).all()


def test_a_rule_that_raises_everywhere_is_refused_with_its_error():
    with pytest.raises(ValueError, match=r"rule 1 .* cannot take .*too many values"):
        pp.Rules(CUBE, lambda x: [a for a, _ in [x]])


def test_a_function_of_many_variables_is_called_sparingly_before_the_first_point():
    ball = Counted(lambda x: x @ x - 4)
    rules = pp.Rules([(-1, 1)] * 100, ball)
    assert len(ball.points) < 40_000  # a solver for each anchor would make about 200,000 calls
    X = rules(np.random.default_rng(1).uniform(-1, 1, (3, 100)))
    assert ((X**2).sum(axis=1) <= 4).all()


@pytest.mark.parametrize("d", [5, 20])
@pytest.mark.parametrize("is_linear", [True, False])
def test_members_in_a_small_simplex_are_spread_like_exact_uniform_points(d, is_linear):
    rule = LinearConstraint(np.ones(d), ub=1) if is_linear else lambda x: x.sum() - 1
    bounds = [(0, 1)] * d
    X = pp.initialize(pp.Latin(), bounds, 150, repair=pp.Rules(bounds, rule), rng=1).X
    exact = np.random.default_rng(0).dirichlet(np.ones(d + 1), 20_000)[:, :d]
    # The distance between the distributions is 1 for points on the rule, and about 0.07 by chance.
    assert ks_2samp(X.sum(axis=1), exact.sum(axis=1)).statistic < 0.25
    assert ks_2samp(X.max(axis=1), exact.max(axis=1)).statistic < 0.25
    assert ks_2samp(X.ravel(), exact[:, 0]).statistic < 0.12


def test_bits_and_mixed_members_lie_inside_a_tight_rule_too():
    bits = [pp.Binary()] * 40
    X = pp.initialize(pp.Latin(), bits, 60, repair=pp.Rules(bits, lambda x: x.sum() - 10), rng=1).X
    assert 0.05 < (X.sum(axis=1) < 10).mean() < 0.6  # of all valid strings, it is 31%

    mixed = [pp.Integer(0, 3), *[(0, 1)] * 5]
    rules = pp.Rules(mixed, LinearConstraint([0, 1, 1, 1, 1, 1], ub=1))
    X = pp.initialize(pp.Latin(), mixed, 60, repair=rules, rng=1).X.astype(float)
    assert np.median(X[:, 1:].sum(axis=1)) < 0.95  # of all valid points, it is 0.87


def test_fifty_members_inside_a_ball_of_fifty_variables_take_few_calls():
    ball = Counted(lambda x: x @ x - 1)
    bounds = [(-1, 1)] * 50
    X = pp.initialize(pp.Latin(), bounds, 50, repair=pp.Rules(bounds, ball), rng=1).X
    assert len(ball.points) < 20_000
    assert np.linalg.matrix_rank(X, tol=0.1) > 35

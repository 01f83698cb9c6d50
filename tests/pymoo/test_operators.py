import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.duplicate import DefaultDuplicateElimination, ElementwiseDuplicateElimination
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.pymoo import (
    MethodSampling,
    SequenceInitialization,
    SequenceSampling,
    UniformSampling,
)
from tests.pymoo.problems import ALGORITHMS, FIRST, Bowl, build
from tests.surfaces import distinct, label


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name.startswith("GDE3")][1:])
@pytest.mark.parametrize("method", [pp.SequenceBased(), pp.SequenceBased(select="spread")])
def test_crowding_that_crashes_on_equal_objectives_is_given_none(name, method):
    result = minimize(get_problem("zdt1"), build(name, MethodSampling(method)), FIRST, seed=1)
    assert distinct(result.pop.get("F")) == len(result.pop) == 100


class Tenths(Repair):
    def _do(self, problem, X, **kwargs):
        return X.round(1)


@pytest.mark.parametrize("assigned", [True, False])
def test_the_algorithms_repair_and_duplicate_test_apply_and_leave_no_gap(assigned):
    start, options = (
        SequenceInitialization(q=7),
        {"repair": Tenths(), "eliminate_duplicates": DefaultDuplicateElimination(0.15)},
    )
    algorithm = GA(20, **options, **({} if assigned else {"sampling": start}))
    if assigned:
        algorithm.initialization = start
    X, total = minimize(Bowl(), algorithm, FIRST, seed=1).pop.get("X", "total")
    assert len(X) == 20
    assert np.array_equal(X, X.round(1))
    assert total == pytest.approx(X.sum(axis=1))
    assert np.sort(np.linalg.norm(X[:, None] - X, axis=2))[:, 1].min() > 0.15


def test_permutations_are_recognised_by_the_crossover():
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    problem = Bowl(6, xu=5, vtype=int)
    X = minimize(problem, GA(20, sampling=UniformSampling(), **operators), ("n_gen", 2)).pop.get(
        "X"
    )
    assert (np.sort(X) == np.arange(6)).all()
    with pytest.raises(ValueError, match=r"SequenceBased\(\) has no meaning for permutations"):
        minimize(problem, GA(20, sampling=SequenceSampling(), **operators), FIRST)


class Near(ElementwiseDuplicateElimination):
    def is_equal(self, a, b):
        return bool(np.abs(a.X - b.X).max() < 0.05)


@pytest.mark.parametrize("include", [None, [0.35] * 3])
@pytest.mark.parametrize("method", [pp.Sweep(), pp.SequenceBased(30), pp.Simplex()], ids=label)
def test_the_best_point_survives_a_duplicate_test_with_a_tolerance(method, include):
    for seed in range(4):
        algorithm = GA(
            20, sampling=MethodSampling(method, include=include), eliminate_duplicates=Near()
        )
        result = minimize(Bowl(), algorithm, FIRST, seed=seed)
        assert len(result.pop) == 20
        assert result.F[0] <= result.data["popinit"].F.min()

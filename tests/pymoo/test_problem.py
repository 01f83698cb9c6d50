import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.pymoo import (
    SequenceSampling,
    UniformSampling,
)
from tests.pymoo.problems import FIRST, Bowl


def test_types_and_regions_come_from_the_problem_and_from_bounds():
    assert UniformSampling().do(Bowl(12, vtype=bool), 16).get("X").dtype == bool
    X = (
        UniformSampling(bounds=[(2, 4)] * 3, include=[9, 9, 9])
        .do(Bowl(xu=9, vtype=int), 20)
        .get("X")
    )
    assert (X[0].tolist(), set(X[1:].ravel())) == ([9, 9, 9], {2, 3, 4})
    for unbounded in (Bowl(xl=None, xu=None), Bowl(xu=np.inf), Bowl(xu=np.array([1, None, 1]))):
        with pytest.raises(ValueError, match=r"variable \d.*Pass finite bounds="):
            UniformSampling().do(unbounded, 5)
        assert UniformSampling(bounds=[(0, 1)] * 3).do(unbounded, 5).get("X").max() <= 1
    for bounds, message in (
        ([(0, 2)] * 3, "within the problem's"),
        ([(0, 1)], "1 variables, but the problem has 3"),
        ({"y": (0, 1)}, "names 'y'"),
    ):
        with pytest.raises(ValueError, match=message):
            UniformSampling(bounds=bounds).do(Bowl(), 5)


def test_a_problem_that_declares_floats_gets_floats_for_a_mix_of_kinds():
    sampling = SequenceSampling(bounds=[pp.Integer(-4, 4, step=2), (-1, 1)])
    X = minimize(get_problem("rastrigin", n_var=2), GA(9, sampling=sampling), FIRST).pop.get("X")
    assert X.dtype == float
    assert set(X[:, 0]) <= {-4, -2, 0, 2, 4}


def test_our_variables_in_vars_name_the_fix():
    with pytest.raises(TypeError, match=r"vars must be pymoo's own.*bounds="):
        UniformSampling().do(Problem(vars={"x": pp.Real(0, 1)}), 5)

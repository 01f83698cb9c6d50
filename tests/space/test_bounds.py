import numpy as np
import pandas as pd
import pytest
from pymoo.core import variable
from scipy.optimize import Bounds

import popinit_plugins as pp


def test_named_variables_give_and_take_dicts():
    bounds = {"rate": pp.Real(1e-4, 1, log=True), "layers": pp.Choice([(8,), (8, 8)])}
    known = {"layers": (8, 8), "rate": 0.5}
    for include in (known, [known], pd.DataFrame([known]), pd.Series(known)):
        start = pp.initialize(
            pp.Simplex(), bounds, 4, objective=lambda x: x["rate"], include=include
        )
        assert (start.X[0], start.F[0]) == (known, 0.5)


def test_scipy_bounds_are_read():
    X = pp.initialize(pp.DoubleDiagonal(), Bounds([0, 7, -2], [4, 7, 2]), 4).X
    assert X.tolist() == [[0, 7, -2], [4, 7, 2], [0, 7, 2], [4, 7, -2]]


@pytest.mark.parametrize("D", [1, 2, 3, 9])
def test_lower_and_upper_bounds_in_place_of_pairs_are_explained(D):
    with (
        pytest.warns(UserWarning, match="zip") if D == 2 else pytest.raises(ValueError, match="zip")
    ):
        pp.initialize(pp.Latin(), (np.arange(D) - 5, np.arange(D) + 5), 3)


@pytest.mark.filterwarnings("error")
def test_two_honest_pairs_get_no_warning():
    for bounds in (
        [(0, 1), (2, 3)],
        [[0, 1], [2, 3]],
        np.array([[0, 1], [2, 3]]),
        ((0, 1), (2, 3)),
    ):
        assert pp.initialize(pp.Latin(), bounds, 3).X[:, 1].min() >= 2


def test_a_hosts_variable_names_ours():
    with pytest.raises(TypeError, match=r"pymoo.core.variable.Real. Use popinit_plugins.Real"):
        pp.initialize(pp.Latin(), {"x": variable.Real(bounds=(0, 1))}, 3)


@pytest.mark.parametrize(
    "values", [range(2), range(5), {0, 1}, frozenset({1, 3}), {0: "a", 1: "b"}]
)
def test_a_collection_of_values_is_not_taken_for_an_interval(values):
    with pytest.raises(ValueError, match=r"variable 0.*Choice"):
        pp.initialize(pp.Latin(), [values] * 3, 4)

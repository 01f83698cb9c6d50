import warnings

import numpy as np
import pytest
from scipy.stats import qmc

import popinit_plugins as pp
from tests.surfaces import points


@pytest.mark.parametrize("method", [pp.UniformDesign(), pp.Latin(), pp.Sobol(), pp.Halton()])
def test_space_filling_designs_are_more_even_than_uniform_at_any_size(method):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        X = points(method, 3, 101)
    uniform = [qmc.discrepancy(points(pp.Uniform(), 3, 101, seed)) for seed in range(9)]
    assert qmc.discrepancy(X) < np.median(uniform) / 2


@pytest.mark.parametrize("high", [2**32 - 1, 2**40 - 1, 2**53 - 1])
def test_sobol_reaches_every_value_of_a_wide_range_and_keeps_its_other_points(high):
    wide = pp.initialize(pp.Sobol(), [pp.Integer(0, high), (0, 1)], 128, rng=1).X
    narrow = pp.initialize(pp.Sobol(), [pp.Integer(0, 2**30 - 1), (0, 1)], 128, rng=1).X
    assert set(wide[:, 0] % 4) == {0, 1, 2, 3}
    assert (wide[:, 0] // ((high + 1) // 2**30) == narrow[:, 0]).all()
    assert (wide[:, 1] == narrow[:, 1]).all()

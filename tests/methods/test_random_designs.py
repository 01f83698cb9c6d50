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

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import popinit_plugins as pp
from tests.surfaces import points


@pytest.mark.parametrize(("n", "d"), [(31, 5), (100, 30), (12, 9), (2, 3)])
def test_uniform_design_has_each_level_once_and_no_two_variables_alike(n, d):
    X = points(pp.UniformDesign(), d, n)
    assert np.sort(X, axis=0).T == pytest.approx(np.tile((np.arange(n) + 0.5) / n, (d, 1)))
    assert n == 2 or np.abs(1 - pdist(X.T, "correlation")).max() < 0.9

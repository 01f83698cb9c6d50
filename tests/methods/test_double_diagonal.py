import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import points


@pytest.mark.parametrize("n", range(1, 15))
def test_double_diagonal_is_evenly_spaced_on_both_diagonals(n):
    start = pp.initialize(pp.DoubleDiagonal(), [(0, 1)] * 4, n)
    X = start.X
    main, second = np.isclose(X[:, 0], X[:, 1]), np.isclose(X[:, 0], 1 - X[:, 1])
    assert (main | second).all()
    assert np.array_equal(X[:, :2], X[:, 2:])
    assert start.report.n_topped_up == 0
    if n % 4 < 2 and n > 1:
        for diagonal in (main, second):
            assert np.sort(X[diagonal, 0]) == pytest.approx(np.linspace(0, 1, (n + 1) // 2))
    if n > 1:
        assert points(pp.DoubleDiagonal(), 1, n)[:, 0] == pytest.approx(np.linspace(0, 1, n))

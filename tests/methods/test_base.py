import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import plain, points


def test_a_users_method_that_misbehaves_is_told_how():
    class Outside(pp.Design):
        def unit_points(self, n, d, rng):
            return 2 * np.ones((n, d))

    class Greedy(pp.Method):
        def points(self, space, n, rng, scorer):
            return scorer.score(rng.random((99, space.d)))

    with pytest.raises(ValueError, match=r"Outside\(\) must return points in the unit cube"):
        points(Outside(), 2, 3)
    with pytest.raises(ValueError, match="99 more evaluations, but only 50"):
        plain(Greedy(), [(0, 1)], 3, run_budget=50)

import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import points


@pytest.mark.parametrize("kind", ["logistic", "tent", "sine", "circle", "gauss"])
def test_chaotic_orbits_stay_spread_and_variables_apart(kind):
    X = points(pp.Chaotic(kind), 20, 5000)
    tail = X[-1000:]
    assert all(np.histogram(column, 5, (0, 1))[0].min() > 50 for column in tail.T)
    assert len(np.unique(tail)) == tail.size
    assert (np.histogram2d(X[:, 0], X[:, 1], 8)[0] > 0).all()  # not on one curve


def test_chaotic_orbits_follow_their_map_and_leave_a_trap():
    X = points(pp.Chaotic(), 3, 50)
    assert X[1:] == pytest.approx(4 * X[:-1] * (1 - X[:-1]))

    class Unlucky:
        draws = iter([[0.25, 0.5, 0.0], [0.1, 0.2, 0.75], [0.3]])

        def random(self, size):
            return np.array(next(self.draws))

    assert (pp.Chaotic().unit_points(50, 3, Unlucky())[5:].std(axis=0) > 0.2).all()

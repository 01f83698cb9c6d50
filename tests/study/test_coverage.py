import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import qmc

import popinit_plugins as pp
from popinit_plugins.study import coverage
from tests.surfaces import every_surface


def test_the_measures_are_those_of_the_unit_cube():
    U = np.random.default_rng(1).random((30, 2))
    bounds = [(-100, 300), (2, 2), pp.Real(1e-4, 1, log=True)]
    X = np.column_stack([400 * U[:, 0] - 100, np.full(30, 2), 10 ** (4 * U[:, 1] - 4)])
    nearest = np.sort(squareform(pdist(U)))[:, 1]
    measured = coverage(X, bounds)
    assert measured.discrepancy == pytest.approx(qmc.discrepancy(U))
    assert measured.least_distance == pytest.approx(nearest.min())
    assert measured.mean_distance == pytest.approx(nearest.mean())


@pytest.mark.filterwarnings("ignore:The discrepancy depends")
def test_options_are_equally_far_apart_and_a_repeat_has_no_distance():
    bounds = {"steel": pp.Choice(["a", "b", "c", "d"])}
    assert coverage([{"steel": "a"}, {"steel": "b"}], bounds).least_distance == pytest.approx(1)
    assert coverage([["a"], ["d"]], bounds).least_distance == pytest.approx(1)
    assert coverage([["a"], ["d"], ["a"]], bounds).least_distance == 0


@every_surface
def test_a_hosts_population_is_taken_as_it_is(surface):
    bounds = [(0, 5)] * 3
    made = surface(pp.Latin(), bounds, 12)
    assert coverage(made.raw, bounds) == coverage(made.X, bounds)


@pytest.mark.parametrize(
    ("X", "bounds", "message"),
    [
        ([[0.5]], [(0, 1)], "at least 2 members"),
        ([[0.5], [2]], [(0, 1)], "X, row 1"),
        ([[0.5], [np.nan]], [(0, 1)], "X, row 1"),
        ([[1], [1]], [(1, 1)], "not fixed"),
        ([[0, 1], [1, 0]], pp.Permutation(2), "permutations"),
        (np.zeros((2, 2000)), [(0, 1)] * 2000, "the limit is 1,000"),
        (np.zeros((20_000, 30)), [(0, 1)] * 30, "Measure a sample"),
    ],
)
def test_bad_input_is_refused(X, bounds, message):
    with pytest.raises(ValueError, match=message):
        coverage(X, bounds)

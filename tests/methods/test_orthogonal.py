import itertools

import numpy as np
import pytest

import popinit_plugins as pp
from benchmarks._functions import FORMULAS
from tests.surfaces import points


def test_orthogonal_array_of_three_levels():
    X = points(pp.Orthogonal(3, "spread"), 4, 9, bounds=[(1, 3)] * 4)
    rows = "1111 1222 1333 2123 2231 2312 3132 3213 3321"
    assert X.tolist() == [list(map(int, row)) for row in rows.split()]


@pytest.mark.parametrize(
    ("levels", "d", "rows"), [(2, 7, 8), (3, 13, 27), (5, 9, 125), (None, 4, 49)]
)
def test_any_two_variables_meet_equally_often_in_all_levels(levels, d, rows):
    X = points(pp.Orthogonal(levels, "spread"), d, rows)
    for a, b in itertools.combinations(X.T, 2):
        counts = np.unique(np.c_[a, b], axis=0, return_counts=True)[1]
        assert (len(counts), np.ptp(counts)) == ((levels or 7) ** 2, 0)


@pytest.mark.parametrize(("levels", "d", "best"), [(10, 10, -2857.34), (15, 30, -12119.57)])
def test_orthogonal_gives_table_1s_f8_and_warns_of_levels_that_are_not_prime(levels, d, best):
    with pytest.warns(UserWarning, match="not prime"):
        start = pp.initialize(
            pp.Orthogonal(levels),
            [(-500, 500)] * d,
            5,
            objective=FORMULAS["schwefel 2.26"],
            vectorized=True,
        )
    assert start.F[0] == pytest.approx(best, abs=0.01)

import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import every_surface

BITS = [pp.Binary()] * 200


@every_surface
def test_the_shares_of_ones_are_spread_evenly(surface):
    made = surface(pp.Density(0.01, 0.1), BITS, 10, np.sum)
    assert sorted(np.sum(made.X, axis=1)) == list(range(2, 22, 2))
    assert made.report.n_eval == 0


def test_every_bit_is_as_likely_to_be_set():
    X = pp.initialize(pp.Density(0.2, 0.2), BITS[:20], 400, rng=1).X
    assert X.mean(axis=0) == pytest.approx(0.2, abs=0.1)


def test_a_repeated_string_is_replaced_by_another_sparse_one():
    start = pp.initialize(pp.Density(0, 0.1), BITS[:20], 40, rng=1)
    assert (start.report.n_topped_up, start.X.sum(axis=1).max()) == (0, 2)


def test_other_variables_form_a_latin_hypercube():
    bounds = [(0, 10), pp.Integer(3, 4), *BITS[:10]]
    X = pp.initialize(pp.Density(0.1, 0.1), bounds, 10, rng=1).X.astype(float)
    assert sorted(X[:, 0].astype(int)) == list(range(10))
    assert (X[:, 1] == 4).sum() == 5
    assert (X[:, 2:].sum(axis=1) == 1).all()


@pytest.mark.parametrize(("low", "high"), [(-0.1, 1), (0, 1.5), (0.5, 0.2), (np.nan, 1), ("a", 1)])
def test_bad_shares_are_refused(low, high):
    with pytest.raises((ValueError, TypeError), match=r"low|high"):
        pp.Density(low, high)

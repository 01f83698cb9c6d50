import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import points


def test_centered_fills_the_middle_and_leaves_a_choice_alone():
    X = points(pp.Centered(0.4), 2, 2000, bounds=[(-100, 100), pp.Choice(range(10))])
    assert -40 <= X[:, 0].min() < -39
    assert 39 < X[:, 0].max() <= 40
    assert np.bincount(X[:, 1].astype(int), minlength=10).min() > 150
    assert points(pp.Centered(1), 3, 5) == pytest.approx(points(pp.Uniform(), 3, 5))


def test_a_centroid_has_the_variance_of_a_mean():
    assert points(pp.Centroid(4), 5, 4000).var() == pytest.approx(1 / 12 / 4, rel=0.05)

import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import Counted, bowl, plain


def opposed(kind, low=-1.0, high=3.0, base=pp.Uniform()):  # noqa: B008
    objective = Counted()
    made = plain(pp.Opposition(kind, base), [(low, high)] * 3, 200, objective)
    assert made.X == sorted(map(list, objective.points), key=bowl)[:200]
    return np.array(objective.points[:200]), np.array(objective.points[200:])


def test_plain_quasi_and_reflected_opposites():
    X, Y = opposed("plain", base=pp.Latin())
    assert Y == pytest.approx(2 - X)
    assert (np.sort((X + 1) // (4 / 200), axis=0).T == np.arange(200)).all()
    for kind, sign in (("quasi", -1), ("reflected", 1)):
        X, Y = opposed(kind)
        share = sign * (Y - 1) / (X - 1)
        assert 0 <= share.min() < 0.05 < 0.95 < share.max() <= 1


@pytest.mark.parametrize("kind", ["centroid", "best"])
def test_opposites_about_a_point_are_redrawn_where_they_leave_the_box(kind):
    X, Y = opposed(kind)
    mirrored = 2 * (X.mean(axis=0) if kind == "centroid" else min(X, key=bowl)) - X
    inside = (mirrored >= -1) & (mirrored <= 3)
    assert inside[: len(Y)].mean() > 0.5
    if kind == "best":  # the best point is its own opposite, and is not evaluated again
        others = np.abs(mirrored - X).sum(axis=1) > 1e-9
        mirrored, inside = (
            (mirrored, inside) if len(Y) == 200 else (mirrored[others], inside[others])
        )
    assert Y[inside] == pytest.approx(mirrored[inside])
    assert ((Y[~inside] > -1) & (Y[~inside] < 3)).all()


def test_generalized_opposition_uses_the_real_origin():
    X, Y = opposed("generalized", -2, 2)  # a + b = 0, so k drops out
    assert Y == pytest.approx(-X)
    X, Y = opposed("generalized")
    k = (X + Y)[np.ptp(X + Y, axis=1) < 1e-9, 0] / 2
    assert len(k) > 40
    assert 0 <= k.min() < 0.2 < 0.8 < k.max() <= 1

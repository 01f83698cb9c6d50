import numpy as np
import pytest
from scipy.spatial.distance import cdist

import popinit_plugins as pp
from tests.surfaces import points


@pytest.mark.parametrize(
    ("n", "d", "k"), [(300, 1, 3), (400, 2, 5), (150, 40, 3), (9, 3, 200), (20, 3, 1)]
)
@pytest.mark.parametrize("known", [[], [0.5, 0.1]])
def test_adaptive_randomness_picks_what_the_papers_loop_picks(n, d, k, known):
    rng = np.random.default_rng(1)
    chosen = [np.full(d, value) for value in known] or [rng.random(d)]
    while len(chosen) < n:
        trials = rng.random((k, d))
        chosen.append(trials[cdist(trials, chosen).min(axis=1).argmax()])
    assert np.array_equal(points(pp.AdaptiveRandom(k), d, n, include=chosen[: len(known)]), chosen)


def test_adaptive_randomness_measures_in_the_unit_cube_and_without_order_among_options():
    wide = points(pp.AdaptiveRandom(), 2, 40, bounds=[(0, 1), (0, 1e6)])
    assert wide / [1, 1e6] == pytest.approx(points(pp.AdaptiveRandom(), 2, 40))
    bounds = [pp.Choice(list("abc")), (0, 1)]
    seconds = {
        points(pp.AdaptiveRandom(30), 2, 2, seed, bounds, include=["a", 0.5])[1, 0]
        for seed in range(20)
    }
    assert seconds == {"b", "c"}

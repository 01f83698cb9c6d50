import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import Counted, bowl, plain, points


def test_simplex_steps_cost_n_and_beat_as_many_uniform_points():
    objective = Counted()
    made = plain(pp.Simplex(), [(-5, 5)] * 3, 100, objective)
    assert 195 < len(objective.points) <= 200  # steps that stop at the same corner count once
    assert made.X == sorted(map(list, objective.points), key=bowl)[:100]
    first = sorted(objective.points[:4], key=bowl)
    assert objective.points[100] == pytest.approx(
        np.clip(2 * np.mean(first[:3], axis=0) - first[3], -5, 5)
    )
    assert np.mean(made.F) < np.mean(sorted(map(bowl, points(pp.Uniform(), 3, 200) * 10 - 5))[:100])

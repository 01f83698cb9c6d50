import numpy as np
import pytest

import popinit_plugins as pp
from tests.methods.sweep.problems import BOX, HESSIAN, OPTIMUM, D, sweep, valley


def test_the_hand_over_has_the_shape_of_the_valley_in_the_users_units():
    units = np.geomspace(1e-3, 1e3, D)
    report = sweep(lambda x: valley(x / units), np.array(BOX) * units[:, None], 220).report
    assert report.mean / units == pytest.approx(OPTIMUM, abs=0.1)
    assert np.linalg.cond(report.covariance / np.outer(units, units) @ HESSIAN) < 100 / 4
    assert sweep(lambda x: x[0], [(0, 1), pp.Choice(["a", "b"])]).report.mean is None


def test_members_keep_their_spread_on_rugged_ground_when_the_run_is_long():
    def ripples(x):
        return valley(x) / 100 + np.sum(1 - np.cos(9 * (HESSIAN[:4] / 30 @ (x - OPTIMUM))))

    short, long = (sweep(ripples, budget=500, run_budget=run) for run in (1000, 10**5))
    far = [(np.linalg.norm(start.X - start.best, axis=1) > 5).mean() for start in (short, long)]
    assert far[0] < 0.6 < 0.8 < far[1]

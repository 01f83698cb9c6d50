import numpy as np
import pytest

import popinit_plugins as pp
from tests.methods.sweep.problems import BOX, HESSIAN, OPTIMUM, D, sweep, typical, valley
from tests.surfaces import CUBE, bowl, every_surface


def test_the_hand_over_has_the_shape_of_the_valley_in_the_users_units():
    units = np.geomspace(1e-3, 1e3, D)
    bounds = np.array(BOX) * units[:, None]
    reports = [sweep(lambda x: valley(x / units), bounds, 220, rng=k).report for k in range(9)]
    errors = [np.abs(report.mean / units - OPTIMUM).max() for report in reports]
    assert np.median(errors) < 0.1
    # A round shape would leave the valley's own 100. One run in three ends with such a restart.
    shapes = [report.covariance / np.outer(units, units) for report in reports]
    assert min(np.linalg.cond(shape @ HESSIAN) for shape in shapes) < 5
    assert sweep(lambda x: x[0], [(0, 1), pp.Choice(["a", "b"])]).report.mean is None


def test_members_keep_their_spread_on_rugged_ground_when_the_run_is_long():
    def ripples(x):
        return valley(x) / 100 + np.sum(1 - np.cos(9 * (HESSIAN[:4] / 30 @ (x - OPTIMUM))))

    def shares_far_from_the_best(seed):
        starts = [sweep(ripples, budget=500, run_budget=run, rng=seed) for run in (1000, 10**5)]
        return [(np.linalg.norm(start.X - start.best, axis=1) > 5).mean() for start in starts]

    in_a_short_run, in_a_long_run = typical(shares_far_from_the_best, 5)
    assert in_a_long_run > in_a_short_run + 0.2  # the gap is usually 0.4


@every_surface
@pytest.mark.parametrize("budget", [50, 100, 400])
def test_members_have_scores_although_a_constraint_is_infinite_everywhere(surface, budget):
    made = surface(pp.Sweep(budget), CUBE, 10, constraints=lambda x: np.inf)
    assert made.F == [(bowl(x),) for x in made.X]

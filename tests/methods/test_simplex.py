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


def nm_de(base, n_elite, objective):
    """The start of NM-DE in the unit cube, one point at a time."""
    base = sorted(base, key=objective)
    members = base[:n_elite]
    centroid = np.mean(members, axis=0)
    for x in base[n_elite:]:
        direction = centroid - x
        tried = [x, np.clip(centroid + direction, 0, 1)]
        if objective(tried[1]) < objective(base[0]):
            length = 2
        elif objective(tried[1]) < objective(x):
            length = 0.5
        else:
            length = -0.5
        tried.append(np.clip(centroid + length * direction, 0, 1))
        for length in (-0.25, -0.125, -0.0625):
            if min(tried, key=objective) is x:
                tried.append(centroid + length * direction)
        members.append(min(tried, key=objective))
    return sorted(members, key=objective)


def rugged(x):
    return bowl(x) + np.sin(40 * np.array(x)).sum()


@pytest.mark.parametrize("function", [bowl, rugged])
def test_elite_gives_the_start_of_nm_de(function):
    objective = Counted(function)
    made = plain(pp.Simplex(elite=0.3), [(0, 1)] * 6, 40, objective)
    base = list(np.array(objective.points[:40]))
    np.testing.assert_allclose(made.X, nm_de(base, 12, function))
    assert 40 + 2 * 28 <= made.report.n_eval <= 40 + 5 * 28


@pytest.mark.parametrize(("budget", "cost"), [(None, 90), (60, 60), (48, 48)])
def test_shrinking_ends_after_three_tries_or_with_the_budget(budget, cost):
    made = plain(pp.Simplex(elite=0.3), [(0, 1)] * 20, 20, lambda x: 1.0, run_budget=budget)
    assert made.report.n_eval == cost


def test_elite_is_refused_before_it_evaluates():
    with pytest.raises(ValueError, match="needs 48 evaluations"):
        plain(pp.Simplex(elite=0.3), [(0, 1)] * 5, 20, pytest.fail, run_budget=47)
    with pytest.raises(ValueError, match="elite must be a number above 0"):
        pp.Simplex(elite=0)

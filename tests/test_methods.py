"""Each method's defining property."""

import itertools
import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.stats import qmc

import popinit_plugins as pp
from benchmarks._functions import FORMULAS
from tests.surfaces import Counted, bowl, plain


def points(method, d, n, seed=1, bounds=None, **options):
    return pp.initialize(method, bounds or [(0, 1)] * d, n, rng=seed, **options).X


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


def test_centered_fills_the_middle_and_leaves_a_choice_alone():
    X = points(pp.Centered(0.4), 2, 2000, bounds=[(-100, 100), pp.Choice(range(10))])
    assert -40 <= X[:, 0].min() < -39
    assert 39 < X[:, 0].max() <= 40
    assert np.bincount(X[:, 1].astype(int), minlength=10).min() > 150
    assert points(pp.Centered(1), 3, 5) == pytest.approx(points(pp.Uniform(), 3, 5))


def test_a_centroid_has_the_variance_of_a_mean():
    assert points(pp.Centroid(4), 5, 4000).var() == pytest.approx(1 / 12 / 4, rel=0.05)


@pytest.mark.parametrize("n", range(1, 15))
def test_double_diagonal_is_evenly_spaced_on_both_diagonals(n):
    start = pp.initialize(pp.DoubleDiagonal(), [(0, 1)] * 4, n)
    X = start.X
    main, second = np.isclose(X[:, 0], X[:, 1]), np.isclose(X[:, 0], 1 - X[:, 1])
    assert (main | second).all()
    assert np.array_equal(X[:, :2], X[:, 2:])
    assert start.report.n_topped_up == 0
    if n % 4 < 2 and n > 1:
        for diagonal in (main, second):
            assert np.sort(X[diagonal, 0]) == pytest.approx(np.linspace(0, 1, (n + 1) // 2))
    if n > 1:
        assert points(pp.DoubleDiagonal(), 1, n)[:, 0] == pytest.approx(np.linspace(0, 1, n))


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


@pytest.mark.parametrize("kind", ["logistic", "tent", "sine", "circle", "gauss"])
def test_chaotic_orbits_stay_spread_and_variables_apart(kind):
    X = points(pp.Chaotic(kind), 20, 5000)
    tail = X[-1000:]
    assert all(np.histogram(column, 5, (0, 1))[0].min() > 50 for column in tail.T)
    assert len(np.unique(tail)) == tail.size
    assert (np.histogram2d(X[:, 0], X[:, 1], 8)[0] > 0).all()  # not on one curve


def test_chaotic_orbits_follow_their_map_and_leave_a_trap():
    X = points(pp.Chaotic(), 3, 50)
    assert X[1:] == pytest.approx(4 * X[:-1] * (1 - X[:-1]))

    class Unlucky:
        draws = iter([[0.25, 0.5, 0.0], [0.1, 0.2, 0.75], [0.3]])

        def random(self, size):
            return np.array(next(self.draws))

    assert (pp.Chaotic().unit_points(50, 3, Unlucky())[5:].std(axis=0) > 0.2).all()


@pytest.mark.parametrize(("n", "d"), [(31, 5), (100, 30), (12, 9), (2, 3)])
def test_uniform_design_has_each_level_once_and_no_two_variables_alike(n, d):
    X = points(pp.UniformDesign(), d, n)
    assert np.sort(X, axis=0).T == pytest.approx(np.tile((np.arange(n) + 0.5) / n, (d, 1)))
    assert n == 2 or np.abs(1 - pdist(X.T, "correlation")).max() < 0.9


@pytest.mark.parametrize("method", [pp.UniformDesign(), pp.Latin(), pp.Sobol(), pp.Halton()])
def test_space_filling_designs_are_more_even_than_uniform_at_any_size(method):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        X = points(method, 3, 101)
    uniform = [qmc.discrepancy(points(pp.Uniform(), 3, 101, seed)) for seed in range(9)]
    assert qmc.discrepancy(X) < np.median(uniform) / 2


def test_a_users_method_that_misbehaves_is_told_how():
    class Outside(pp.Design):
        def unit_points(self, n, d, rng):
            return 2 * np.ones((n, d))

    class Greedy(pp.Method):
        def points(self, space, n, rng, scorer):
            return scorer.score(rng.random((99, space.d)))

    with pytest.raises(ValueError, match=r"Outside\(\) must return points in the unit cube"):
        points(Outside(), 2, 3)
    with pytest.raises(ValueError, match="99 more evaluations, but only 50"):
        plain(Greedy(), [(0, 1)], 3, run_budget=50)

import tracemalloc

import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import Counted, bowl, every_surface, label, plain


def test_best_is_the_best_of_the_pool_evaluated_in_order():
    objective, pool = Counted(), pp.sequence_pool([(0, 1)] * 4)
    made = plain(pp.SequenceBased(), [(0, 1)] * 4, 12, objective)
    assert objective.points == list(map(tuple, pool))
    assert made.X == sorted(pool.tolist(), key=bowl)[:12]


def anchors(X):
    return np.round(np.median(X, axis=1) * 10).astype(int)


def test_regions_take_sixty_percent_and_then_four_even_shares():
    made = plain(
        pp.SequenceBased(select="regions"), [(0, 1)] * 5, 20, lambda x: np.sum((x - 0.31) ** 2)
    )
    assert np.bincount(anchors(made.X)).tolist() == [0, 2, 2, 12, 2, 2]


@pytest.mark.parametrize("n", [33, 44, 100])
def test_spread_reaches_every_anchor_and_most_variables(n):
    X = pp.initialize(pp.SequenceBased(select="spread"), [(0, 1)] * 30, n).X
    assert np.ptp(np.bincount(anchors(X), minlength=11)) <= 1
    assert (X != np.median(X, axis=1, keepdims=True)).any(axis=0).sum() >= 28


@pytest.mark.parametrize(
    ("n_obj", "budget", "cost"),
    [(1, None, 3311), (2, None, 906), (1, 2500, 605), (2, 5000, 906), (1, 200, 50), (1, 30, 20)],
)
def test_default_q_follows_objectives_and_budget(n_obj, budget, cost):
    made = plain(pp.SequenceBased(), [(0, 1)] * 30, 20, lambda x: x[:n_obj], run_budget=budget)
    assert made.report.n_eval == cost


def test_an_explicit_q_beyond_the_budget_names_both_numbers_and_a_way_out():
    with pytest.raises(ValueError, match=r"q=10 needs 3,311 .* after 2,000\. Use q=7 \(1,688\)"):
        plain(pp.SequenceBased(q=10), [(0, 1)] * 30, 20, run_budget=2000)


def test_repeats_do_not_count_against_the_budget():
    assert plain(pp.SequenceBased(q=10), [pp.Binary()] * 30, 20, run_budget=62).report.n_eval == 62


def test_groups_cost_the_pool_the_moves_and_the_uniform_half():
    report = plain(pp.SequenceGroups(), [(-100, 100)] * 30, 100, lambda x: x @ x).report
    assert report.stages == {"pool": 3311, "moves": 50, "members": 50}


@pytest.mark.parametrize(
    ("means", "shares"),
    [
        ((1, 2, 4), [8, 4, 2]),  # as 1 / mean
        ((1, 100, 100), [11, 2, 1]),  # capped by the group's 11 points
        ((-9, -8, -7), [11, 2, 1]),  # measured from the pool's best
    ],
)
def test_shares_of_the_groups(means, shares):
    made = plain(
        pp.SequenceGroups(q=2, shift=0), [(0, 2)] * 5, 28, lambda x: means[round(np.median(x))]
    )
    assert np.bincount(np.median(made.X[:14], axis=1).astype(int)).tolist() == shares


def test_each_group_gives_its_best_and_moves_are_small_and_greedy():
    def objective(x):
        return 50 + bowl(x)

    pool, box = pp.sequence_pool([(0, 2)] * 4, 3), [(0, 2)] * 4
    still = plain(pp.SequenceGroups(3, n_groups=4, shift=0), box, 24, objective)
    moved = plain(pp.SequenceGroups(3, n_groups=4, shift=0.01), box, 24, objective)
    assert all(min(group.tolist(), key=objective) in still.X for group in np.split(pool, 4))
    assert 0 < np.abs(np.subtract(moved.X, still.X)[:12]).max() <= 0.02
    assert all(after <= before for after, before in zip(moved.F[:12], still.F, strict=False))
    assert not np.isin(still.X[12:], pool).any()


def test_too_many_groups_are_refused():
    with pytest.raises(ValueError, match="at most the pool's 21 points, got 22"):
        plain(pp.SequenceGroups(2, n_groups=22), [(0, 1)] * 3, 6)


def test_a_large_pool_arrives_in_slices_and_is_never_held_whole():
    tracemalloc.start()
    start = pp.initialize(
        pp.SequenceGroups(10),
        [(0, 1)] * 500,
        50,
        objective=lambda X: X.sum(axis=1),
        vectorized=True,
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.7 * start.n_eval * 500 * 8


@pytest.mark.parametrize("method", [pp.SequenceBased(), pp.SequenceGroups()], ids=label)
@pytest.mark.parametrize("D", [8, 10, 17, 40])
def test_a_short_run_gets_spread_points_of_q_4_and_not_only_corners(method, D):
    objective = Counted()
    made = plain(method, [(0, 1)] * D, 20, objective, run_budget=200)
    evaluated = np.array(objective.points[:50])
    assert made.report.stages["pool"] == 50
    assert set(map(tuple, evaluated)) < set(map(tuple, pp.sequence_pool([(0, 1)] * D, 4)))
    assert np.unique(np.median(evaluated, axis=1), return_counts=True)[1].tolist() == [10] * 5


def test_an_explicit_q_of_1_still_gives_the_corners():
    made = plain(pp.SequenceBased(q=1), [(0, 1)] * 10, 20, run_budget=200)
    assert (made.report.n_eval, made.report.notes) == (22, ())
    assert np.isin(made.X, (0, 1)).all()


@every_surface
@pytest.mark.parametrize(
    ("n_obj", "budget", "note"),
    [
        (1, 20_000, "q=10"),
        (2, 20_000, "q=5"),
        (
            2,
            2000,
            "q=3, lowered from 5 because the run's budget leaves the pool 500 evaluations. "
            "With an odd q, the pool has no point at the centre",
        ),
        (
            1,
            200,
            "q=4, lowered from 10 because the run's budget leaves the pool 50 evaluations, "
            "which are spread over its 605 points",
        ),
    ],
)
def test_the_report_gives_q_and_why_it_was_lowered(surface, n_obj, budget, note):
    options = {"n_obj": n_obj, "run_budget": budget}
    made = surface(pp.SequenceBased(), [(0, 1)] * 30, 20, lambda x: x[:n_obj], **options)
    assert made.report.notes == (note,)
    assert str(made.report).endswith(note)

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import popinit_plugins as pp
from benchmarks._functions import FORMULAS, YAO
from tests.surfaces import Counted, bowl, plain


def algorithm_2(levels):
    """The paper's loops over a table of levels, one row an anchor, keeping the first of repeats."""
    points = []
    for anchor in levels:
        for j, other in itertools.product(reversed(range(len(anchor))), levels):
            points.append((*anchor[:j], other[j], *anchor[j + 1 :]))
    return [list(point) for point in dict.fromkeys(points)]


def test_example_2_point_for_point():
    paper = "111 112 113 121 131 211 311 221 222 223 212 232 122 322 331 332 333 313 323 133 233"
    assert pp.sequence_pool([(1, 3)] * 3, q=2).tolist() == [
        list(map(int, p)) for p in paper.split()
    ]


@pytest.mark.parametrize(
    ("D", "q", "size"), [(1, 10, 11), (2, 10, 121), (10, 10, 1111), (30, 10, 3311), (30, 5, 906)]
)
def test_sizes(D, q, size):
    assert pp.sequence_pool([(0, 1)] * D, q).shape == (size, D)


@settings(max_examples=300)
@given(st.lists(st.integers(0, 12), min_size=1, max_size=5), st.integers(1, 9))
def test_pool_equals_the_papers_loops_with_fixed_and_few_valued_variables(highs, q):
    levels = [[min(int(k / q * (high + 1)), high) for high in highs] for k in range(q + 1)]
    pool = pp.sequence_pool([pp.Integer(0, high) for high in highs], q)
    assert pool.tolist() == algorithm_2(levels)


@pytest.mark.parametrize("name", YAO)
def test_table_1(name):
    paper = {"F5": (9, 29), "F8": (-3651.78, -10955.34), "F12": (2.65072, 1.66897), "F13": (1, 3)}
    formula, box = YAO[name]
    for D, expected in zip((10, 30), paper.get(name, (0, 0)), strict=True):
        start = pp.initialize(
            pp.SequenceBased(), [(-box, box)] * D, 5, objective=FORMULAS[formula], vectorized=True
        )
        assert start.n_eval == 11 * (10 * D + 1)
        assert start.F[0] == pytest.approx(expected, rel=1e-5, abs=1 if name == "F7" else 1e-12)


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
    assert peak < 0.6 * start.n_eval * 500 * 8

import moocore
import numpy as np
import pytest

import popinit_plugins as pp
from benchmarks._combinatorial import Bits, Ordering
from tests.methods.sweep.problems import sweep, typical


@pytest.mark.parametrize("kind", ["tour", "weighted tardiness"])
def test_climbing_beats_as_many_random_orderings_and_leaves_members_apart(kind):
    problem = Ordering(kind, 30, 1)
    start = sweep(problem.costs, pp.Permutation(30), 1500, vectorized=True)
    orderings = np.random.default_rng(0).random((1500, 30)).argsort(axis=1)
    assert start.F[0] < 0.7 * problem.costs(orderings).min()  # it is usually under a half
    assert (start.X != start.X[0]).mean() > 0.3


def share_of_reversals(report):
    """Among the climber's long moves from the best ordering so far, those that reverse a part."""
    are_reversals = []
    for k in range(100, report.stages["climbing"]):
        best = report.X[k - 1 - report.F[:k][::-1].argmin()]
        changed = np.flatnonzero(report.X[k] != best)
        part = slice(changed[0], changed[-1] + 1)
        if len(best[part]) > 3:  # on fewer items the kinds of move are alike
            are_reversals.append(np.array_equal(report.X[k, part], best[part][::-1]))
    return np.mean(are_reversals)


def test_climbing_learns_that_reversals_suit_a_tour_and_not_a_schedule():
    def shares(seed):
        problems = [Ordering(kind, 30, 1) for kind in ("tour", "weighted tardiness")]
        options = {"bounds": pp.Permutation(30), "budget": 1200, "vectorized": True, "rng": seed}
        return [share_of_reversals(sweep(each.costs, **options).report) for each in problems]

    on_a_tour, on_a_schedule = typical(shares, 5)
    assert on_a_tour > 1.4 * on_a_schedule  # it is usually over twice; without learning, equal


def test_climbing_goes_on_from_known_orderings_and_keeps_constraints_and_repairs():
    problem = Ordering("tour", 30, 1)

    def from_zero(x):
        return np.roll(x, -int(np.argmin(x)))

    options = {"repair": from_zero, "constraints": lambda x: x.tolist().index(7) - 5}
    first = sweep(lambda x: problem.costs(x[None])[0], pp.Permutation(30), 600, **options)
    then = sweep(
        lambda x: problem.costs(x[None])[0], pp.Permutation(30), 300, include=first.best, **options
    )
    assert (then.X[:, 0] == 0).all()
    assert 7 in then.best[:6]
    assert problem.costs(then.best[None]) < problem.costs(first.best[None])


def test_climbing_spreads_orderings_along_a_front():
    tours = [Ordering("tour", 20, seed) for seed in (1, 2)]
    F = sweep(
        lambda X: np.c_[tuple(t.costs(X) for t in tours)], pp.Permutation(20), vectorized=True
    ).F
    assert moocore.is_nondominated(F).sum() >= 10
    assert (F.min(axis=0) < 6).all()


def test_bits_are_solved_if_they_add_up_and_else_stay_diverse():
    assert sweep(np.sum, [pp.Binary()] * 60).F.min() == 0

    def measure(seed):
        cut = Bits("cut", 1).evaluate
        start = sweep(cut, [pp.Binary()] * 100, 700, vectorized=True, rng=seed)
        by_chance = cut(np.random.default_rng(seed).random((700, 100)) < 0.5)
        return (by_chance.min() - start.F.min()) / by_chance.std(), (start.X != start.best).mean()

    lead_over_chance, diversity = typical(measure)
    assert lead_over_chance > 0.5  # it is usually 1.4, and 0 if nothing is learned
    assert diversity > 0.1

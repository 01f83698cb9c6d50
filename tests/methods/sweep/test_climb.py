import moocore
import numpy as np
import pytest

import popinit_plugins as pp
from benchmarks._combinatorial import Bits, Ordering
from tests.methods.sweep.problems import sweep


@pytest.mark.parametrize(("kind", "share"), [("tour", 0.55), ("weighted tardiness", 0.7)])
def test_climbing_beats_as_many_random_orderings_and_leaves_members_apart(kind, share):
    problem = Ordering(kind, 30, 1)
    start = sweep(problem.costs, pp.Permutation(30), 1500, vectorized=True)
    orderings = np.random.default_rng(0).random((1500, 30)).argsort(axis=1)
    assert start.F[0] < share * problem.costs(orderings).min()
    assert (start.X != start.X[0]).mean() > 0.3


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
    start = sweep(Bits("cut", 1).evaluate, [pp.Binary()] * 100, 700, vectorized=True)
    assert start.F.min() < start.report.F[:110].min()
    assert (start.X != start.best).mean() > 0.1

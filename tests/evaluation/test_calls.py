import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import CUBE


def test_a_vectorized_objective_gives_the_same_start_and_survives_failures():
    def many(X):
        if (X[:, 0] > 0.8).any():
            raise ArithmeticError
        return X.sum(axis=1)

    options = {"on_error": "skip", "rng": 1}
    one = pp.initialize(
        pp.Simplex(),
        CUBE,
        9,
        objective=lambda x: many(x[None])[0],
        constraints=lambda x: x[1] - 0.5,
        **options,
    )
    all_ = pp.initialize(
        pp.Simplex(),
        CUBE,
        9,
        objective=many,
        constraints=lambda X: X[:, 1] - 0.5,
        vectorized=True,
        **options,
    )
    assert (one.X.tolist(), one.G.tolist()) == (all_.X.tolist(), all_.G.tolist())
    assert one.report.n_failed == all_.report.n_failed > 0


@pytest.mark.parametrize(
    ("objective", "vectorized", "message"),
    [
        (lambda x: None, False, "objective must return a number.*got None"),
        (lambda x: "3", False, "objective must return a number.*got '3'"),
        (lambda x: np.eye(2), False, r"got shape \(2, 2\)"),
        (lambda x: [], False, "at least one number"),
        (lambda x: [0] * (1 + (x[0] > 0.5)), False, "as many objective"),
        (lambda X: X.sum(), True, r"shape \(9,\) or \(9, k\) for 9 points"),
        (None, False, "Pass objective="),
    ],
)
def test_an_objective_of_the_wrong_shape_is_explained(objective, vectorized, message):
    with pytest.raises(ValueError, match=message):
        pp.initialize(
            pp.Opposition(), CUBE, 9, objective=objective, vectorized=vectorized, on_error="raise"
        )

"""``history=``. test_pipeline.py has ``include=``."""

import numpy as np
import pandas as pd
import pytest

import popinit_plugins as pp
from tests.surfaces import CUBE, SURFACES, Counted, bowl, every_method, every_surface, plain

X = np.vstack([np.random.default_rng(0).random((199, 4)), np.full(4, np.sinh(0.3))])
FRAME = pd.DataFrame(X).assign(F=list(map(bowl, X)))


@every_surface
@every_method
def test_a_long_history_gives_its_best_and_is_never_evaluated(surface, method):
    made = surface(method, CUBE, 10, objective := Counted(), history=FRAME)
    assert (len(made.X), made.report.n_history, made.report.n_known) == (10, 200, 0)
    assert X[-1].tolist() in made.X
    assert X[FRAME.F.argmax()].tolist() not in made.X
    assert not set(objective.points) & set(map(tuple, X))
    assert made.report.n_eval == len(objective.points)


@every_surface
def test_every_form_of_history_is_read(surface, tmp_path):
    for other in SURFACES:
        earlier = other(pp.Opposition(), CUBE, 6, log=(log := tmp_path / other.__name__))
        for history, count in (
            (earlier.raw, 6),
            (earlier.report, 12),
            (log, 12),
            ([str(log), FRAME], 212),
        ):
            assert surface(pp.Simplex(), CUBE, 4, seed=2, history=history).report.n_history == count


def test_a_frame_gives_named_variables_several_objectives_and_constraints():
    frame = pd.DataFrame(
        {"G0": [1, -1, -1], "F1": [0, -2, np.nan], "b": [0, 1, 2], "F0": [-9, -1, 0], "a": 0.5}
    )
    options = {"objective": lambda x: [1, 1], "constraints": lambda x: -1, "history": frame}
    start = pp.initialize(pp.Opposition(), {"a": (0, 1), "b": pp.Integer(0, 2)}, 3, **options)
    assert (start.X[0], start.F[0].tolist()) == ({"a": 0.5, "b": 1}, [-1, -2])
    assert start.F[1:].tolist() == [[1, 1]] * 2


def test_sweep_searches_on_from_the_best_of_the_history():
    def needle(x):
        return min(float(np.sum((x - 0.8) ** 2)), 0.01)

    history = pd.DataFrame(X := [[0.81] * 4, [0.1] * 4]).assign(F=list(map(needle, np.array(X))))
    assert min(plain(pp.Sweep(), CUBE, 10, needle, history=history).F) < (1e-9,)


def test_points_outside_the_bounds_are_left_out_with_a_note():
    made = plain(pp.Simplex(), [(0, 0.5)] * 4, 4, history=FRAME)
    assert made.report.n_history == (X <= 0.5).all(axis=1).sum()
    assert "outside the bounds" in str(made.report)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (X, "row 0 has no score.*include="),
        (7, "history must be"),
        (FRAME.assign(F1=0), "objective"),
    ],
)
def test_a_history_that_cannot_serve_is_refused(history, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SURFACES[1](pp.Simplex(), CUBE, 4, pytest.fail, history=history)


def test_include_that_fills_the_population_points_to_related():
    assert "related=" in str(plain(pp.Sweep(), CUBE, 5, include=X[:5]).report)

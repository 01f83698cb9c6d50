"""The kinds of problem that users bring, for every method on every surface."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds

import popinit_plugins as pp
from tests.surfaces import GUIDED, METHODS, SURFACES, Counted, bowl, distinct, label, plain

every_surface = pytest.mark.parametrize("surface", SURFACES, ids=label)
every_method = pytest.mark.parametrize("method", METHODS, ids=label)
guided_methods = pytest.mark.parametrize("method", GUIDED, ids=label)
CUBE = [(0, 1)] * 4


@every_surface
@every_method
class TestEveryMethod:
    def test_known_rows_are_members(self, surface, method):
        rows = np.random.default_rng(0).random((3, 4))
        made = surface(method, CUBE, 20, include=rows)
        assert made.X[:3] == rows.tolist()
        assert (distinct(made.X), made.report.n_known) == (20, 3)

    def test_scores_of_an_earlier_population_are_reused(self, surface, method):
        earlier, objective = surface(pp.Simplex(), CUBE, 4, seed=2), Counted()
        made = surface(method, CUBE, 10, objective, include=earlier.raw)
        assert made.X[:4] == earlier.X
        assert not set(map(tuple, earlier.X)) & set(objective.points)
        if method.evaluates or surface is not plain:
            assert made.F[:4] == earlier.F

    def test_binary_variables(self, surface, method):
        made = surface(method, [pp.Binary()] * 12, 16)
        assert {type(value) for x in made.X for value in x} == {bool}
        assert distinct(made.X) == 16

    def test_permutations_work_or_are_refused_by_name(self, surface, method):
        supported = method.permutations and getattr(method, "kind", "plain") in (
            "plain",
            "logistic",
            "tent",
            "sine",
            "circle",
            "gauss",
        )
        if supported and not isinstance(getattr(method, "base", None), pp.DoubleDiagonal):
            made = surface(method, pp.Permutation(6), 20)
            assert distinct(made.X) == 20
            assert all(sorted(x) == list(range(6)) for x in made.X)
        else:
            with pytest.raises(ValueError, match=r"^\w+\(.*no meaning for permutations"):
                surface(method, pp.Permutation(6), 20)

    def test_failures_are_replaced_and_counted(self, surface, method):
        objective = Counted(lambda x: 1 / 0 if x[0] > 0.8 else bowl(x))
        made = surface(method, CUBE, 12, objective, on_error="skip")
        assert made.F == [(bowl(x),) for x in made.X]
        assert max(x[0] for x in made.X) <= 0.8
        assert made.report.n_failed == sum(x[0] > 0.8 for x in objective.points)
        assert made.report.n_eval == len(objective.points) == distinct(objective.points)


@every_surface
@guided_methods
class TestGuidedMethods:
    def test_an_error_propagates_and_all_failing_is_explained(self, surface, method):
        with pytest.raises(ZeroDivisionError):
            surface(method, CUBE, 5, lambda x: 1 / 0)
        with pytest.raises(ValueError, match=r"All \d+ evaluations failed.*ZeroDivisionError"):
            surface(method, CUBE, 5, lambda x: 1 / 0, on_error="skip")

    @pytest.mark.parametrize("n_obj", [1, 2])
    @given(odd=st.sampled_from([np.inf, -np.inf, np.nan, 1e308, -1e308, 5e-324]), data=st.data())
    def test_extreme_scores_give_a_population_and_no_warning(
        self, surface, method, n_obj, odd, data
    ):
        where = st.sampled_from(
            [lambda x: x[0] > 0.6, lambda x: abs(x[1] - 0.5) < 0.1, lambda x: False]
        )
        in_objective, in_constraint = data.draw(where), data.draw(st.none() | where)

        def objective(x):
            return [odd if in_objective(x) else bowl(x), -x[0]][:n_obj]

        constraints = in_constraint and (lambda x: odd if in_constraint(x) else x[1] - 0.7)
        made = surface(method, [(0, 1)] * 2, 6, objective, n_obj=n_obj, constraints=constraints)
        assert distinct(made.X) == 6
        assert made.F == [tuple(objective(x)) for x in made.X]

    def test_an_impossible_constraint_still_gives_a_population(self, surface, method):
        made = surface(method, [(0, 1)] * 2, 10, constraints=lambda x: 1 + x[0])
        assert distinct(made.X) == 10
        assert min(x[0] for x in made.X) + 1 == made.report.violation.min()

    def test_every_candidate_passes_through_the_map_in_batches(self, surface, method):
        batches = []

        def recording_map(function, items):
            batches.append(len(items))
            return map(function, items)

        made = surface(method, [(0, 1)] * 8, 20, map=recording_map)
        assert sum(batches) == made.report.n_eval
        assert sum(size for size in batches if size >= 5) > 0.8 * sum(batches)


@every_surface
class TestKinds:
    def test_one_flat_list_of_ints_in_a_real_box(self, surface):
        made = surface(pp.Uniform(), [(0, 5)] * 3, 5, include=[1, 2, 3])
        assert made.X[0] == [1, 2, 3]
        assert all(value % 1 for x in made.X[1:] for value in x)

    @pytest.mark.parametrize(
        ("include", "message"),
        [
            ([1, 0], "2 values, but there are 3 variables"),
            ([[0, 1, "a"], [0, 1.5, "a"]], "row 1: variable 1 must be a whole number.*1.5"),
            ([[0, 1, "z"]], "row 0: variable 2 must be one of.*'z'"),
            ([[np.nan, 1, "a"]], "row 0: variable 0.*nan"),
            ([["x", 1, "a"]], "row 0: variable 0 must be a number"),
            ([[i / 9, 1, "a"] for i in range(6)], "6 solutions.*only 5"),
            ({"x": 0}, "no value for variable 0"),
            (7, "include must be"),
        ],
    )
    def test_bad_known_solutions(self, surface, include, message):
        with pytest.raises((TypeError, ValueError), match=message):
            surface(pp.Uniform(), [(0, 1), pp.Integer(0, 3), pp.Choice(["a"])], 5, include=include)

    def test_known_solutions_from_a_frame_and_from_other_hosts(self, surface):
        frame = pd.DataFrame({"a": [0.5, 0.25], "b": [1, 0]})
        assert surface(pp.Latin(), [(0, 1)] * 2, 4, include=frame).X[:2] == [[0.5, 1], [0.25, 0]]
        for other in SURFACES:
            earlier, objective = other(pp.Simplex(), CUBE, 4), Counted()
            assert surface(pp.Simplex(), CUBE, 4, objective, include=earlier.raw).F == earlier.F
            assert objective.points == []

    def test_end_values_are_as_likely_as_the_others(self, surface):
        bounds = [pp.Integer(5, 50, step=5), pp.Real(0.001, 0.1, log=True), pp.Choice(list("abc"))]
        genes, rates, letters = zip(*surface(pp.Latin(), bounds, 30).X, strict=True)
        assert Counter(genes) == dict.fromkeys(range(5, 51, 5), 3)
        assert sum(rate < 0.01 for rate in rates) == 15
        assert Counter(letters) == dict.fromkeys("abc", 10)

    def test_feasible_first_then_least_violation(self, surface):
        made = surface(
            pp.SequenceBased(q=5),
            [(0, 1)] * 2,
            10,
            lambda x: -sum(x),
            constraints=lambda x: sum(x) - 0.3,
        )
        assert np.sum(made.X, axis=1) == pytest.approx([0.2, 0.2, 0] + [0.4] * 3 + [0.6] * 4)

    def test_several_objectives_rank_by_front_then_crowding(self, surface):
        table = [(0, 9), (1, 8.9), (1.1, 8.8), (5, 5), (9, 0), (6, 6)]
        made = surface(pp.SequenceBased(), [pp.Integer(0, 5)], 3, lambda x: table[x[0]], n_obj=2)
        assert sorted(made.X) == [[0], [3], [4]]

    def test_a_repair_that_leaves_few_points_gives_them_all(self, surface):
        def rounded(x):
            return [round(value) for value in x]

        with pytest.warns(UserWarning, match="only 4 distinct points"):
            assert distinct(surface(pp.Sobol(), [(0, 1)] * 2, 6, repair=rounded).X) == 4

    def test_a_repair_that_leaves_the_bounds_is_refused(self, surface):
        with pytest.raises(
            ValueError, match=r"repair, row 0: variable 0 must be from 0\.0 to 1\.0"
        ):
            surface(pp.Simplex(), [(0, 1)], 4, repair=lambda x: [2.0])

    def test_a_known_solution_that_fails_stays_with_a_warning(self, surface):
        with pytest.warns(UserWarning, match="1 of the 4 members failed"):
            made = surface(
                pp.Simplex(), [(0, 1)], 4, lambda x: 1 / float(x[0]), include=[0], on_error="skip"
            )
        assert made.X[0] == [0]
        assert not np.isfinite(made.F[0]).any()

    def test_the_progress_bar_counts_evaluations_and_changes_nothing(self, surface, capsys):
        quiet = surface(pp.SequenceBased(q=4), CUBE, 6)
        assert capsys.readouterr().err == ""
        assert surface(pp.SequenceBased(q=4), CUBE, 6, progress=True).X == quiet.X
        assert "85/85" in capsys.readouterr().err


def test_named_variables_give_and_take_dicts():
    bounds = {"rate": pp.Real(1e-4, 1, log=True), "layers": pp.Choice([(8,), (8, 8)])}
    known = {"layers": (8, 8), "rate": 0.5}
    for include in (known, [known], pd.DataFrame([known]), pd.Series(known)):
        start = pp.initialize(
            pp.Simplex(), bounds, 4, objective=lambda x: x["rate"], include=include
        )
        assert (start.X[0], start.F[0]) == (known, 0.5)


def test_scipy_bounds_are_read():
    X = pp.initialize(pp.DoubleDiagonal(), Bounds([0, 7, -2], [4, 7, 2]), 4).X
    assert X.tolist() == [[0, 7, -2], [4, 7, 2], [0, 7, 2], [4, 7, -2]]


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


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.SequenceBased(q=0), "q must be an integer of at least 1, got 0"),
        (lambda: pp.SequenceBased(select="bset"), "select must be one of 'best'"),
        (lambda: pp.SequenceGroups(shift=-1), "shift must be a number from 0 to 1"),
        (lambda: pp.Centered(np.nan), "fraction must be"),
        (lambda: pp.AdaptiveRandom(True), "k must be an integer"),
        (lambda: pp.Opposition(base=pp.Simplex()), "evaluates nothing"),
        (lambda: pp.Opposition(base=pp.Latin), r"Latin\(\), with the parentheses"),
        (lambda: pp.Real(0, 1, log=True), "above 0"),
        (lambda: pp.Integer(0, 2**60), r"2\*\*53"),
        (lambda: pp.Integer(0.5, 3), "whole bounds"),
        (lambda: pp.Choice([]), "at least one"),
        (lambda: pp.initialize(pp.Latin(), None, 3), "bounds must have"),
        (lambda: pp.initialize(pp.Latin(), (0, 1), 3), r"\[\(low, high\)\] \* 3"),
        (lambda: pp.initialize(pp.Latin(), CUBE, 0), "n must be an integer of at least 1"),
        (lambda: pp.initialize(pp.Latin(), CUBE, 3, rng="x"), "rng must be"),
        (lambda: pp.initialize(pp.Latin(), pp.Permutation(3), 3, include=[0, 0, 1]), "once"),
        (lambda: pp.sequence_pool(CUBE, q=10**9), "the limit is"),
        (lambda: pp.Permutation(10**12), "the limit is"),
        (lambda: plain(pp.Orthogonal(10**30 + 57), CUBE, 3), "the limit is"),
        (lambda: plain(pp.AdaptiveRandom(), CUBE, 10**7), "the limit is"),
        (lambda: plain(pp.Centroid(10**12), CUBE, 3), "the limit is"),
    ],
)
def test_bad_arguments_say_what_to_change(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()

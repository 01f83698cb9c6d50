from collections import Counter

import numpy as np
import pandas as pd
import pytest

import popinit_plugins as pp
from tests.surfaces import (
    CUBE,
    SURFACES,
    Counted,
    distinct,
    every_surface,
)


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

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popinit_plugins as pp
from tests.surfaces import (
    CUBE,
    Counted,
    bowl,
    distinct,
    every_method,
    every_surface,
    guided_methods,
    plain,
)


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
        ranked = (
            pp.Sweep,
            pp.HillClimbing,
            pp.AdaptiveRandom,
            pp.Chaotic,
            pp.Uniform,
            pp.Latin,
            pp.Sobol,
            pp.Halton,
        )
        if isinstance(method, ranked) or method == pp.Opposition():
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
        n_checks = made.report.stages.get("checks for an outage", 0)
        assert made.report.n_eval == len(objective.points) == distinct(objective.points) + n_checks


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

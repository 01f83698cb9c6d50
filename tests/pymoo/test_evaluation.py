from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import popinit_plugins.pymoo as plugins
from popinit_plugins.pymoo import (
    OppositionSampling,
    SequenceSampling,
    UniformSampling,
)
from tests.pymoo.problems import FIRST, Bowl
from tests.surfaces import Elementwise


def test_opposition_costs_twice_the_population_and_keeps_extra_outputs():
    problem = Bowl()
    result = minimize(problem, GA(20, sampling=OppositionSampling()), FIRST, seed=1)
    assert problem.calls == result.algorithm.evaluator.n_eval == 40
    assert result.pop.get("total") == pytest.approx(result.pop.get("X").sum(axis=1))


def test_equality_constraints_rank_as_in_pymoo():
    pop = SequenceSampling().do(Bowl(n_eq_constr=1), 5, evaluator=Evaluator())
    assert all(individual.feas for individual in pop)


def test_skipping_counts_every_call_of_a_vectorized_problem_and_of_a_runner():
    class Fragile(Bowl):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            if X[:, 0].max() > 0.8:
                raise RuntimeError

    algorithm, problem = GA(9, sampling=SequenceSampling(q=4, on_error="skip")), Fragile()
    result = minimize(problem, algorithm, FIRST)
    # The grid has 65 points, and its 13 failures in a row call for one check for an outage.
    assert problem.calls == result.algorithm.evaluator.n_eval == 66
    assert result.data["popinit"].n_failed == 13

    with ThreadPool(2) as pool:
        problem = Elementwise(
            lambda x: 1 / 0 if x[0] > 0.8 else ((x - 0.33) ** 2).sum(),
            n_var=3,
            xl=0,
            xu=1,
            elementwise_runner=pool.map,
        )
        assert np.array_equal(minimize(problem, algorithm, FIRST).pop.get("X"), result.pop.get("X"))
        assert problem.elementwise_runner == pool.map


@pytest.mark.parametrize("wrapper", [ConstraintsAsPenalty, ConstraintsAsObjective])
def test_errors_inside_a_wrapped_problem_are_skipped_in_whole_batches(wrapper):
    sizes, calls = [], []

    def fragile(x):
        calls.append(x)
        return 1 / 0 if x[0] > 0.8 else x.sum()

    def runner(function, X):
        sizes.append(X.shape)
        return [function(x) for x in X]

    options = {"n_var": 3, "xl": 0, "xu": 1, "elementwise_runner": runner}
    inner = Elementwise(fragile, lambda x: 0.5 - x[1], **options)
    evaluator = Evaluator()
    pop = SequenceSampling(4, on_error="skip").do(wrapper(inner), 5, evaluator=evaluator)
    assert (sizes[0], len(calls), evaluator.n_eval) == ((65, 3), 66, 66)
    assert np.array_equal(
        pop.get("F"), Evaluator().eval(wrapper(inner), Population.new(X=pop.get("X"))).get("F")
    )


class Passes(Problem):
    def _evaluate(self, X, out, *args, **kwargs):
        pass


class Silent(Problem):
    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = None


@pytest.mark.parametrize("cls", [Passes, Silent])
def test_a_problem_that_gives_no_values_is_refused_in_favour_of_ask_tell(cls):
    with pytest.raises(ValueError, match="AskTell"):
        GA(8, sampling=plugins.SweepSampling()).setup(cls(3, xl=0, xu=1)).ask()
    pop = GA(8, sampling=UniformSampling(on_error="skip")).setup(cls(3, xl=0, xu=1)).ask()
    assert not any(member.evaluated for member in pop)


def test_a_vectorized_problems_masked_values_are_failures():
    class Masking(Bowl):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.ma.masked_less(X[:, 0], 0.5)

    assert SequenceSampling(4).do(Masking(), 5, evaluator=Evaluator()).get("F").min() == 0.5


def test_a_resumed_run_is_the_same_run_with_its_count_and_other_outputs(tmp_path):
    class Wordy(Bowl):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out.update(
                name=[f"run {x[0]:.2f}" for x in X], mesh=X[:, :, None], job=[object()] * len(X)
            )

    algorithm, problem = GA(9, sampling=plugins.SweepSampling(log=tmp_path / "log")), Wordy()
    with pytest.warns(UserWarning, match="'job' cannot be logged"):
        first = minimize(Wordy(), algorithm, ("n_eval", 300), seed=1, save_history=True)
    again = minimize(problem, algorithm, ("n_eval", 300), seed=1, save_history=True)
    assert problem.calls == first.algorithm.evaluator.n_eval - first.data["popinit"].n_eval
    for key in ("X", "F", "total", "name", "mesh"):
        for generation in (0, -1):
            assert np.array_equal(*(r.history[generation].pop.get(key) for r in (first, again)))

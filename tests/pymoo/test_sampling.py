import contextlib
import copy
import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from popinit_plugins.pymoo import (
    MethodSampling,
    SequenceSampling,
    UniformSampling,
)
from tests.pymoo.problems import DIRECTIONS, FIRST, Bowl
from tests.surfaces import METHODS, Counted, Elementwise, bowl, distinct, label


def test_scores_of_known_members_are_reused_if_they_are_complete():
    earlier = minimize(Bowl(), GA(4), FIRST, seed=1).pop
    by_hand = Population.new(X=earlier.get("X"), F=earlier.get("F"))
    for known, problem, calls in (
        (earlier, Bowl(), 6),
        (by_hand, Bowl(), 6),
        (earlier, Bowl(n_ieq_constr=1), 10),
    ):
        result = minimize(problem, GA(10, sampling=UniformSampling(include=known)), FIRST, seed=2)
        assert problem.calls == result.algorithm.evaluator.n_eval == calls
        assert not set(result.pop) & set(known)
    told = UniformSampling(include=earlier).do(Problem(3, n_ieq_constr=1, xl=0, xu=1), 4)
    assert not told[0].evaluated
    with pytest.raises(ValueError, match="carries 1 objective values, but the problem has 2"):
        UniformSampling(include=earlier).do(Bowl(n_obj=2), 10)


@pytest.mark.parametrize("method", METHODS, ids=label)
class TestEveryMethod:
    def test_mixed_variables(self, method):
        variables = {
            "x": variable.Real(bounds=(0, 2)),
            "k": variable.Integer(bounds=(1, 9)),
            "on": variable.Binary(),
            "kind": variable.Choice(options=["a", "bb", "ccc"]),
        }
        objective = Counted(lambda x: bowl(x.values()))
        algorithm = MixedVariableGA(
            10, sampling=MethodSampling(method, include={"x": 1, "k": 2, "on": True, "kind": "a"})
        )
        result = minimize(
            Elementwise(objective, vars=variables),
            algorithm,
            ("n_gen", 2),
            seed=1,
            save_history=True,
        )
        first = result.history[0].pop.get("X")
        assert {tuple(map(type, x.values())) for x in first} == {(float, int, bool, str)}
        assert len(first) == 10
        assert result.algorithm.evaluator.n_eval > result.data["popinit"].n_eval

    def test_moead_on_a_grid_that_is_barely_or_not_large_enough(self, method):
        for high, count in ((3, 15), (2, 9)):
            algorithm = MOEAD(DIRECTIONS, n_neighbors=5, sampling=MethodSampling(method))
            with (
                pytest.warns(UserWarning, match="repeats")
                if count < 15
                else contextlib.nullcontext()
            ):
                X = minimize(Bowl(2, 2, xu=high, vtype=int), algorithm, FIRST, seed=1).pop.get("X")
            assert (len(X), distinct(X), X.dtype.kind) == (15, count, "i")

    def test_ask_and_tell(self, method):
        algorithm = GA(8, sampling=MethodSampling(method)).setup(Problem(3, xl=0, xu=1), seed=1)
        if method.evaluates:
            with pytest.raises(ValueError, match=r"ask and tell.*AskTell.*no objective: .*Latin"):
                algorithm.ask()
        else:
            assert [individual.evaluated for individual in algorithm.ask()] == [set()] * 8

    def test_checkpoints_and_seeds(self, method):
        def after(algorithm, generations):
            np.random.seed(0)  # which up to 0.6.1.5 is the algorithm's generator
            for _ in range(generations):
                algorithm.next()
            return algorithm.pop.get("X").tolist()

        algorithm = DE(8, sampling=MethodSampling(method)).setup(
            Bowl(), termination=("n_eval", 600), seed=1
        )
        for generations in (1, 2):
            checkpoint = pickle.loads(pickle.dumps(algorithm))
            assert after(checkpoint, generations) == after(algorithm, generations)


def test_the_runs_seed_decides_the_start():
    def first(seed):
        return (
            minimize(Bowl(), GA(5, sampling=UniformSampling()), FIRST, seed=seed)
            .pop.get("X")
            .tolist()
        )

    assert first(1) == first(1) != first(2)


def test_an_empty_population_is_refused():
    with pytest.raises(ValueError, match="population size must be an integer of at least 1, got 0"):
        minimize(Bowl(), GA(0, sampling=SequenceSampling()), FIRST)


def test_history_shares_one_report():
    result = minimize(Bowl(), GA(9, sampling=SequenceSampling()), ("n_gen", 3), save_history=True)
    assert all(past.data["popinit"] is result.data["popinit"] for past in result.history)
    assert copy.deepcopy(result.data)["popinit"].F.shape == (341, 1)

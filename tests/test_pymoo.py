import contextlib
import copy
import importlib
import inspect
import pickle
import pkgutil
from importlib.metadata import version
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import variable
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.initialization import Initialization
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.termination import TerminateIfAll
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.util.ref_dirs import get_reference_directions

import popinit_plugins as pp
import popinit_plugins.pymoo as plugins
from popinit_plugins.pymoo import (
    MethodSampling,
    OppositionSampling,
    SequenceInitialization,
    SequenceSampling,
    UniformSampling,
)
from tests.surfaces import METHODS, Counted, Elementwise, bowl, distinct, label

FIRST = ("n_gen", 1)
DIRECTIONS = get_reference_directions("uniform", 2, n_partitions=14)


class Bowl(Problem):
    """Vectorized, with an extra output, counting its calls."""

    def __init__(self, n_var=3, n_obj=1, **kwargs):
        super().__init__(n_var=n_var, n_obj=n_obj, **({"xl": 0, "xu": 1} | kwargs))
        self.calls = 0

    def _evaluate(self, X, out, *args, **kwargs):
        self.calls += len(X)
        out["F"] = np.column_stack([((X - c) ** 2).sum(axis=1) for c in (0.33, 0.8)[: self.n_obj]])
        out["total"] = X.sum(axis=1)
        if self.n_ieq_constr:
            out["G"] = 0.2 - X[:, 0]
        if self.n_eq_constr:
            out["H"] = X[:, 0] - 0.5


def all_algorithms():
    found = {}
    for package in ("moo", "soo.nonconvex"):
        path = importlib.import_module(f"pymoo.algorithms.{package}").__path__
        for module in pkgutil.iter_modules(path):
            with contextlib.suppress(Exception):  # needs a package that the tests do not install
                module = importlib.import_module(f"pymoo.algorithms.{package}.{module.name}")
                for name, cls in inspect.getmembers(module, inspect.isclass):
                    if issubclass(cls, Algorithm) and cls.__module__ == module.__name__:
                        found[name] = (cls, 2 if package == "moo" else 1)
    left_out = {"Optuna", "DIRECT"}  # these take no start
    left_out |= {"PINSGA2"} if version("pymoo") == "0.6.1.5" else set()  # cannot be constructed
    return {name: entry for name, entry in found.items() if name not in left_out}


ALGORITHMS = all_algorithms()
UNCOUNTED = ("MOPSO_CD", "RandomSearch")


def build(name, start):
    cls = ALGORITHMS[name][0]
    parameters = inspect.signature(cls.__init__).parameters
    offered = {
        "ref_dirs": DIRECTIONS,
        "ref_points": np.array([[0.1, 0.5]]),
        "pop_per_ref_point": 12,
        "n_neighbors": 5,
        "n_elites": 4,
        "n_mutants": 4,
        "n_offsprings": 30 if name in ("BRKGA", "ES", "SRES", "ISRES") else None,
    }
    options = {k: v for k, v in offered.items() if k in parameters and v is not None}
    if "CMAES" in name:  # crashes on any sampling= keyword
        algorithm = cls(**options)
        algorithm.initialization.sampling = start
        return algorithm
    return cls(sampling=start, **options)


@pytest.mark.parametrize(
    "start",
    [SequenceSampling(q=4), SequenceInitialization(q=4)],
    ids=["sampling", "initialization"],
)
@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_runs_and_counts_every_call(name, start):
    problem = Bowl(n_obj=ALGORITHMS[name][1], n_ieq_constr=int("SRES" in name))
    if name == "BGA":
        problem = Bowl(64, vtype=bool)
    uncounted = name in UNCOUNTED
    with pytest.warns(UserWarning, match=name) if uncounted else contextlib.nullcontext():
        result = minimize(problem, build(name, start), ("n_gen", 3), seed=1)
    assert np.isfinite(result.opt.get("F")).all()
    if uncounted:
        assert problem.calls > result.algorithm.evaluator.n_eval
    else:
        assert (
            problem.calls
            == result.algorithm.evaluator.n_eval
            >= result.data["popinit"].n_eval
            >= 65
        )


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name.startswith("GDE3")][1:])
@pytest.mark.parametrize("method", [pp.SequenceBased(), pp.SequenceBased(select="spread")])
def test_crowding_that_crashes_on_equal_objectives_is_given_none(name, method):
    result = minimize(get_problem("zdt1"), build(name, MethodSampling(method)), FIRST, seed=1)
    assert distinct(result.pop.get("F")) == len(result.pop) == 100


def test_the_algorithms_were_found():
    assert {"AGEMOEA", "CMAES", "DE", "KGB", "MOEAD", "NSGA3", "PSO"} <= set(ALGORITHMS)


def test_a_dynamic_algorithm_gets_fresh_members_mid_run():
    from pymoo.problems.dyn import TimeSimulation
    from pymoo.problems.dynamic.df import DF1

    sampling = SequenceSampling(q=2, include=np.random.default_rng(0).random((15, 3)))
    algorithm = ALGORITHMS["DNSGA2"][0](pop_size=16, sampling=sampling)
    with pytest.warns(UserWarning, match="outside the run's count"):
        result = minimize(
            DF1(n_var=3, taut=2), algorithm, ("n_gen", 5), callback=TimeSimulation(), seed=1
        )
    assert len(result.pop) == 16
    assert len(sampling(Bowl(), 0)) == 0


@pytest.mark.parametrize("name", sorted(set(plugins.__all__) - {"MethodSampling"}))
def test_each_plugin_is_pymoos_kind_and_shows_its_methods_parameters(name):
    cls = getattr(plugins, name)
    start = cls()
    assert isinstance(start, Initialization if name == "SequenceInitialization" else Sampling)
    method = getattr(start, "sampling", start).method
    assert method == type(method)()
    assert type(method).__name__.startswith(
        name.removesuffix("Sampling").removesuffix("Initialization")
    )
    own, shown = inspect.signature(type(method)).parameters, inspect.signature(cls).parameters
    assert list(shown) == [
        *own,
        "bounds",
        "include",
        "repair",
        "on_error",
        "progress",
        "rng",
        "log",
        "history",
        "retries",
    ]
    assert inspect.getdoc(type(method)) in cls.__doc__
    with pytest.raises(TypeError, match="incldue"):
        cls(incldue=[])
    problem = Bowl()
    result = minimize(problem, DE(10, sampling=pickle.loads(pickle.dumps(start))), ("n_gen", 2))
    assert problem.calls == result.algorithm.evaluator.n_eval


def test_opposition_costs_twice_the_population_and_keeps_extra_outputs():
    problem = Bowl()
    result = minimize(problem, GA(20, sampling=OppositionSampling()), FIRST, seed=1)
    assert problem.calls == result.algorithm.evaluator.n_eval == 40
    assert result.pop.get("total") == pytest.approx(result.pop.get("X").sum(axis=1))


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


class Tenths(Repair):
    def _do(self, problem, X, **kwargs):
        return X.round(1)


@pytest.mark.parametrize("assigned", [True, False])
def test_the_algorithms_repair_and_duplicate_test_apply_and_leave_no_gap(assigned):
    start, options = (
        SequenceInitialization(q=7),
        {"repair": Tenths(), "eliminate_duplicates": DefaultDuplicateElimination(0.15)},
    )
    algorithm = GA(20, **options, **({} if assigned else {"sampling": start}))
    if assigned:
        algorithm.initialization = start
    X, total = minimize(Bowl(), algorithm, FIRST, seed=1).pop.get("X", "total")
    assert len(X) == 20
    assert np.array_equal(X, X.round(1))
    assert total == pytest.approx(X.sum(axis=1))
    assert np.sort(np.linalg.norm(X[:, None] - X, axis=2))[:, 1].min() > 0.15


@pytest.mark.parametrize(
    ("termination", "cost"),
    [
        (("n_eval", 400), 96),
        (DefaultSingleObjectiveTermination(n_max_evals=400), 96),
        (TerminationCollection(get_termination("n_gen", 9), get_termination("n_eval", 400)), 96),
        (TerminateIfAll(get_termination("n_gen", 9), get_termination("n_eval", 400)), 341),
    ],
)
def test_the_budget_is_read_from_the_termination(termination, cost):
    algorithm = GA(10, sampling=SequenceSampling()).setup(Bowl(), termination=termination)
    algorithm.ask()
    assert algorithm.evaluator.n_eval == cost


def test_equality_constraints_rank_as_in_pymoo():
    pop = SequenceSampling().do(Bowl(n_eq_constr=1), 5, evaluator=Evaluator())
    assert all(individual.feas for individual in pop)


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
            with pytest.raises(ValueError, match=r"ask and tell.*no objective: Uniform, Latin"):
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


def test_types_and_regions_come_from_the_problem_and_from_bounds():
    assert UniformSampling().do(Bowl(12, vtype=bool), 16).get("X").dtype == bool
    X = (
        UniformSampling(bounds=[(2, 4)] * 3, include=[9, 9, 9])
        .do(Bowl(xu=9, vtype=int), 20)
        .get("X")
    )
    assert (X[0].tolist(), set(X[1:].ravel())) == ([9, 9, 9], {2, 3, 4})
    for unbounded in (Bowl(xl=None, xu=None), Bowl(xu=np.inf), Bowl(xu=np.array([1, None, 1]))):
        with pytest.raises(ValueError, match=r"variable \d.*Pass finite bounds="):
            UniformSampling().do(unbounded, 5)
        assert UniformSampling(bounds=[(0, 1)] * 3).do(unbounded, 5).get("X").max() <= 1
    for bounds, message in (
        ([(0, 2)] * 3, "within the problem's"),
        ([(0, 1)], "1 variables, but the problem has 3"),
        ({"y": (0, 1)}, "names 'y'"),
    ):
        with pytest.raises(ValueError, match=message):
            UniformSampling(bounds=bounds).do(Bowl(), 5)


def test_a_problem_that_declares_floats_gets_floats_for_a_mix_of_kinds():
    sampling = SequenceSampling(bounds=[pp.Integer(-4, 4, step=2), (-1, 1)])
    X = minimize(get_problem("rastrigin", n_var=2), GA(9, sampling=sampling), FIRST).pop.get("X")
    assert X.dtype == float
    assert set(X[:, 0]) <= {-4, -2, 0, 2, 4}


def test_permutations_are_recognised_by_the_crossover():
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    problem = Bowl(6, xu=5, vtype=int)
    X = minimize(problem, GA(20, sampling=UniformSampling(), **operators), ("n_gen", 2)).pop.get(
        "X"
    )
    assert (np.sort(X) == np.arange(6)).all()
    with pytest.raises(ValueError, match=r"SequenceBased\(\) has no meaning for permutations"):
        minimize(problem, GA(20, sampling=SequenceSampling(), **operators), FIRST)


def test_skipping_counts_every_call_of_a_vectorized_problem_and_of_a_runner():
    class Fragile(Bowl):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            if X[:, 0].max() > 0.8:
                raise RuntimeError

    algorithm, problem = GA(9, sampling=SequenceSampling(q=4, on_error="skip")), Fragile()
    result = minimize(problem, algorithm, FIRST)
    assert problem.calls == result.algorithm.evaluator.n_eval == 65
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


def test_an_empty_population_is_refused():
    with pytest.raises(ValueError, match="population size must be an integer of at least 1, got 0"):
        minimize(Bowl(), GA(0, sampling=SequenceSampling()), FIRST)


def test_history_shares_one_report():
    result = minimize(Bowl(), GA(9, sampling=SequenceSampling()), ("n_gen", 3), save_history=True)
    assert all(past.data["popinit"] is result.data["popinit"] for past in result.history)
    assert copy.deepcopy(result.data)["popinit"].F.shape == (341, 1)


def test_progress_follows_the_run(capfd):
    algorithm = GA(9, sampling=SequenceSampling(q=4))
    minimize(Bowl(), algorithm, FIRST, verbose=True)
    assert "65/65" in capfd.readouterr().err
    assert len(minimize(Bowl(), algorithm, ("n_gen", 2), progress=True).pop) == 9

"""Programs that run under the host alone also run under `SafeEvaluator` and `SafeMap`."""

import pickle
import random
import threading

import numpy as np
import pytest
from deap import algorithms, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap, opposition_population
from popinit_plugins.pymoo import OppositionSampling, SafeEvaluator
from tests.overnight.programs import (
    Individual,
    Simulator,
    deap_toolbox,
    random_individuals,
    run_script,
    sphere,
)
from tests.surfaces import CUBE, Elementwise, individual_class


def evolve(population, toolbox, generations):
    return algorithms.eaSimple(population, toolbox, 0.5, 0.5, generations, verbose=False)[0]


@pytest.mark.filterwarnings("ignore:constraints= holds only in the start")
def test_a_constraint_may_read_what_evaluate_set_and_the_log_resumes(tmp_path):
    def simulate(individual):
        individual.pressure = 40 * individual[0]
        return sphere(individual)

    def run(function):
        toolbox = deap_toolbox(function, SafeMap(log=tmp_path / "log"))
        random.seed(1)
        population = opposition_population(
            Individual, 10, bounds=CUBE, toolbox=toolbox, constraints=lambda x: 20 - x.pressure
        )
        assert all(individual[0] >= 0.5 for individual in population)
        return evolve(population, toolbox, 4)

    simulator = Simulator(simulate)
    assert run(simulator) == run(pytest.fail)
    report = pp.read_log(tmp_path / "log")
    assert report.n_eval == len(simulator.points)
    assert [extra["pressure"] for extra in report.extra] == (40 * report.X[:, 0]).tolist()


@pytest.mark.parametrize("lost_generations", [0, 2])
def test_deaps_checkpoint_recipe_goes_on_with_the_same_log(lost_generations, tmp_path):
    random.seed(1)
    expected = evolve(random_individuals(10), deap_toolbox(sphere, map), 7)

    first = Simulator()
    toolbox = deap_toolbox(first, SafeMap(log=tmp_path / "log"))
    random.seed(1)
    population = evolve(random_individuals(10), toolbox, 3)
    checkpoint = pickle.dumps((population, random.getstate()))
    evolve(population, toolbox, lost_generations)

    second = Simulator()
    toolbox = deap_toolbox(second, SafeMap(log=tmp_path / "log"))
    population, state = pickle.loads(checkpoint)
    random.setstate(state)
    assert evolve(population, toolbox, 4) == expected
    assert not set(first.points) & set(second.points)


class Stressed(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(n_var=2, xl=0, xu=1, **options)

    def _evaluate(self, x, out, *args, **kwargs):
        if x[0] > 0.7:
            raise RuntimeError("the mesh failed")
        out["F"] = sphere(x)
        out["stress"] = 2 * x


@pytest.mark.filterwarnings("ignore:.*failed to evaluate")
@pytest.mark.parametrize("start", [{}, {"sampling": OppositionSampling()}])
def test_a_member_that_failed_has_nan_for_its_other_outputs(start):
    algorithm = GA(20, evaluator=SafeEvaluator(on_error="skip", failure_value=50), **start)
    algorithm.setup(Stressed(), termination=("n_gen", 2), seed=1)
    for _ in range(2):
        members = algorithm.ask()
        members[0].X = np.array([0.9, 0.9])
        members[0].evaluated.clear()
        algorithm.evaluator.eval(algorithm.problem, members, algorithm=algorithm)
        X, F, stress = members.get("X", "F", "stress")
        expected = np.where(X[:, :1] > 0.7, np.nan, 2 * X)
        assert np.array_equal(stress, expected, equal_nan=True)
        assert (F[X[:, 0] > 0.7] == 50).all()
        algorithm.tell(members)


def test_roulette_gets_a_warning_and_works_with_a_failure_value():
    kind = individual_class((1.0,))

    def parents(**options):
        toolbox = deap_toolbox(lambda x: 1 + 1 / bool(x[0]), SafeMap(on_error="skip", **options))
        toolbox.register("select", tools.selRoulette)
        population = [kind([float(k)]) for k in range(20)]
        for individual, values in zip(population, toolbox.map(toolbox.evaluate, population)):  # noqa: B905
            individual.fitness.values = values
        assert (toolbox.map.n_eval, toolbox.map.n_failed) == (20, 1)
        random.seed(1)
        return {individual[0] for individual in toolbox.select(population, 20)}

    with pytest.warns(UserWarning, match="selRoulette.*failure_value"):
        parents()
    assert len(parents(failure_value=0)) > 8
    with pytest.warns(UserWarning, match="better than most real values"):
        parents(failure_value=1e3)


def test_adaptive_epsilon_gets_a_warning_unless_it_has_a_failure_value():
    def run(**options):
        problem = Elementwise(
            lambda x: 1 / 0 if x[1] > 0.8 else sphere(x), lambda x: 0.5 - x[0], n_var=2, xl=0, xu=1
        )
        inner = GA(20, evaluator=SafeEvaluator(on_error="skip", **options))
        return minimize(problem, AdaptiveEpsilonConstraintHandling(inner), ("n_gen", 15), seed=1)

    with pytest.warns(UserWarning, match="scale.*failure_value"):
        run()
    assert run(failure_value=3).F < 0.05


def test_the_omni_optimizer_gets_a_warning_unless_it_has_a_failure_value():
    omni = pytest.importorskip("pymoo.algorithms.moo.omni")

    def run(**options):
        problem = Elementwise(
            lambda x: 1 / 0 if x[1] > 0.8 else [x[0], 1 - x[0] + x[1]], n_var=2, n_obj=2, xl=0, xu=1
        )
        algorithm = omni.OmniOptimizer(20, evaluator=SafeEvaluator(on_error="skip", **options))
        return minimize(problem, algorithm, ("n_gen", 5), seed=1)

    with pytest.warns(UserWarning, match="scale.*failure_value"):
        run()
    assert run(failure_value=3).F.max() < 2


def test_a_failure_value_of_the_wrong_length_is_refused_before_any_evaluation():
    problem = Elementwise(pytest.fail, n_var=2, n_obj=2, xl=0, xu=1)
    with pytest.raises(ValueError, match="each of the 2 objectives"):
        minimize(problem, NSGA2(8, evaluator=SafeEvaluator(failure_value=[1, 2, 3])), ("n_gen", 1))


class HoldsALock(Stressed):
    def __init__(self):
        super().__init__(exclude_from_serialization=["lock"])
        self.lock = threading.Lock()

    def _evaluate(self, x, out, *args, **kwargs):
        with self.lock:
            out["F"] = sphere(x)


def test_what_is_excluded_from_serialization_is_named_as_the_cause():
    with SafeEvaluator(workers=2) as evaluator, pytest.raises(TypeError) as caught:
        minimize(HoldsALock(), GA(4, evaluator=evaluator), ("n_gen", 1))
    assert "exclude_from_serialization" in " ".join(caught.value.__notes__)


def test_none_from_evaluate_is_a_failure():
    safe_map = SafeMap(on_error="skip")
    scores = safe_map(lambda x: None if x[0] else (1.0,), [Individual([0]), Individual([1])])
    assert (scores, safe_map.n_failed) == ([(1.0,), (1e100,)], 1)


BEGINNING = """
        import multiprocessing, operator, random, sys
        from concurrent.futures import ProcessPoolExecutor
        from deap import base, creator, gp
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import ElementwiseProblem
        from pymoo.optimize import minimize
        from popinit_plugins.deap import SafeMap
        from popinit_plugins.pymoo import SafeEvaluator

        creator.create("Cost", base.Fitness, weights=(-1.0,))
        creator.create("Tree", gp.PrimitiveTree, fitness=creator.Cost)

        class Bowl(ElementwiseProblem):
            def __init__(self):
                super().__init__(n_var=2, xl=0, xu=1)

            def _evaluate(self, x, out, *args, **kwargs):
                out["F"] = simulate(x)

        def best(seed=1, **options):
            algorithm = GA(3, evaluator=SafeEvaluator(**options))
            return float(minimize(Bowl(), algorithm, ("n_gen", 1), seed=seed).F[0])
"""


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_a_scripts_workers_behave_as_those_of_a_pool(start_method, tmp_path):
    program = """
        primitives = gp.PrimitiveSet("main", 1)
        primitives.addPrimitive(operator.add, 2)
        toolbox = base.Toolbox()
        toolbox.register("compile", gp.compile, pset=primitives)
        toolbox.register("map", SafeMap(workers=2))

        def evaluate(tree):
            return (toolbox.compile(tree)(3),)

        def load(value):
            global TABLE
            TABLE = value

        TABLE = None

        def square(value):
            return value * value

        def simulate(x):
            if TABLE is not None:
                return TABLE
            with multiprocessing.Pool(1) as pool:
                return sum(pool.map(square, [1, 2]))

        if __name__ == "__main__":
            multiprocessing.set_start_method(sys.argv[1])
            tree = creator.Tree.from_string("add(ARG0, ARG0)", primitives)
            print(*toolbox.map(evaluate, [tree])[0])
            with ProcessPoolExecutor(1, initializer=load, initargs=(7,)) as executor:
                print(best(workers=executor))
            if sys.argv[1] == "fork":
                print(best(timeout=60))
    """
    printed = run_script(tmp_path, BEGINNING + program, start_method).split()
    assert printed == ["6.0", "7.0", "5.0"][: len(printed)]
    assert len(printed) == (3 if start_method == "fork" else 2)


def test_seeds_side_by_side_may_each_have_a_timeout(tmp_path):
    program = """
        import joblib

        def simulate(x):
            return x.sum()

        def with_timeout(seed):
            return best(seed, timeout=60)

        if __name__ == "__main__":
            expected = [best(1), best(2)]
            with multiprocessing.Pool(2) as pool:
                print(pool.map(with_timeout, [1, 2]) == expected)
            with ProcessPoolExecutor(2) as executor:
                print(list(executor.map(with_timeout, [1, 2])) == expected)
            print(joblib.Parallel(2)(map(joblib.delayed(with_timeout), [1, 2])) == expected)
    """
    assert run_script(tmp_path, BEGINNING + program).split() == ["True"] * 3


def test_a_missing_guard_is_named(tmp_path):
    program = """
        multiprocessing.set_start_method("spawn", force=True)

        def simulate(x):
            return 0

        try:
            best(workers=1, on_error="skip")
        except Exception as error:
            if __name__ != "__main__":
                raise
            print(error, *getattr(error, "__notes__", ()))
    """
    assert 'if __name__ == "__main__"' in run_script(tmp_path, BEGINNING + program)

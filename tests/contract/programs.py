"""Whole programs in the styles of pymoo's and DEAP's tutorials. Each takes the start to use.

A program reports each point that it evaluates to ``seen``. With ``start=None`` it uses the host's
own. Beside it stands a test of whether a point is among the values that it is meant to work on.
"""

import array
import random
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import cloudpickle
import numpy as np
from deap import algorithms, base, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core import variable
from pymoo.core.duplicate import ElementwiseDuplicateElimination
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.termination import TerminateIfAny
from pymoo.operators.crossover.nox import NoCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.termination import get_termination
from pymoo.termination.default import DefaultSingleObjectiveTermination

import popinit_plugins as pp
from popinit_plugins.deap import method_population
from popinit_plugins.pymoo import MethodSampling
from tests.surfaces import Elementwise, bowl, individual_class

N, LIMIT = 10, 300
PROGRAMS = {}


def program(belongs, most=LIMIT + N - 1):
    def register(function):
        PROGRAMS[function.__name__] = function, belongs, most
        return function

    return register


def in_box(x):
    return all(0 <= v <= 1 for v in x)


def whole(x):
    return all(isinstance(v, (int, np.integer)) and 0 <= v <= 20 for v in x)


def bits(x):
    return all(isinstance(v, (bool, np.bool_)) for v in x)


def ordering(x):
    return whole(x) and sorted(x) == list(range(7))


class Seeing(Elementwise):
    def __init__(self, seen, n_var=4, **keywords):
        def function(x):
            values = list(x.values() if isinstance(x, dict) else x)
            seen(values)
            return 1 + bowl(values)

        super().__init__(function, **({"n_var": n_var, "xl": 0, "xu": 1} | keywords))


def sampling(start, own=None, **options):
    chosen = own if start is None else MethodSampling(start, **options)
    return {} if chosen is None else {"sampling": chosen}


def solve(problem, algorithm, termination=("n_eval", LIMIT)):
    return minimize(problem, algorithm, termination, seed=1)


@program(whole)
def rounding_operators(start, seen):
    rounded = {"vtype": float, "repair": RoundingRepair()}
    operators = {"crossover": SBX(**rounded), "mutation": PM(**rounded)}
    solve(Seeing(seen, xu=20), GA(N, **operators, **sampling(start, rnd.IntegerRandomSampling())))


@program(whole)
def rounding_as_the_algorithms_repair(start, seen):
    solve(Seeing(seen, xu=20), GA(N, repair=RoundingRepair(), **sampling(start)))


@program(bits)
def bit_flips_on_declared_integers(start, seen):
    operators = {"crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
    own = rnd.BinaryRandomSampling()
    solve(Seeing(seen, 14, vtype=int), GA(N, **operators, **sampling(start, own)))


class ThreeOf(Repair):
    def _do(self, problem, X, **kwargs):
        return np.argsort(np.argsort(~X.astype(bool), axis=1, kind="stable"), axis=1) < 3


@program(lambda x: bits(x) and sum(x) == 3)
def subset_by_repair(start, seen):
    operators = {
        "crossover": TwoPointCrossover(),
        "mutation": BitflipMutation(),
        "repair": ThreeOf(),
    }
    problem = Seeing(seen, 14, xl=None, xu=None)
    solve(problem, GA(N, **operators, **sampling(start, rnd.BinaryRandomSampling())))


class Swap(Mutation):
    def _do(self, problem, X, random_state=None, **kwargs):
        return random_state.permuted(X, axis=1)


@program(lambda x: bits(x) and sum(x) == 3)
def subset_by_operators_of_its_own(start, seen):
    own = np.array([np.roll(np.arange(14) < 3, k) for k in range(N)])
    algorithm = GA(N, crossover=NoCrossover(), mutation=Swap(), **sampling(start, own))
    solve(Seeing(seen, 14, xl=None, xu=None), algorithm)


@program(ordering)
def order_crossover(start, seen):
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    own = rnd.PermutationRandomSampling()
    solve(Seeing(seen, 7, xu=6), GA(N, **operators, **sampling(start, own)))


@program(ordering)
def inversion_alone(start, seen):
    operators = {"crossover": NoCrossover(), "mutation": InversionMutation()}
    own = rnd.PermutationRandomSampling()
    solve(Seeing(seen, 7, xu=6), GA(N, **operators, **sampling(start, own)))


@program(lambda x: 0 <= x[0] <= 2 and whole(x[1:2]) and bits(x[2:3]) and x[3] in ("a", "bb"))
def mixed_variables(start, seen):
    kinds = [variable.Real(bounds=(0, 2)), variable.Integer(bounds=(0, 20)), variable.Binary()]
    variables = dict(zip("abcd", [*kinds, variable.Choice(options=["a", "bb"])], strict=True))
    problem = Seeing(lambda x: None, -1, xl=None, xu=None, vars=variables)
    problem.function = lambda x: seen([x[k] for k in "abcd"]) or bowl(x.values())
    solve(problem, MixedVariableGA(N, **sampling(start)))


class SumToOne(Repair):
    def _do(self, problem, X, **kwargs):
        return X / X.sum(axis=1, keepdims=True)


@program(lambda x: abs(sum(x) - 1) < 1e-9)
def weights_that_sum_to_one(start, seen):
    solve(Seeing(seen), GA(N, repair=SumToOne(), **sampling(start)))


class FirstIsWhole(Repair):
    def _do(self, problem, X, **kwargs):
        return np.column_stack([X[:, 0].round(), X[:, 1:]])


@program(lambda x: x[0] % 1 == 0)
def a_repair_on_the_mutation(start, seen):
    own = FirstIsWhole()._do(None, np.random.default_rng(0).uniform(0, 9, (N, 4)))
    solve(Seeing(seen, xu=9), GA(N, mutation=PM(repair=FirstIsWhole()), **sampling(start, own)))


def constrained(seen):
    return Seeing(seen, constraints=lambda x: 0.5 - x[0])


@program(in_box)
def constraints_as_a_penalty(start, seen):
    solve(ConstraintsAsPenalty(constrained(seen), 10.0), DE(N, **sampling(start)))


@program(in_box)
def constraints_as_an_objective(start, seen):
    solve(ConstraintsAsObjective(constrained(seen)), NSGA2(N, **sampling(start)))


@program(in_box, most=1.25 * LIMIT)
def epsilon_constraints(start, seen):
    algorithm = AdaptiveEpsilonConstraintHandling(DE(N, **sampling(start)))
    solve(constrained(seen), algorithm, ("n_gen", LIMIT // N))


class Near(ElementwiseDuplicateElimination):
    def is_equal(self, a, b):
        return bool(np.abs(a.X - b.X).max() < 0.01)


@program(in_box)
def duplicates_of_its_own(start, seen):
    solve(Seeing(seen), GA(N, eliminate_duplicates=Near(), **sampling(start)))


@program(in_box, most=1.25 * LIMIT)
def ended_by_generations(start, seen):
    solve(Seeing(seen), GA(N, **sampling(start)), ("n_gen", LIMIT // N))


@program(in_box)
def ended_by_a_default_termination(start, seen):
    solve(
        Seeing(seen), GA(N, **sampling(start)), DefaultSingleObjectiveTermination(n_max_evals=LIMIT)
    )


@program(in_box)
def ended_by_time_or_target_or_evaluations(start, seen):
    ends = [("time", "00:10:00"), ("fmin", 1.01), ("n_eval", LIMIT)]
    solve(
        Seeing(seen), GA(N, **sampling(start)), TerminateIfAny(*(get_termination(*e) for e in ends))
    )


SEEN = []


@program(in_box)
def checkpointed_each_generation(start, seen):
    algorithm = GA(N, **sampling(start)).setup(Seeing(note), termination=("n_eval", LIMIT), seed=1)
    while algorithm.has_next():
        algorithm = cloudpickle.loads(cloudpickle.dumps(algorithm))
        algorithm.next()
    while SEEN:
        seen(SEEN.pop())


def note(x):
    SEEN.append(x)


@program(in_box)
def ask_and_tell_with_the_problem(start, seen):
    algorithm = GA(N, **sampling(start)).setup(
        problem := Seeing(seen), termination=("n_eval", LIMIT)
    )
    while algorithm.has_next():
        algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))


@program(in_box)
def a_starmap_runner(start, seen):
    with ThreadPool(2) as pool:
        runner = StarmapParallelization(pool.starmap)
        solve(Seeing(seen, elementwise_runner=runner), GA(N, **sampling(start)))


def evolve(start, seen, cls, bounds, genes, mate, mutate, *, mapper=map, wrap=lambda f: f):
    """DEAP's eaSimple, from ``genes()`` or from the start, until it has made LIMIT evaluations."""
    toolbox = base.Toolbox()
    toolbox.register("evaluate", wrap(lambda x: seen(list(x)) or (bowl(x),)))
    toolbox.register("map", mapper)
    toolbox.register("mate", mate)
    toolbox.register("mutate", *mutate[:1], **mutate[1])
    toolbox.register("select", tools.selTournament, tournsize=3)
    random.seed(1)
    pop, spent = [cls(genes()) for _ in range(N)], 0
    if start is not None:
        pop = method_population(cls, N, start, bounds=bounds, toolbox=toolbox, run_budget=LIMIT)
        spent = pop.report.n_eval
    hall = tools.HallOfFame(1, similar=np.array_equal)
    while spent < LIMIT - N:
        pop, log = algorithms.eaSimple(pop, toolbox, 0.5, 0.9, 1, halloffame=hall, verbose=False)
        spent += sum(log.select("nevals"))


LIST, ARRAY = individual_class(), individual_class(kind=array.array, typecode="b")
POLYNOMIAL = tools.mutPolynomialBounded, {"eta": 20, "low": 0, "up": 1, "indpb": 0.5}
REALS = [(0, 1)] * 4, lambda: [random.random() for _ in range(4)], tools.cxTwoPoint, POLYNOMIAL


@program(lambda x: set(x) <= {0, 1})
def deap_bits_in_an_array(start, seen):
    flip = tools.mutFlipBit, {"indpb": 0.1}
    genes = [pp.Binary()] * 14, lambda: random.choices([0, 1], k=14)
    evolve(start, seen, ARRAY, *genes, tools.cxTwoPoint, flip)


@program(whole)
def deap_integers(start, seen):
    redraw = tools.mutUniformInt, {"low": 0, "up": 20, "indpb": 0.3}
    genes = [pp.Integer(0, 20)] * 4, lambda: random.choices(range(21), k=4)
    evolve(start, seen, LIST, *genes, tools.cxOnePoint, redraw)


@program(ordering)
def deap_tour(start, seen):
    shuffle = tools.mutShuffleIndexes, {"indpb": 0.2}
    genes = pp.Permutation(7), lambda: random.sample(range(7), 7)
    evolve(start, seen, LIST, *genes, tools.cxPartialyMatched, shuffle)


@program(in_box)
def deap_penalty_decorator(start, seen):
    evolve(start, seen, LIST, *REALS, wrap=tools.DeltaPenalty(lambda x: x[0] < 0.8, 1e6))


@program(in_box)
def deap_thread_pool(start, seen):
    with ThreadPoolExecutor(2) as pool:
        evolve(start, seen, LIST, *REALS, mapper=pool.map)


@program(in_box)
def deap_batch_evaluate(start, seen):
    def batch(evaluate):
        return lambda individuals: list(map(evaluate, individuals))

    evolve(start, seen, LIST, *REALS, mapper=lambda f, individuals: f(individuals), wrap=batch)

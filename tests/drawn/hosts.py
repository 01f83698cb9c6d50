"""Running a drawn program in its host, as a user would write it."""

import contextlib
import inspect
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from deap import algorithms, base
from deap.tools import selNSGA2
from pymoo.core.individual import Individual
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap, method_population, refined_population
from popinit_plugins.pymoo import MethodSampling, RefinedSampling, RulesRepair, SafeEvaluator
from popinit_plugins.study import compare
from tests.drawn.encodings import ENCODINGS
from tests.drawn.program import DEAP_LOOPS, OWN, REFINED
from tests.drawn.simulation import SimulationError, label_of
from tests.pymoo.problems import ALGORITHMS
from tests.surfaces import individual_class

class_for = cache(individual_class)


@dataclass
class Ended:
    """What a user can see at the end of a program."""

    members: list
    """The point, the objective values and the label of each. What it lacks is None."""
    n_eval: int
    n_logged: int
    report: object
    generation: int = 0
    """By how much the host may pass its limit."""


def run(program, simulation, log):
    with contextlib.ExitStack() as stack:
        options = {"log": log if program.log else None, "retries": program.retries}
        if program.fault == "errors":
            options["on_error"] = "skip"
        if program.workers == "threads":
            options["workers"] = stack.enter_context(ThreadPoolExecutor(2))
        elif program.workers == "processes":
            options["workers"] = 2
        if program.calls_per_worker:
            options["calls_per_worker"] = program.calls_per_worker

        host = _in_pymoo
        if program.host in DEAP_LOOPS:
            host = _in_deap
        elif not program.has_generations:
            host = _without_a_host
        if program.in_a_study and host is not _in_pymoo:
            return _in_a_study(program, simulation, host)
        return host(program, simulation, options, stack)


def known_points(program, count, seed):
    """Return valid designs that the user knows, drawn without moving the program's generator."""
    encoding = ENCODINGS[program.members]
    state = random.getstate()
    random.seed(seed)
    points = [encoding.draw() for _ in range(10 * count)]
    random.setstate(state)
    points = [encoding.base(x) for x in points]
    if program.rules:
        points = [x for x in points if encoding.keeps_the_rule(encoding.features(x))]
    return points[:count]


def _known(program, as_point, as_scored):
    """Return the options that bring what the user knows."""
    known = {}
    if program.include is not None:
        make = as_point if program.include == "points" else as_scored
        known["include"] = list(map(make, known_points(program, 2, program.include)))
    if program.history:
        known["history"] = list(map(as_scored, known_points(program, 12, "history")))
    if program.related:
        known["related"] = [_stale(as_scored(x)) for x in known_points(program, 12, "related")]
    return known


def _stale(individual):
    """Give an individual the scores of another problem, which would beat any true ones."""
    if hasattr(individual, "fitness"):
        fitness = individual.fitness
        fitness.values = tuple(np.add(fitness.values, 1000 * np.sign(fitness.weights)))
    else:
        individual.F = individual.F - 1000
    return individual


def _as_pymoo_point(program, x):
    if program.members == "named":
        return dict(zip(ENCODINGS["named"].bounds, x, strict=True))
    return np.array(x)


def _known_in_pymoo(program, simulation):
    def scored(x):
        features = simulation.features(x)
        individual = Individual(X=_as_pymoo_point(program, x))
        individual.F = np.array(simulation.true_values(features))
        individual.G = np.array([simulation.constraint(x)] * program.constrained)
        individual.evaluated.update("FGH")
        return individual

    return _known(program, lambda x: _as_pymoo_point(program, x), scored)


class Simulated(ElementwiseProblem):
    def __init__(self, simulation):
        program = simulation.program
        declaration = ENCODINGS[program.members].declaration()
        super().__init__(n_obj=program.n_obj, n_ieq_constr=int(program.constrained), **declaration)
        self.simulation = simulation

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.simulation(x)
        if self.n_ieq_constr:
            out["G"] = self.simulation.constraint(x)
        if self.simulation.program.has_other_outputs:
            out["label"] = label_of(self.simulation.features(x))


def _algorithm(program, start):
    encoding = ENCODINGS[program.members]
    cls = MixedVariableGA if program.host == "MixedVariableGA" else ALGORITHMS[program.host][0]
    n = program.n
    offered = {
        "ref_dirs": get_reference_directions("uniform", 2, n_partitions=n - 1),
        "ref_points": np.array([[1.2, 1.4]]),
        "pop_per_ref_point": n - 2,
        "n_neighbors": 4,
        "n_elites": 2,
        "n_mutants": 2,
        "elite_size": 3,
        "n_points_per_iteration": n,
    }
    parameters = inspect.signature(cls.__init__).parameters
    keywords = {name: value for name, value in offered.items() if name in parameters}
    if program.host == "BRKGA":
        keywords["n_offsprings"] = n - 4
    elif program.host in ("ES", "SRES", "ISRES"):
        keywords |= {"n_offsprings": 2 * n, "rule": 0.5}
    elif program.host in ("NelderMead", "PatternSearch") or "CMAES" in program.host:
        keywords["n_sample_points"] = n
    elif not {"ref_dirs", "pop_per_ref_point", "n_points_per_iteration"} & set(keywords):
        keywords["pop_size"] = n
    keywords |= encoding.operators()
    if program.rules:
        keywords["repair"] = RulesRepair(encoding.rule)

    if "CMAES" not in program.host:
        return cls(sampling=start, **keywords)
    # These hand any keyword that they do not know to pycma.
    algorithm = cls()
    algorithm.n_sample_points = n
    algorithm.initialization.sampling = start
    if program.rules:
        algorithm.repair = keywords["repair"]
    return algorithm


def _in_pymoo(program, simulation, options, stack):
    start = ENCODINGS[program.members].sampling()
    known = _known_in_pymoo(program, simulation)
    if program.start == REFINED:
        start = RefinedSampling(start, **known)
    elif program.start != OWN:
        start = MethodSampling(program.start, **known)
    algorithm = _algorithm(program, start)
    if program.in_a_study:
        return _study(program, Simulated(simulation), algorithm, start)

    if program.is_looked_after:
        algorithm.evaluator = stack.enter_context(SafeEvaluator(**options))
    np.random.seed(program.seed)
    result = minimize(
        Simulated(simulation), algorithm, ("n_eval", program.limit), seed=program.seed
    )
    evaluator = result.algorithm.evaluator
    members = [(each.X, each.F, each.get("label")) for each in [*result.pop, *result.algorithm.opt]]
    n_logged = getattr(evaluator, "n_logged", 0)
    # An evolution strategy has two offspring for each member. Each may be retried.
    generation = 2 * program.n * (1 + program.retries)
    return Ended(members, evaluator.n_eval, n_logged, result.data.get("popinit"), generation)


def _study(program, problem, optimizer, start):
    result = compare(problem, optimizer, [start], budget=program.limit, runs=1, seed=program.seed)
    (only_run,) = result.runs
    if only_run.get("error"):
        raise RuntimeError(only_run["error"])
    return Ended([], only_run["n_eval"], 0, None)


def _in_a_study(program, simulation, host):
    """Run the program as a study's callable, which evaluates through its trial."""

    def optimizer(trial):
        class ThroughTheTrial(type(simulation)):
            def __call__(self, member):
                point = member if isinstance(member, dict) else list(member)
                return trial.evaluate(point).tolist()

        with contextlib.ExitStack() as stack:
            host(program, ThroughTheTrial(program, simulation.calls_file), {}, stack)

    if ENCODINGS[program.members].bounds is None:  # a study's problem must be a pymoo problem
        return run(replace(program, in_a_study=False), simulation, None)
    return _study(program, Simulated(simulation), optimizer, None)


def _toolbox(program, simulation):
    encoding = ENCODINGS[program.members]
    # The last objective of several is maximised.
    signs = (1, -1, -1)[: program.n_obj]
    cls = class_for(tuple(-float(sign) for sign in signs), encoding.base)

    def evaluate(individual):
        values = simulation(individual)
        if program.has_other_outputs:
            individual.label = label_of(simulation.features(individual))
        return tuple(np.multiply(signs, values).tolist())

    rules = pp.Rules(encoding.bounds, encoding.rule) if program.rules else lambda x: x
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    toolbox.register("individual", lambda: rules(cls(encoding.draw())))
    toolbox.register("mate", lambda a, b: tuple(map(rules, encoding.mate(a, b))))
    toolbox.register("mutate", lambda x: tuple(map(rules, encoding.mutate(x))))
    toolbox.register("select", selNSGA2)
    return toolbox, cls, signs


def _deap_start(program, simulation, toolbox, cls, signs):
    encoding = ENCODINGS[program.members]

    def scored(x):
        individual = cls(x)
        values = simulation.true_values(simulation.features(x))
        individual.fitness.values = tuple(np.multiply(signs, values))
        return individual

    keywords = _known(program, lambda x: x, scored)
    keywords |= {"toolbox": toolbox, "run_budget": program.limit}
    if program.constrained and not program.is_looked_after:
        keywords["constraints"] = simulation.constraint
    if program.start == OWN:
        return [toolbox.individual() for _ in range(program.n)]
    if program.start == REFINED:
        return refined_population(toolbox.individual, program.n, **keywords)
    if program.rules:
        keywords["repair"] = pp.Rules(encoding.bounds, encoding.rule)
    return method_population(cls, program.n, program.start, bounds=encoding.bounds, **keywords)


def _in_deap(program, simulation, options, stack):
    toolbox, cls, signs = _toolbox(program, simulation)
    safe_map = None
    if program.is_looked_after:
        constraints = simulation.constraint if program.constrained else None
        safe_map = stack.enter_context(SafeMap(constraints=constraints, **options))
        toolbox.register("map", safe_map)
    random.seed(program.seed)
    pop = _deap_start(program, simulation, toolbox, cls, signs)
    report = getattr(pop, "report", None)

    n_eval = 0 if report is None else report.n_eval
    loop = getattr(algorithms, program.host)
    sizes = (program.n, program.n) if program.host == "eaMuPlusLambda" else ()
    while n_eval < program.limit:
        pop, logbook = loop(pop, toolbox, *sizes, 0.4, 0.6, ngen=1, verbose=False)
        n_eval = n_eval + sum(logbook.select("nevals")) if safe_map is None else safe_map.n_eval

    members = []
    for each in pop:
        values = np.multiply(signs, each.fitness.values) if each.fitness.valid else None
        if safe_map is not None and program.constrained and simulation.constraint(each) > 0:
            assert values is None or values.min() > 1e50, "an infeasible member must rank last"
            values = None
        # A failure leaves an offspring with its parent's label.
        has_failed = simulation.fails_at(simulation.features(each))
        members.append((each, values, None if has_failed else getattr(each, "label", None)))
    n_logged = 0 if safe_map is None else safe_map.n_logged
    return Ended(members, n_eval, n_logged, report, program.n * (1 + program.retries))


def _without_a_host(program, simulation, options, stack):
    encoding = ENCODINGS[program.members]
    arguments = (program.start, encoding.bounds, program.n)
    keywords = _known_in_pymoo(program, simulation)
    keywords |= {"run_budget": program.limit, "rng": program.seed}
    if program.rules:
        keywords["repair"] = pp.Rules(encoding.bounds, encoding.rule)
    constraints = simulation.constraint if program.constrained else None

    if program.host == "initialize":
        keywords |= {"objective": simulation, "constraints": constraints}
        start = pp.initialize(*arguments, **keywords, **options)
    else:
        steps = pp.AskTell(*arguments, **keywords, log=options.get("log"))
        while (X := steps.ask()) is not None:
            for x in X[::-1]:
                steps.tell(_told(simulation, x), constraints and constraints(x), X=[x])
        start = steps.start
    F = [None] * len(start.X) if start.F is None else start.F.reshape(len(start.X), -1)
    members = [(x, values, None) for x, values in zip(start.X, F, strict=True)]
    return Ended(members, start.n_eval, start.report.n_logged, start.report)


def _told(simulation, x):
    try:
        return simulation(x)
    except SimulationError:
        return np.nan

"""Record all that can be seen of many runs, to show that a rewrite changed nothing.

    python -m tests.compatibility.trace before.json    # on the commit before the rewrite
    python -m tests.compatibility.trace after.json before.json

The second call prints the cases that differ. A trace has the points, the order of calls, the
reports, the logs, the warnings and the errors. Its last digits depend on the processor, so both
calls must run on one machine, and no trace is kept in the repository.
"""

import contextlib
import itertools
import json
import multiprocessing.pool
import os
import pickle
import random
import re
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from deap import algorithms, tools
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap, method_population
from popinit_plugins.pymoo import MethodSampling, SafeEvaluator
from popinit_plugins.study import compare, probe, shifted
from tests import surfaces
from tests.surfaces import SURFACES, Elementwise, bowl, plain

from . import program, whole_runs

LOG = Path("log.jsonl")
BOX = [(-2, 3)] * 3
SWEEPS = [pp.Sweep(model=False), pp.Sweep(40, batch=4)]
FEW_METHODS = [*SWEEPS, pp.SequenceGroups(2), pp.Opposition(), pp.HillClimbing(2), pp.Latin()]
ALL_METHODS = [*program.METHODS, *whole_runs.METHODS, *SWEEPS, pp.SequenceGroups()]
SPACES = {
    "box": BOX,
    "one": [(0, 1)],
    "fixed": [(0, 1), (2, 2), (-1, 1)],
    "wide": [(-1, 4)] * 12,
    "mixed": program.MIXED,
    "few": [pp.Integer(0, 2), pp.Binary()],
    "order": pp.Permutation(6),
}
Individual = surfaces.individual_class((-1.0, 1.0))


class Simulation:
    """Notes its calls. It fails in part of the box, and Ctrl-C comes at the call ``stop_at``."""

    def __init__(self, fault=None, stop_at=None, n_obj=1):
        self.fault = fault
        self.stop_at = stop_at
        self.n_obj = n_obj
        self.calls = []

    def __call__(self, x):
        point = [float(value) for value in x]
        self.calls.append(point)
        if len(self.calls) == self.stop_at:
            raise KeyboardInterrupt
        is_bad = point[0] > 1.5
        is_first_try = self.calls.count(point) == 1
        if self.fault == "always" or (is_bad and self.fault == "raises"):
            raise RuntimeError("no mesh")
        if is_bad and self.fault == "once" and is_first_try:
            raise RuntimeError("no licence")
        if is_bad and self.fault == "nan":
            return [np.nan] * self.n_obj
        return [bowl(x), point[0] - point[-1]][: self.n_obj]


def described(report):
    arrays = (report.X, report.F, report.G, report.mean)
    return [str(report), *(None if array is None else array.tolist() for array in arrays)]


def observed(run, simulation=None, *, in_order=True):
    """All that one call shows."""
    seen = {}
    random.seed(5)
    np.random.seed(5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            seen["result"] = run()
        except (Exception, KeyboardInterrupt) as error:
            notes = getattr(error, "__notes__", [])
            seen["error"] = [repr(error), [note for note in notes if "In the worker" not in note]]
            if hasattr(error, "report"):
                seen["report"] = described(error.report)
    seen["warnings"] = [str(w.message) for w in caught if w.category is UserWarning]
    seen["generators"] = [random.random(), np.random.random()]
    arrange = list if in_order else sorted
    if simulation is not None:
        seen["calls"] = arrange(simulation.calls)
    if LOG.exists():
        seen["log"] = arrange(LOG.read_text().splitlines())
    return seen


def start(surface, method, simulation, bounds=BOX, n=8, in_order=True, **options):
    def run():
        made = surface(method, bounds, n, simulation, n_obj=simulation.n_obj, **options)
        return [made.X, made.F, described(made.report)]

    return observed(run, simulation, in_order=in_order)


def limit(x):
    return x[1] - 1


def jitter(x):
    x[0] = round(x[0]) * 0.5 + 0.1 * random.random()


def earlier():
    return pp.initialize(pp.Simplex(), BOX, 6, objective=bowl, rng=9)


OPTIONS = {
    "plain": (None, {}),
    "raises": ("raises", {}),
    "nan": ("nan", {}),
    "skip": ("raises", {"on_error": "skip"}),
    "all fail": ("always", {"on_error": "skip", "run_budget": 90}),
    "retries": ("once", {"retries": 1, "run_budget": 70}),
    "skip and retries": ("raises", {"retries": 2, "on_error": "skip", "run_budget": 60}),
    "constraints": ("nan", {"constraints": limit, "retries": 1}),
    "repair": (None, {"repair": jitter, "include": [[0.4, 0, 1], [2, 2, 2]]}),
    "history": (None, {"history": earlier().report, "include": earlier().X[:2]}),
    "tight": (None, {"run_budget": 17}),
}


def methods_and_spaces():
    for method, (name, bounds) in itertools.product(ALL_METHODS, SPACES.items()):
        for n, n_obj, budget in ((1, 1, 900), (9, 2, 120), (22, 1, 400), (7, 1, 30)):
            simulation = Simulation("nan" if n == 22 else None, n_obj=n_obj)
            run = partial(start, plain, method, simulation, bounds, n, run_budget=budget)
            yield f"{method.label}, {name}, n={n}", run


def interrupted(surface, method, fault, options):
    """Unbroken; then stopped, resumed, repeated, and resumed from logs that were changed."""
    call = partial(start, surface, method, log=LOG, **options)
    steps = [start(surface, method, Simulation(fault), **options)]
    for stop_at in (3, 11, None, None):
        steps.append(call(Simulation(fault, stop_at)))
    lines = LOG.read_text().splitlines(keepends=True) if LOG.exists() else []
    unfinished = [line for line in lines if '"finished"' not in line]
    moved = [line.replace('"x": [0.', '"x": [0.0', 1) for line in unfinished]
    for changed in (lines[:6] + lines[7:], unfinished[:6] + unfinished[7:], moved[:14]):
        LOG.write_text("".join(changed))
        steps.append(call(Simulation(fault)))
    for changes in ({"run_budget": 200}, {"run_budget": 20}, {"seed": 2}, {"seed": None}):
        steps.append(call(Simulation(), **changes))
    steps.append(observed(lambda: described(pp.read_log(LOG))))
    return steps


def starts_with_options():
    for surface, method, name in itertools.product(SURFACES, FEW_METHODS, OPTIONS):
        run = partial(interrupted, surface, method, *OPTIONS[name])
        yield f"{surface.__name__}, {method.label}, {name}", run


def own_map(function, items):
    return [function(item) for item in items]


@contextlib.contextmanager
def runner(name):
    if name == "own map":
        yield {"map": own_map}
    elif name == "pool":
        with multiprocessing.pool.ThreadPool(1) as pool:
            yield {"map": pool.map}
    elif name in ("executor's map", "executor"):
        with ThreadPoolExecutor(1) as executor:
            yield {"workers": executor} if name == "executor" else {"map": executor.map}
    else:
        yield {"serial": {}, "processes": {"workers": 2}, "timeout": {"timeout": 60}}[name]


def through(name, surface, method, fault, options):
    steps = []
    for log in (None, LOG, LOG):
        with runner(name) as way:
            call = partial(start, surface, method, log=log, in_order=name != "processes")
            steps.append(call(Simulation(fault), **way, **options))
    return steps


def vectorized(method, fault, options):
    simulation = Simulation(fault)

    def objective(X):
        return [simulation(x) for x in X]

    def run():
        made = pp.initialize(method, BOX, 8, objective=objective, vectorized=True, rng=1, **options)
        return [made.X.tolist(), described(made.report)]

    return [observed(run, simulation), observed(run, simulation)]


def runners():
    methods = [SWEEPS[0], pp.Opposition()]
    for method, option in itertools.product(methods, ("plain", "skip", "skip and retries", "nan")):
        for surface, name in itertools.product(SURFACES, ("own map", "pool", "executor's map")):
            run = partial(through, name, surface, method, *OPTIONS[option])
            yield f"{name}, {surface.__name__}, {method.label}, {option}", run
        for name in ("executor", "processes", "timeout"):
            run = partial(through, name, plain, method, *OPTIONS[option])
            yield f"{name}, {method.label}, {option}", run
    for method, option in itertools.product(methods, ("raises", "skip", "retries", "nan")):
        fault, options = OPTIONS[option]
        for name, more in (("serial", {}), ("own map", {"map": own_map}), ("log", {"log": LOG})):
            run = partial(vectorized, method, fault, options | more)
            yield f"vectorized, {name}, {method.label}, {option}", run


def pymoo_run(method, simulation, generations, options):
    problem = Elementwise(simulation, limit, n_var=3, n_obj=2, xl=-2, xu=3)
    sampling = {} if method is None else {"sampling": MethodSampling(method)}
    with SafeEvaluator(**options) as evaluator:
        algorithm = NSGA2(8, evaluator=evaluator, **sampling)
        result = minimize(problem, algorithm, ("n_gen", generations), seed=1)
    counts = result.algorithm.evaluator
    members = [array.tolist() for array in result.pop.get("X", "F", "G")]
    return [members, counts.n_eval, counts.n_failed, counts.n_logged]


def deap_run(method, simulation, generations, options):
    toolbox = surfaces.toolbox_for(simulation)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.3, indpb=0.5)
    toolbox.register("select", tools.selTournament, tournsize=2)
    with SafeMap(**options) as safe:
        toolbox.register("map", safe)
        if method is None:
            pop = [Individual(random.uniform(-2, 3) for _ in BOX) for _ in range(8)]
        else:
            pop = method_population(Individual, 8, method, bounds=BOX, toolbox=toolbox)
        algorithms.eaSimple(pop, toolbox, 0.6, 0.5, generations, verbose=False)
    members = [[list(member), member.fitness.values] for member in pop]
    return [members, safe.n_eval, safe.n_failed, safe.n_logged]


def whole_run(host, method, name, fault, options):
    steps = []
    in_this_thread = name == "serial"
    for log, generations, stop_at in ((None, 4, None), (LOG, 4, 5), (LOG, 4, 22), (LOG, 6, None)):
        simulation = Simulation(fault, stop_at if in_this_thread else None, n_obj=2)
        with runner(name) as way:
            run = partial(host, method, simulation, generations, options | way | {"log": log})
            steps.append(observed(run, simulation, in_order=name != "processes"))
    mended = Simulation(n_obj=2)
    run = partial(host, method, mended, 6, options | {"log": LOG})
    return [*steps, observed(run, mended, in_order=name != "processes")]


def whole_runs_():
    faults = {
        "plain": (None, {}),
        "nan": ("nan", {"retries": 1}),
        "raises": ("raises", {}),
        "skip": ("raises", {"on_error": "skip"}),
        "retries": ("once", {"retries": 1}),
        "all fail": ("always", {"on_error": "skip"}),
    }
    starts = [None, SWEEPS[1], pp.Opposition(), pp.Latin()]
    for host, method, option in itertools.product((pymoo_run, deap_run), starts, faults):
        is_repeatable = option in ("plain", "nan", "skip")
        for name in ("serial", "executor", "processes") if is_repeatable else ("serial",):
            run = partial(whole_run, host, method, name, *faults[option])
            yield f"{host.__name__}, {method and method.label}, {name}, {option}", run


def ask_and_tell(method, log, habit):
    asked = []
    simulation = Simulation("nan")

    def run():
        steps = pp.AskTell(method, BOX, 6, rng=1, log=log, run_budget=80)
        while (X := steps.ask()) is not None:
            asked.append(X.tolist())
            if habit == "in order":
                steps.tell([simulation(x) for x in X])
                continue
            steps.tell(simulation(X[-1]), X=X[-1])
            if habit == "pickled":
                steps = pickle.loads(pickle.dumps(steps))
            if habit == "changed" and log and len(asked) == 2:
                steps = pp.AskTell(method, BOX, 6, rng=1, log=log, include=[1, 1, 1])
        return [asked, steps.start.X.tolist(), described(steps.start.report)]

    return observed(run, simulation)


def asking():
    habits = ("in order", "one at a time", "pickled", "changed")
    methods = [pp.Sweep(24, batch=4, model=False), pp.Opposition(), pp.Latin()]
    for method, log, habit in itertools.product(methods, (None, LOG), habits):
        yield f"AskTell, {method.label}, {log}, {habit}", partial(ask_and_tell, method, log, habit)


def studies():
    def study(problems, optimizer, **options):
        methods = [None, pp.Simplex(), pp.SequenceGroups(2)]
        result = compare(problems, optimizer, methods, budget=60, runs=6, journal=LOG, **options)
        return [str(result), result.runs, result.summary, result.ranks]

    def limited(method, termination):
        directions = np.array([[k / 7, 1 - k / 7] for k in range(8)])
        algorithm = MOEAD(directions, sampling=MethodSampling(method))
        if termination[0] == "fmin":
            algorithm = NSGA2(8, sampling=MethodSampling(method))
        problem = get_problem("sphere" if termination[0] == "fmin" else "zdt1", n_var=4)
        result = minimize(problem, algorithm, termination, seed=1)
        return [result.pop.get("X").tolist(), described(result.data["popinit"])]

    sphere = get_problem("sphere", n_var=3)
    single = [shifted(sphere, seed) for seed in range(5)]
    fronts = [get_problem("bnh"), shifted(get_problem("zdt1", n_var=3))]
    runs = {
        "one objective": partial(study, single, NSGA2(8), target=0.01),
        "fronts": partial(study, fronts, NSGA2(8), judge="population"),
        "probe": lambda: str(probe(get_problem("bnh"), 4)),
        "probe, mixed": lambda: str(probe(bowl, 3, bounds=program.MIXED)),
    }
    for method in (SWEEPS[0], pp.SequenceGroups(4)):
        for termination in (("fmin", 0.05), ("n_gen", 3), ("n_eval", 120)):
            runs[f"{method.label}, {termination}"] = partial(limited, method, termination)
    for name, run in runs.items():
        yield name, partial(observed, run)


def cases():
    for group in (methods_and_spaces, starts_with_options, runners, whole_runs_, asking, studies):
        yield from group()


def trace(pattern=""):
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, run in cases():
            if re.search(pattern, name):
                LOG.unlink(missing_ok=True)
                text = json.dumps(run(), indent=0, default=repr)
                found[name] = text.replace(folder, "").splitlines()
    return found


def without_accidents(traces):
    """Take out what differs from run to run: durations, folders and the numbers of lines."""
    accidents = re.compile(r'seconds[\\": ]+[\d.e-]+|File [\\"]+.*?, line \d+')
    return {name: [accidents.sub("", line) for line in lines] for name, lines in traces.items()}


def print_differences(before, after):
    before = without_accidents(before)
    after = without_accidents(after)
    differing = [name for name in after if before.get(name) != after[name]]
    for name in differing:
        pairs = itertools.zip_longest(before.get(name, ()), after[name])
        old, new = next(pair for pair in pairs if pair[0] != pair[1])
        print(f"{name}\n  before: {old!s:.300}\n  after:  {new!s:.300}")
    print(f"{len(differing)} of {len(after)} cases differ")


if __name__ == "__main__":
    traces = trace(os.environ.get("POPINIT_CASES", ""))
    Path(sys.argv[1]).write_text(json.dumps(traces))
    if len(sys.argv) > 2:
        print_differences(json.loads(Path(sys.argv[2]).read_text()), traces)

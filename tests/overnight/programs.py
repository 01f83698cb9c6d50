"""Small programs in both hosts, and simulators that misbehave."""

import math
import random
import sys
import textwrap
import time

import numpy as np
from deap import algorithms, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from popinit_plugins.deap import SafeMap, method_population
from popinit_plugins.pymoo import MethodSampling, SafeEvaluator
from tests.project.shell import run
from tests.surfaces import CUBE, Elementwise, individual_class, toolbox_for

Individual = individual_class()


def sphere(x):
    # From Python 3.12, sum() rounds otherwise for its own floats than for NumPy's.
    return math.fsum((value - 0.3) ** 2 for value in x)


class Simulator:
    """Counts its calls, and raises ``error`` in those from ``down_from`` on."""

    def __init__(self, function=sphere, down_from=math.inf, error=None):
        self.function = function
        self.down_from = down_from
        self.error = error or OSError("no licence")
        self.points = []

    def __call__(self, x):
        self.points.append(tuple(x))
        if len(self.points) >= self.down_from:
            raise type(self.error)(*self.error.args)
        return self.function(x)


def run_pymoo(function, method=None, generations=10, **options):
    """Return the last members, and the evaluator."""
    evaluator = SafeEvaluator(**options)
    start = {} if method is None else {"sampling": MethodSampling(method)}
    problem = Elementwise(function, n_var=4, xl=0, xu=1)
    with evaluator:
        result = minimize(
            problem, GA(20, evaluator=evaluator, **start), ("n_gen", generations), seed=1
        )
    return result.pop.get("X").tolist(), result.algorithm.evaluator


def deap_toolbox(function, mapper):
    toolbox = toolbox_for(function)
    toolbox.register("map", mapper)
    toolbox.register("mate", tools.cxBlend, alpha=0.2)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.1, indpb=1)
    toolbox.register("select", tools.selTournament, tournsize=2)
    return toolbox


def random_individuals(n, kind=Individual):
    return [kind(random.random() for _ in CUBE) for _ in range(n)]


def run_deap(function, method=None, generations=10, **options):
    """Return the last members, and the map."""
    with SafeMap(**options) as safe_map:
        toolbox = deap_toolbox(function, safe_map)
        random.seed(1)
        if method is None:
            population = random_individuals(20)
        else:
            population = method_population(
                Individual, 20, method=method, bounds=CUBE, toolbox=toolbox
            )
        last, _ = algorithms.eaSimple(population, toolbox, 0.5, 1, generations - 1, verbose=False)
    return np.array(last).tolist(), safe_map


def run_script(folder, text, *arguments):
    """Run a program in a process of its own, and return what it printed."""
    script = folder / "program.py"
    script.write_text(textwrap.dedent(text))
    return run(sys.executable, script, *map(str, arguments), cwd=folder)


def wait_until(condition):
    """Wait for another process. How long that takes depends on how busy the machine is."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)

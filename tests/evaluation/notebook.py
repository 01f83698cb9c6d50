"""A program that changes its model between batches, as a notebook does. It prints what differs.

It takes a start method, and "pool" or "executor". The test runs it as a script, and as a cell that
no worker can import.
"""

import functools  # noqa: F401 - the cases use it
import multiprocessing
import os
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from deap import base, creator, tools  # noqa: F401

from popinit_plugins.deap import SafeMap

creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.Cost)

# Each case defines `evaluate`, with a value that is 1 when the script is imported.
CASES = {
    "a keyword-only default": "def evaluate(x, *, load={}): return (load,)",
    "an array default": "def evaluate(x, loads=np.full(2000, {})): return (loads[999],)",
    "a set": "def evaluate(x): return (float(1 in {{{}, 7, 9}}),)",
    "a penalty": "@tools.DeltaPenalty(lambda x: False, {})\ndef evaluate(x): return (0,)",
    "a closure": "evaluate = (lambda load: lambda x: (load,))({})",
    "a list in a class": "class Model: loads = [{}]\ndef evaluate(x): return (Model.loads[0],)",
    "a cached helper": "@functools.cache\ndef load(): return {}\ndef evaluate(x): return (load(),)",
}
LOAD = 1
LOADS = {"wind": [1]}


class Material:
    _stiffness = (1,)


def scaled(x):
    return (scaled.factor,)


scaled.factor = 1


def of_a_global(x):
    return (LOAD * LOADS["wind"][0],)


def of_a_class(x):
    return (Material()._stiffness[0],)


def of_the_environment(x):
    return (float(os.environ.get("POPINIT_TEST_LOAD", 1)),)


class Solver:
    def __init__(self):
        self.lock = threading.Lock()
        self.load = 1


SOLVER = Solver()


def of_a_solver(x):
    return (SOLVER.load,)


CHANGES = {
    "a global": (of_a_global, "LOAD = {}"),
    "inside a global": (of_a_global, "LOADS['wind'][0] = {}"),
    "a private class attribute": (of_a_class, "Material._stiffness = ({},)"),
    "an attribute of a function": (scaled, "scaled.factor = {}"),
    "the environment": (of_the_environment, "os.environ['POPINIT_TEST_LOAD'] = '{}'"),
    "what cannot be pickled": (of_a_solver, "SOLVER.load = {}"),
}


def compare(name, safe_map, function):
    individuals = [creator.Individual([k]) for k in range(4)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        in_workers = safe_map(function, individuals)
    if any("SOLVER" in str(each.message) for each in caught):
        print("told of", name)
    elif in_workers != [tuple(np.array(function(each), float)) for each in individuals]:
        print("STALE:", name)


def main(start_method, kind):
    multiprocessing.set_start_method(start_method)
    workers = ProcessPoolExecutor(1) if kind == "executor" else 1
    with SafeMap(workers=workers) as safe_map:
        for name, (function, statement) in CHANGES.items():
            if kind == "executor" and name == "the environment":
                continue  # an executor's workers may be on other machines
            for value in (2, 3)[: 1 if name == "what cannot be pickled" else 2]:
                exec(statement.format(value), globals())
                if "-c" not in sys.argv[0] or name != "what cannot be pickled":
                    compare(name, safe_map, function)
    with SafeMap(workers=workers) as safe_map:
        for name, cell in CASES.items():
            for value in (1, 2):
                exec(cell.format(value), globals())
                compare(name, safe_map, globals()["evaluate"])
    print("done")


if __name__ == "__main__":
    main(*sys.argv[1:])

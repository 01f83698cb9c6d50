"""A problem and the algorithms that the adapter's tests share."""

import contextlib
import importlib
import inspect
import pkgutil
from importlib.metadata import version

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.util.ref_dirs import get_reference_directions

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

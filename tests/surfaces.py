"""The methods under test, and one way to run any of them on each of the three surfaces."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from deap import base, creator
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem

import popinit_plugins as pp
from popinit_plugins.deap import method_population
from popinit_plugins.pymoo import MethodSampling

# A new method joins the promise suite by being listed here.
METHODS = [
    pp.Sweep(model=False),
    pp.Sweep(48, batch=8),  # short, and so on the model
    pp.SequenceBased(),
    pp.SequenceBased(q=3, select="regions"),
    pp.SequenceBased(select="spread"),
    pp.SequenceGroups(),
    pp.AdaptiveRandom(),
    pp.Centered(),
    pp.DoubleDiagonal(),
    *map(pp.Opposition, ["plain", "quasi", "reflected", "generalized", "centroid", "best"]),
    pp.Opposition(base=pp.DoubleDiagonal()),
    pp.Simplex(),
    pp.Simplex(elite=0.3),
    pp.Interpolation(),
    pp.SmartSampling(),
    pp.HillClimbing(),
    pp.Centroid(),
    *map(pp.Chaotic, ["logistic", "tent", "sine", "circle", "gauss"]),
    pp.Orthogonal(),
    pp.Orthogonal(select="spread"),
    pp.UniformDesign(),
    pp.Density(),
    pp.Uniform(),
    pp.Latin(),
    pp.Sobol(),
    pp.Halton(),
]
GUIDED = [method for method in METHODS if method.evaluates]


def label(value):
    return getattr(value, "label", None) or getattr(value, "__name__", None)


def bowl(x):
    """An objective for values of any type and size."""
    numbers = [
        np.arcsinh(float(v)) if isinstance(v, (int, float, np.number, np.bool_)) else len(str(v))
        for v in x
    ]
    return float(sum((i + 1) * (v - 0.3) ** 2 for i, v in enumerate(numbers)))


class Counted:
    def __init__(self, function=bowl):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(tuple(x))
        return self.function(x)


class Elementwise(ElementwiseProblem):
    def __init__(self, function, constraints=None, **kwargs):
        super().__init__(n_ieq_constr=int(constraints is not None), **kwargs)
        self.function, self.constraints = function, constraints

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.function(x)
        if self.constraints:
            out["G"] = self.constraints(x)


def individual_class(weights=(-1.0,), kind=list, **attributes):
    name = f"Class{len(vars(creator))}"
    creator.create(name + "Fitness", base.Fitness, weights=weights)
    creator.create(name, kind, fitness=getattr(creator, name + "Fitness"), **attributes)
    return getattr(creator, name)


def _as_tuple(function, x):
    return tuple(np.atleast_1d(function(x)))


def toolbox_for(function):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", _as_tuple, function)
    return toolbox


@dataclass
class Made:
    X: list
    F: list
    """A tuple for each member, empty if it has no score."""
    report: Any
    raw: Any


def plain(method, bounds, n, function=bowl, *, n_obj=1, seed=1, **options):
    start = pp.initialize(method, bounds, n, objective=function, rng=seed, **options)
    F = [()] * n if start.F is None else [tuple(np.atleast_1d(f)) for f in start.F]
    return Made(start.X.tolist(), F, start.report, start)


def in_pymoo(method, bounds, n, function=bowl, *, n_obj=1, seed=1, **options):
    constraints, budget = options.pop("constraints", None), options.pop("run_budget", None)
    declared = {}
    if mapper := options.pop("map", None):
        declared["elementwise_runner"] = lambda f, X: list(mapper(f, X))
    if runner := options.pop("runner", None):
        declared["elementwise_runner"] = runner
    n_var = bounds.size if isinstance(bounds, pp.Permutation) else len(bounds)
    if isinstance(bounds, list) and all(isinstance(pair, tuple) for pair in bounds):
        declared["xl"], declared["xu"] = map(np.array, zip(*bounds, strict=True))
        bounds = None
    problem = Elementwise(function, constraints, n_var=n_var, n_obj=n_obj, **declared)
    sampling = MethodSampling(method, bounds=bounds, **options)
    algorithm = NSGA2(pop_size=n, sampling=sampling, eliminate_duplicates=False)
    algorithm.setup(problem, termination=("n_eval", budget) if budget else ("n_gen", 1), seed=seed)
    pop = algorithm.ask()
    assert algorithm.evaluator.n_eval == algorithm.data["popinit"].n_eval
    return Made(
        [i.X.tolist() for i in pop], [tuple(i.F) for i in pop], algorithm.data["popinit"], pop
    )


_CLASSES = {k: individual_class((-1.0,) * k) for k in (1, 2)}


def in_deap(method, bounds, n, function=bowl, *, n_obj=1, seed=1, **options):
    toolbox = toolbox_for(function)
    toolbox.register("map", options.pop("map", map))
    toolbox.register(
        "population", method_population, _CLASSES[n_obj], method=method, bounds=bounds,
        toolbox=toolbox, rng=seed, **options,
    )  # fmt: skip
    pop = toolbox.population(n=n)
    return Made([list(i) for i in pop], [i.fitness.values for i in pop], pop.report, pop)


SURFACES = [plain, in_pymoo, in_deap]


def distinct(rows):
    return len({tuple(row) for row in rows})


def points(method, d, n, seed=1, bounds=None, **options):
    return pp.initialize(method, bounds or [(0, 1)] * d, n, rng=seed, **options).X


CUBE = [(0, 1)] * 4
every_surface = pytest.mark.parametrize("surface", SURFACES, ids=label)
every_method = pytest.mark.parametrize("method", METHODS, ids=label)
guided_methods = pytest.mark.parametrize("method", GUIDED, ids=label)

# For each parameter of a method, a value that is not its default.
OTHER_VALUES = {
    "low": 0.1,
    "high": 0.3,
    "budget": 77,
    "batch": 4,
    "model": False,
    "rounds": 2,
    "steps": 2,
    "q": 2,
    "select": "spread",
    "n_groups": 3,
    "shift": 0.25,
    "k": 7,
    "fraction": 0.3,
    "base": pp.Latin(),
    "levels": 5,
    "elite": 0.5,
    "spread": 0.3,
    "fresh": 0.5,
}


def other_arguments(method):
    kind = {"kind": "quasi" if method is pp.Opposition else "tent"}
    return {name: (OTHER_VALUES | kind)[name] for name in inspect.signature(method).parameters}

"""A program written against 0.1.0. Each release's folder has its results, in results.json.

Sweep's points may change between releases, so only what it promises is recorded of it.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
from deap import base, creator
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
import popinit_plugins.deap as deap_plugins
import popinit_plugins.pymoo as pymoo_plugins
from popinit_plugins.study import compare, probe, shifted

creator.create("PinnedFitness", base.Fitness, weights=(1.0,))
creator.create("Pinned", list, fitness=creator.PinnedFitness)

NOT_RECORDED = ("method", "sweep", "around", "refined")
"""Plugins that need arguments, or whose points may change."""

BOX = [(-2, 3)] * 4
MIXED = [pp.Real(0.01, 10, True), pp.Integer(0, 20, 2), pp.Binary(), pp.Choice([1, 5, 2])]
METHODS = [
    pp.SequenceBased(),
    pp.SequenceBased(3, "regions"),
    pp.SequenceBased(select="spread"),
    pp.SequenceGroups(4, 3, 0.01),
    pp.AdaptiveRandom(4),
    pp.Centered(0.4),
    pp.Centroid(2),
    pp.DoubleDiagonal(),
    *map(pp.Opposition, ["plain", "quasi", "reflected", "generalized", "centroid", "best"]),
    pp.Opposition("plain", pp.Latin()),
    pp.Simplex(),
    pp.Chaotic("tent"),
    pp.Orthogonal(),
    pp.Orthogonal(5, "spread"),
    pp.UniformDesign(),
    pp.Uniform(),
    pp.Latin(),
    pp.Sobol(),
    pp.Halton(),
]


@dataclass(frozen=True)
class Halfway(pp.Method):
    """Uses all that the manual of 0.1.0 offers the author of a method."""

    def evaluation_cap(self, space, n, run_budget):
        return min(run_budget, 3 * n)

    def points(self, space, n, rng, scorer):
        scorer.require(2 * n, self.label, "Use a smaller population.")
        assert (scorer.left, scorer.run_budget, scorer.n_eval) == (3 * n, 500, 0)
        assert len(space.discrete) == len(space.unordered) == len(space.counts) == space.d
        U = np.vstack([scorer.known, rng.random((n, space.d))])
        scores = scorer.score(U)
        pulled = (U + U[scores.ranking()[0]]) / 2
        more = scorer.score(pulled, "pulling")
        assert more.beats(scores).any()
        assert not more.failed.any()
        assert not more.violation.any()
        return np.vstack([U, pulled])[scorer.best(scores + more, n)]


class Fit(Problem):
    """Keeps its data in a list, of which the settings in a 0.1.0 journal say nothing."""

    def __init__(self, data):
        super().__init__(n_var=2, xl=0, xu=1)
        self.data_points = data

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = ((X - self.data_points) ** 2).sum(axis=1)


def bowl(x):
    return float(sum((i + 1) * (v - 0.3) ** 2 for i, v in enumerate(x)))


def digest(X):
    text = " ".join(f"{value + 0.0:.7f}" for value in np.array(X, float).ravel())
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def deap_population(factory=deap_plugins.simplex_population):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda x: (-bowl(x),))
    return factory(creator.Pinned, 8, bounds=BOX, toolbox=toolbox, rng=1)


def study(journal=None, **options):
    methods = [None, pp.Simplex(), pymoo_plugins.LatinSampling()]
    problems = [shifted(get_problem("sphere", n_var=3), 1), Fit([0.2, 0.4])]
    return compare(
        problems, DE(8), methods, budget=40, runs=2, target=0.1, journal=journal, **options
    )


def algorithms():
    """pymoo algorithms that are set up and have not begun."""
    starts = {
        "sequence": pymoo_plugins.SequenceSampling(2, include=[0.5] * 4, on_error="skip"),
        "groups": pymoo_plugins.SequenceInitialization(2, bounds=[pp.Real(0.1, 1, True)] * 4),
        "sweep": pymoo_plugins.SweepSampling(60),
    }
    problem = get_problem("zdt1", n_var=4)
    return {
        name: NSGA2(8, sampling=start).setup(problem, termination=("n_gen", 30), seed=1)
        for name, start in starts.items()
    }


def results():
    found = {}
    for method in METHODS:
        for name, bounds, options in (
            ("box", BOX, {}),
            ("short", BOX, {"run_budget": 300, "include": [0, 0, 1, 1]}),
            ("mixed", MIXED, {"constraints": lambda x: x[1] - 9}),
            ("skip", BOX, {"on_error": "skip", "repair": lambda x: x.round(1)}),
        ):
            start = pp.initialize(method, bounds, 12, objective=bowl, rng=3, **options)
            found[f"{method.label} {name}"] = [digest(start.X), start.n_eval]
    start = pp.initialize(Halfway(), BOX, 6, objective=bowl, run_budget=500, rng=1)
    found["own method"] = [digest(start.X), digest(start.F), str(start.report)]
    start = pp.initialize(pp.Sweep(200), BOX, 6, objective=bowl, rng=1)
    found["Sweep"] = [start.X.shape[0], start.n_eval <= 200, bool(start.F.min() < 1e-3)]

    for name in deap_plugins.__all__:
        if name.endswith("_population") and not name.startswith(NOT_RECORDED):
            pop = deap_population(getattr(deap_plugins, name))
            found[name] = [digest(pop), pop.report.n_eval]
    for name in pymoo_plugins.__all__:
        is_start = name.endswith(("Sampling", "Initialization"))
        if is_start and not name.lower().startswith(NOT_RECORDED):
            for end in (("n_gen", 3), ("n_eval", 200)):
                algorithm = DE(8, sampling=getattr(pymoo_plugins, name)(rng=1))
                result = minimize(get_problem("sphere", n_var=4), algorithm, end, save_history=True)
                first = result.history[0].pop.get("X")
                found[f"{name} {end[0]}"] = [digest(np.sort(first, 0)), str(result.data["popinit"])]
    found["pool"] = digest(pp.sequence_pool(MIXED, q=3))
    found["probe"] = digest(probe(bowl, 3, bounds=BOX).F)
    return found

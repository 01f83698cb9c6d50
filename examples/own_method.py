"""A method of your own, in both hosts."""

from dataclasses import dataclass

import numpy as np
from deap import base, benchmarks, creator
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from popinit_plugins import Method
from popinit_plugins.deap import method_population
from popinit_plugins.pymoo import MethodSampling


@dataclass(frozen=True)
class Halfway(Method):
    """Uniform points, and the points part of the way from each to the best; keep the best n."""

    pull: float = 0.5

    def points(self, space, n, rng, scorer):
        scorer.require(2 * n, self.label, "Use a smaller population.")
        U = rng.random((n, space.d))
        scores = scorer.score(U)
        best = U[scores.ranking()[0]]
        pulled = U + self.pull * (best - U)
        scores += scorer.score(pulled)  # this appends the new rows
        return np.vstack([U, pulled])[scorer.best(scores, n)]


algorithm = GA(pop_size=20, sampling=MethodSampling(Halfway()))
result = minimize(get_problem("sphere"), algorithm, ("n_gen", 10), seed=1)
print("pymoo:", result.data["popinit"], "- best:", result.F[0])

creator.create("Error", base.Fitness, weights=(-1.0,))
creator.create("Point", list, fitness=creator.Error)
toolbox = base.Toolbox()
toolbox.register("evaluate", benchmarks.sphere)
population = method_population(creator.Point, 20, Halfway(), bounds=[(-5, 5)] * 10, toolbox=toolbox)
print("DEAP:", population.report, "- best:", population[0].fitness.values[0])

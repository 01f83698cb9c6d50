"""Place exactly 6 depots at 40 possible sites: in pymoo and in DEAP."""

import random

import numpy as np
from deap import algorithms, base, creator, tools
from pymoo.algorithms.soo.nonconvex.ga import BGA
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import cdist

from popinit_plugins import Binary, Rules
from popinit_plugins.deap import latin_population
from popinit_plugins.pymoo import LatinSampling, RulesRepair

rng = np.random.default_rng(1)
sites = rng.random((40, 2))
customers = rng.random((200, 2))
six = LinearConstraint(np.ones(40), 6, 6)


def distance(chosen):
    """Return the mean distance from a customer to the nearest depot."""
    depots = sites[np.flatnonzero(chosen)]
    return cdist(customers, depots).min(axis=1).mean()


algorithm = BGA(pop_size=16, sampling=LatinSampling(), repair=RulesRepair(six))
problem = FunctionalProblem(40, distance, xl=0, xu=1)
res = minimize(problem, algorithm, ("n_gen", 10), seed=1)
print("pymoo's best:", np.flatnonzero(res.X), res.F.round(3))

creator.create("Distance", base.Fitness, weights=(-1.0,))
creator.create("Depots", list, fitness=creator.Distance)
bounds = [Binary()] * 40
repair = Rules(bounds, six)


def keeping_rules(vary):
    """Return an operator that repairs its offspring, which DEAP does not do by itself."""

    def vary_and_repair(*parents, **options):
        offspring = vary(*parents, **options)
        return tuple(repair(child) for child in offspring)

    return vary_and_repair


toolbox = base.Toolbox()
toolbox.register("evaluate", lambda chosen: (distance(chosen),))
toolbox.register("mate", keeping_rules(tools.cxUniform), indpb=0.5)
toolbox.register("mutate", keeping_rules(tools.mutFlipBit), indpb=0.03)
toolbox.register("select", tools.selTournament, tournsize=3)
random.seed(1)
pop = latin_population(creator.Depots, 16, bounds=bounds, repair=repair)
algorithms.eaSimple(pop, toolbox, cxpb=0.7, mutpb=0.3, ngen=10, verbose=False)
(best,) = tools.selBest(pop, 1)
print("DEAP's best:", np.flatnonzero(best), round(distance(best), 3))

"""Twelve assets whose weights sum to 1, with at most 40% in one sector: in pymoo and in DEAP."""

import random

import numpy as np
from deap import algorithms, base, creator, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import LinearConstraint

from popinit_plugins import Rules
from popinit_plugins.deap import latin_population
from popinit_plugins.pymoo import LatinSampling, RulesRepair

means = np.linspace(0.02, 0.1, 12)
deviations = np.linspace(0.02, 0.3, 12)
returns = np.random.default_rng(1).normal(means, deviations, (500, 12))  # a row for each year

is_in_sector = np.repeat(np.eye(3), 4, axis=1)  # three sectors of four assets
rules = [LinearConstraint(np.ones(12), 1, 1), LinearConstraint(is_in_sector, ub=0.4)]


def risk(weights):
    """The mean loss in the worst twentieth of the years."""
    return -np.sort(returns @ weights)[:25].mean()


algorithm = GA(20, sampling=LatinSampling(), repair=RulesRepair(*rules))
problem = FunctionalProblem(12, risk, xl=0, xu=1)
res = minimize(problem, algorithm, ("n_gen", 20), seed=1)
print("pymoo's best:", res.X.round(2), res.F.round(4))

creator.create("Risk", base.Fitness, weights=(-1.0,))
creator.create("Portfolio", list, fitness=creator.Risk)
bounds = [(0, 1)] * 12
repair = Rules(bounds, *rules)


def keeping_rules(vary):
    """Return an operator that repairs its offspring, which DEAP does not do by itself."""

    def vary_and_repair(*parents, **options):
        offspring = vary(*parents, **options)
        return tuple(repair(child) for child in offspring)

    return vary_and_repair


toolbox = base.Toolbox()
toolbox.register("evaluate", lambda weights: (risk(weights),))
toolbox.register("mate", keeping_rules(tools.cxBlend), alpha=0.3)
toolbox.register("mutate", keeping_rules(tools.mutGaussian), mu=0, sigma=0.03, indpb=0.2)
toolbox.register("select", tools.selTournament, tournsize=3)
random.seed(1)
pop = latin_population(creator.Portfolio, 20, bounds=bounds, repair=repair)
algorithms.eaSimple(pop, toolbox, cxpb=0.7, mutpb=0.3, ngen=20, verbose=False)
(best,) = tools.selBest(pop, 1)
print("DEAP's best:", np.round(best, 2), round(risk(best), 4))

"""A DEAP genetic algorithm, started from the sequence pool."""

import random

from deap import algorithms, base, benchmarks, creator, tools

from popinit_plugins.deap import sequence_population

creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Genome", list, fitness=creator.FitnessMin)

toolbox = base.Toolbox()
toolbox.register("evaluate", benchmarks.schwefel)
toolbox.register("mate", tools.cxTwoPoint)
toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, low=-500, up=500, indpb=0.1)
toolbox.register("select", tools.selTournament, tournsize=3)
toolbox.register(
    "population", sequence_population, creator.Genome, bounds=[(-500, 500)] * 10, toolbox=toolbox
)

random.seed(1)
start = toolbox.population(n=100)
print(start.report)
population, log = algorithms.eaSimple(start, toolbox, cxpb=0.6, mutpb=0.3, ngen=30, verbose=False)

spent = start.report.n_eval + sum(log.select("nevals"))
(best,) = tools.selBest(population, 1)
print("best:", best.fitness.values[0], "after", spent, "evaluations")

"""DEAP's NSGA-II on ZDT1, started from the sequence pool."""

import random

from deap import algorithms, base, benchmarks, creator, tools

from popinit_plugins.deap import sequence_population

creator.create("TwoObjectives", base.Fitness, weights=(-1.0, -1.0))
creator.create("Solution", list, fitness=creator.TwoObjectives)

toolbox = base.Toolbox()
toolbox.register("evaluate", benchmarks.zdt1)
toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=20, low=0, up=1)
toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, low=0, up=1, indpb=1 / 30)
toolbox.register("select", tools.selNSGA2)
toolbox.register(
    "population", sequence_population, creator.Solution, bounds=[(0, 1)] * 30, toolbox=toolbox
)

random.seed(1)
start = toolbox.population(n=40)
print(start.report)
population, _ = algorithms.eaMuPlusLambda(
    start, toolbox, mu=40, lambda_=40, cxpb=0.6, mutpb=0.4, ngen=20, verbose=False
)

front = tools.sortNondominated(population, 40, first_front_only=True)[0]
print("best front:", len(front), "members")

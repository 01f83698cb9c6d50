"""DEAP individuals that carry more than genes: an ES strategy, a particle's speed."""

import random

from deap import algorithms, base, benchmarks, creator, tools

from popinit_plugins.deap import latin_population, sweep_population

BOUNDS = [(-5, 10)] * 5
creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Mutant", list, fitness=creator.Cost, strategy=None)
creator.create("Particle", list, fitness=creator.Cost, speed=None)


def mutant(genes):
    individual = creator.Mutant(genes)
    individual.strategy = [random.uniform(0.1, 1) for _ in genes]
    return individual


def particle(genes):
    individual = creator.Particle(genes)
    individual.speed = [random.uniform(-1, 1) for _ in genes]
    return individual


toolbox = base.Toolbox()
toolbox.register("evaluate", benchmarks.rosenbrock)
toolbox.register("mate", tools.cxESBlend, alpha=0.1)
toolbox.register("mutate", tools.mutESLogNormal, c=1.0, indpb=0.3)
toolbox.register("select", tools.selBest)
toolbox.register("population", sweep_population, mutant, bounds=BOUNDS, toolbox=toolbox)
toolbox.register("swarm", latin_population, particle, bounds=BOUNDS)

random.seed(1)
population = toolbox.population(n=10)
algorithms.eaMuPlusLambda(
    population, toolbox, mu=10, lambda_=40, cxpb=0.6, mutpb=0.3, ngen=10, verbose=False
)
print("best of the ES:", population[0].fitness.values[0])
print("a particle's speed:", toolbox.swarm(n=20)[0].speed)

"""Genetic programming in DEAP: find a formula for some data.

The only line that differs from a plain DEAP program is the registration of the population.
"""

import operator
import random
from functools import partial

from deap import algorithms, base, creator, gp, tools

from popinit_plugins.deap import refined_population

INPUTS = [x / 10 for x in range(-10, 11)]

primitives = gp.PrimitiveSet("formula", 1)
primitives.renameArguments(ARG0="x")
primitives.addPrimitive(operator.add, 2)
primitives.addPrimitive(operator.sub, 2)
primitives.addPrimitive(operator.mul, 2)
primitives.addEphemeralConstant("constant", partial(random.randint, -1, 1))


def squared_error(tree):
    formula = gp.compile(tree, primitives)
    errors = [formula(x) - (x**4 + x**3 + x**2 + x) for x in INPUTS]
    return (sum(error**2 for error in errors) / len(errors),)


creator.create("Error", base.Fitness, weights=(-1.0,))
creator.create("Tree", gp.PrimitiveTree, fitness=creator.Error)

toolbox = base.Toolbox()
toolbox.register("expression", gp.genHalfAndHalf, primitives, min_=1, max_=3)
toolbox.register("individual", tools.initIterate, creator.Tree, toolbox.expression)
toolbox.register("evaluate", squared_error)
toolbox.register("select", tools.selTournament, tournsize=3)
toolbox.register("mate", gp.cxOnePoint)
toolbox.register("subtree", gp.genFull, min_=0, max_=2)
toolbox.register("mutate", gp.mutUniform, expr=toolbox.subtree, pset=primitives)
for name in ("mate", "mutate"):
    toolbox.decorate(name, gp.staticLimit(operator.attrgetter("height"), 10))
toolbox.register(
    "population", refined_population, toolbox.individual, toolbox=toolbox, run_budget=1000
)

random.seed(1)
population = toolbox.population(n=50)
print(population.report)

best = tools.HallOfFame(1)
algorithms.eaSimple(
    population, toolbox, cxpb=0.5, mutpb=0.2, ngen=15, halloffame=best, verbose=False
)
print(f"best: {best[0]}, with a mean squared error of {best[0].fitness.values[0]:.3g}")

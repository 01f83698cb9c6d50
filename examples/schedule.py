"""Order jobs on one machine so that their weighted lateness is least, with DEAP."""

import random

import numpy as np
from deap import algorithms, base, creator, tools

from popinit_plugins import Permutation
from popinit_plugins.deap import sweep_population

rng = np.random.default_rng(0)
hours, weights, due = rng.integers(1, 20, 40), rng.integers(1, 10, 40), rng.integers(40, 300, 40)


def lateness(order):
    return (float(weights[order] @ (hours[order].cumsum() - due[order]).clip(0)),)


creator.create("Lateness", base.Fitness, weights=(-1.0,))
creator.create("Schedule", list, fitness=creator.Lateness)
toolbox = base.Toolbox()
toolbox.register("evaluate", lateness)
toolbox.register("mate", tools.cxPartialyMatched)
toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.03)
toolbox.register("select", tools.selTournament, tournsize=3)

random.seed(1)
by_due_date = due.argsort().tolist()
options = {"toolbox": toolbox, "include": by_due_date, "run_budget": 3000}
start = sweep_population(creator.Schedule, 50, bounds=Permutation(40), **options)
print(start.report)

hall = tools.HallOfFame(1)
algorithms.eaSimple(start, toolbox, 0.5, 0.4, 40, halloffame=hall, verbose=False)
print("by due date:", lateness(by_due_date)[0], "best:", hall[0].fitness.values[0])

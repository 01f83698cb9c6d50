"""Order jobs on one machine so that their weighted lateness is least, with DEAP."""

import random

import numpy as np
from deap import algorithms, base, creator, tools

from popinit_plugins import Permutation
from popinit_plugins.deap import sweep_population

rng = np.random.default_rng(0)
hours = rng.integers(1, 20, 40)
weights = rng.integers(1, 10, 40)
due = rng.integers(40, 300, 40)


def lateness(order):
    finished = hours[order].cumsum()
    hours_late = (finished - due[order]).clip(min=0)
    return (float(weights[order] @ hours_late),)


creator.create("Lateness", base.Fitness, weights=(-1.0,))
creator.create("Schedule", list, fitness=creator.Lateness)
toolbox = base.Toolbox()
toolbox.register("evaluate", lateness)
toolbox.register("mate", tools.cxPartialyMatched)
toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.03)
toolbox.register("select", tools.selTournament, tournsize=3)

random.seed(1)
by_due_date = due.argsort().tolist()
start = sweep_population(
    creator.Schedule, 50, bounds=Permutation(40), toolbox=toolbox, include=by_due_date, budget=2000
)
print(start.report)

hall = tools.HallOfFame(1)
algorithms.eaSimple(start, toolbox, cxpb=0.5, mutpb=0.4, ngen=30, halloffame=hall, verbose=False)
print("by due date:", lateness(by_due_date)[0], "best:", hall[0].fitness.values[0])

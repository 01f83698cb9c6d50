"""Measure Sweep on permutations, in pymoo's and DEAP's genetic algorithms.

Sweep was tuned on instances from 100 up.
"""

from __future__ import annotations

import random
from functools import partial

import numpy as np
from deap import algorithms, base, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from popinit_plugins import Permutation, Sweep, Uniform
from popinit_plugins.deap import method_population
from popinit_plugins.study import Trial

from ._combinatorial import ORDERING_KINDS, Ordering, annealed, plain_annealing
from ._harness import Bench, main

BUDGETS = {30: 4000, 100: 6000}
SIZES = {"flow shop": (20, 50, 100), "quadratic assignment": (26, 36, 50), "tour": (52, 100, 150)}
OPERATORS = {"crossover": OrderCrossover(), "mutation": InversionMutation()}


class Cost(base.Fitness):
    weights = (-1.0,)


class Individual(list):
    def __init__(self, genes: list[int]) -> None:
        super().__init__(genes)
        self.fitness = Cost()


def deap_ga(trial: Trial) -> None:
    """The operators of DEAP's travelling salesman example."""
    toolbox, size = base.Toolbox(), trial.problem.n_var
    toolbox.register("evaluate", lambda batch: list(trial.evaluate(batch)) if batch else [])
    toolbox.register("map", lambda evaluate, batch: evaluate(batch))
    toolbox.register("mate", tools.cxPartialyMatched)
    toolbox.register("mutate", tools.mutShuffleIndexes, indpb=1.5 / size)
    toolbox.register("select", tools.selTournament, tournsize=3)
    random.seed(trial.seed)
    options = {"bounds": Permutation(size), "toolbox": toolbox, "run_budget": trial.budget}
    pop = method_population(Individual, 50, trial.method or Uniform(), **options)
    toolbox.register("clone", _with_fitness)
    algorithms.eaSimple(pop, toolbox, 0.7, 0.2, trial.budget, verbose=False)


def _with_fitness(individual: Individual) -> Individual:
    """Much quicker than DEAP's deep copy."""
    twin = Individual(individual)
    twin.fitness.wvalues = individual.fitness.wvalues
    return twin


def orderings(bench: Bench) -> None:
    hosts = {"pymoo": GA(50, sampling=PermutationRandomSampling(), **OPERATORS), "DEAP": deap_ga}
    starts, rows = {"default": None, "Sweep": Sweep()}, []
    for size, budget in bench.few(BUDGETS.items(), 1):
        problems = {
            kind: [Ordering(kind, 8 if bench.quick else size, 1)] for kind in ORDERING_KINDS
        }
        known = bench.measure(f"orderings {size} best", problems, {"annealing": annealed})
        for name, host in hosts.items():
            results = bench.study(
                f"orderings {size} {name}", problems, host, starts, budget=budget, runs=10
            )
            best = np.hstack([known.values("annealing"), *map(results.values, starts)]).min(axis=1)
            theirs, ours = (results.medians(start) - best + 1e-9 for start in starts)
            verdicts = results.verdicts("Sweep", "default")
            cells = [
                f"{gain:.1f}, {verdict}" if gain <= 100 else f"over 100, {verdict}"
                for gain, verdict in zip(theirs / ours, verdicts, strict=True)
            ]
            rows.append([size, name, *cells, f"**{np.median(theirs / ours):.1f}**"])
    bench.show("orderings", ["Items", "Host", *results.problems, "Median"], rows)


def against_annealing(bench: Bench) -> None:
    """pymoo's GA after Sweep, against annealing that is given the move that suits the problem."""
    budget = 300 if bench.quick else 10_000
    host = GA(50, sampling=PermutationRandomSampling(), **OPERATORS)
    rows = []
    ratios = []
    instances = [(kind, size) for kind, sizes in SIZES.items() for size in sizes]
    for kind, size in bench.few(instances, 1):
        title = f"{kind}, {size}"
        problem = Ordering(kind, 8 if bench.quick else size, 1)
        bench.measure("annealing", {title: [problem]}, {"best known": annealed})
        rival = {"annealing": partial(plain_annealing, budget)}
        bench.measure("annealing", {title: [problem] * 6}, rival)
        starts = {"default": None, "Sweep": Sweep()}
        results = bench.study("annealing", {title: [problem]}, host, starts, budget=budget, runs=6)
        methods = (*starts, *rival)
        best = min(results.values(method).min() for method in ("best known", *methods))
        default, ours, theirs = (100 * (results.values(m).mean() / best - 1) for m in methods)
        ratios.append(theirs / max(ours, 1e-9))
        rows.append(
            [title, *(f"{each:.1f}" for each in (default, ours, theirs)), f"{ratios[-1]:.2f}"]
        )
    rows.append(["Median", None, None, None, f"{np.median(ratios):.2f}"])
    header = ["Kind, items", "Default start", "Sweep", "Annealing", "Annealing over Sweep"]
    bench.show("annealing", header, rows)


if __name__ == "__main__":
    main(__doc__, orderings, against_annealing)

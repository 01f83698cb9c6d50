"""Measure the refined start against a program's own start, at equal totals, in both hosts.

The start was tuned on the problems of the part "tuning", and not on those of "reported".
"""

from __future__ import annotations

import random
import time
from collections.abc import Iterable
from functools import partial
from typing import Any

import moocore
import numpy as np
from deap import algorithms, base, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.optimize import minimize

from popinit_plugins.deap import refined_population
from popinit_plugins.pymoo import RefinedSampling

from ._encodings import REPORTED, TUNING, Program, program_named
from ._harness import Bench, main

MEMBERS = 50
RUNS = {300: 30, 1000: 30, 5000: 15}
PENALTY = 1e6


class Recorded:
    """A program's objective, which keeps all that it returned."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.rows: list[tuple[float, ...]] = []

    def __call__(self, genes: Any) -> tuple[float, ...]:
        with np.errstate(all="ignore"):
            self.rows.append(self.program.objective(genes))
        return self.rows[-1]

    def result(self, budget: int) -> float:
        """The best value within the budget, or the negated hypervolume of the feasible points."""
        rows = np.array(self.rows[:budget], float)
        F = rows[rows[:, -1] <= 0, :-1]
        if self.program.n_obj == 1:
            return F.min()
        return -moocore.hypervolume(F, ref=[0, 0])


def _toolbox(objective: Recorded) -> Any:
    program = objective.program

    class Cost(base.Fitness):
        weights = (-1.0,) * program.n_obj

    class Individual(program.kind):
        def __init__(self, genes: Iterable[Any]) -> None:
            super().__init__(genes)
            self.fitness = Cost()

        def __deepcopy__(self, memo: Any) -> Any:
            """The operators replace genes and never change one, so a shallow copy will do."""
            twin = Individual(self)
            twin.fitness.wvalues = self.fitness.wvalues
            return twin

    def evaluate(individual: Any) -> tuple[float, ...]:
        *values, excess = objective(individual)
        return (PENALTY + excess,) * program.n_obj if excess > 0 else tuple(values)

    toolbox = base.Toolbox()
    toolbox.register("individual", lambda: Individual(program.generate()))
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", program.mate)
    toolbox.register("mutate", program.mutate)
    return toolbox


def in_deap(objective: Recorded, budget: int, seed: int, refined: bool) -> None:
    """The loop of ``eaSimple``, or with two objectives that of ``eaMuPlusLambda``."""
    toolbox = _toolbox(objective)
    if refined:
        pop = refined_population(toolbox.individual, MEMBERS, toolbox=toolbox, run_budget=budget)
    else:
        pop = [toolbox.individual() for _ in range(MEMBERS)]

    def evaluated(individuals: list[Any]) -> list[Any]:
        for individual in individuals:
            if not individual.fitness.valid:
                individual.fitness.values = toolbox.evaluate(individual)
        return individuals

    pop = evaluated(pop)
    while len(objective.rows) < budget:
        if objective.program.n_obj == 1:
            parents = tools.selTournament(pop, MEMBERS, 3)
            pop = evaluated(algorithms.varAnd(parents, toolbox, 0.5, 0.2))
        else:
            offspring = evaluated(algorithms.varOr(pop, toolbox, MEMBERS, 0.6, 0.3))
            pop = tools.selNSGA2(pop + offspring, MEMBERS)


class Cell:
    """A member of a pymoo run: one object, so that NumPy leaves its genes alone."""

    def __init__(self, genes: Any) -> None:
        self.genes = genes
        self.key = repr([getattr(gene, "name", gene) for gene in genes])

    def __deepcopy__(self, memo: Any) -> Cell:
        return self  # the operators make new cells


class EqualCells(DuplicateElimination):
    def _do(self, pop: Any, other: Any, is_duplicate: Any) -> Any:
        seen = set() if other is None else {member.X[0].key for member in other}
        for i, member in enumerate(pop):
            is_duplicate[i] = member.X[0].key in seen
            seen.add(member.X[0].key)
        return is_duplicate


def _cells(all_genes: Iterable[Any]) -> Any:
    return np.array([[Cell(genes)] for genes in all_genes])


def in_pymoo(objective: Recorded, budget: int, seed: int, refined: bool) -> None:
    program = objective.program

    class Objects(Problem):
        def _evaluate(self, X: Any, out: Any, *args: Any, **kwargs: Any) -> None:
            rows = np.array([objective(cell.genes) for cell in X[:, 0]], float)
            out["F"] = rows[:, :-1]
            out["G"] = rows[:, -1:]

    class Draw(Sampling):
        def _do(self, problem: Any, n_samples: int, **kwargs: Any) -> Any:
            return _cells(program.kind(program.generate()) for _ in range(n_samples))

    class Mutate(Mutation):
        def _do(self, problem: Any, X: Any, **kwargs: Any) -> Any:
            return _cells(program.mutate(program.kind(cell.genes))[0] for cell in X[:, 0])

    class Mate(Crossover):
        def _do(self, problem: Any, X: Any, **kwargs: Any) -> Any:
            pairs = []
            for a, b in X[:, :, 0].T:
                pairs.append(_cells(program.mate(program.kind(a.genes), program.kind(b.genes))))
            return np.stack(pairs, axis=1)

    host = GA if program.n_obj == 1 else NSGA2
    algorithm = host(
        MEMBERS,
        sampling=RefinedSampling(Draw()) if refined else Draw(),
        crossover=Mate(2, 2),
        mutation=Mutate(),
        eliminate_duplicates=EqualCells(),
    )
    problem = Objects(n_var=1, n_obj=program.n_obj, n_ieq_constr=1)
    minimize(problem, algorithm, ("n_eval", budget), seed=seed, copy_algorithm=False)


def _run(host: Any, budget: int, refined: bool, name: str, seed: int) -> dict[str, float]:
    random.seed(seed)
    objective = Recorded(program_named(name))
    host(objective, budget, seed, refined)
    return {"value": objective.result(budget)}


def _table(bench: Bench, title: str, names: Iterable[str]) -> None:
    cells: dict[str, list[str]] = {name: [] for name in [*bench.few(names, 1), "In all"]}
    header = ["Wins / losses"]
    for label, host in (("DEAP", in_deap), ("pymoo", in_pymoo)):
        for budget, n_runs in bench.few(RUNS.items(), 1):
            header.append(f"{label}, {budget:,}")
            results = bench.measure(
                f"{title} {label} {budget}",
                {name: [name] * n_runs for name in names},
                {
                    "own": partial(_run, host, budget, False),
                    "refined": partial(_run, host, budget, True),
                },
            )
            gains = results.values("own") - results.values("refined")
            verdicts = results.verdicts("refined", "own")
            for name, row, verdict in zip(results.problems, gains, verdicts, strict=True):
                mark = {"better": " +", "worse": " -"}.get(verdict, "")
                cells[name].append(f"{(row > 0).sum()} / {(row < 0).sum()}{mark}")
            cells["In all"].append(f"{(gains > 0).sum()} / {(gains < 0).sum()}")
    bench.show(title, header, [[name, *row] for name, row in cells.items()])


def tuning(bench: Bench) -> None:
    _table(bench, "refined tuning", TUNING)


def reported(bench: Bench) -> None:
    _table(bench, "refined", REPORTED)


def cost(bench: Bench) -> None:
    """The start's time with an objective that costs nothing, beside that of its operators."""
    rows = []
    for name in bench.few(("Route of 30", "Regression: a sextic"), 1):
        toolbox = _toolbox(Recorded(program_named(name)))
        toolbox.register("evaluate", lambda individual: (-time.perf_counter(),))  # always a gain
        toolbox.register("clone", base.Toolbox().clone)
        for budget in bench.few((1000, 10_000), 1):
            began = time.perf_counter()
            pop = refined_population(toolbox.individual, MEMBERS, budget, toolbox=toolbox)
            whole = time.perf_counter() - began
            began = time.perf_counter()
            for k in range(pop.report.n_eval):
                toolbox.mutate(toolbox.clone(pop[k % MEMBERS]))
            operators = time.perf_counter() - began
            rows.append([name, f"{budget:,}", f"{1e3 * whole:.0f}", f"{1e3 * operators:.0f}"])
    bench.show("refined cost", ["", "Budget", "The start, ms", "As many mutations, ms"], rows)


if __name__ == "__main__":
    main(__doc__, tuning, reported, cost)

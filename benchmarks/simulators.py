"""Measure Sweep on simulators and hard designs: 20 members, 200 evaluations, 8 at a time.

Sweep was tuned on the designs of the part "tuning", and not on those of "reported".
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from popinit_plugins import Sweep
from popinit_plugins.pymoo import SafeEvaluator, SweepSampling

from ._harness import Bench, main
from ._inner_designs import Coating, Failing, PipeNetwork, Truss
from ._model_rivals import ROUND
from ._simulators import Airfoil, Combustor, OpAmp, Polariser, Preamplifier, WideOpAmp
from ._stepped import Shifted, Stepped
from .short_runs import BUDGET, Noted, hosted, measured, volume

RUNS = 10
LONG_RUN = 4000
"""Evaluations of each of the runs that find the best known front."""

TUNING: dict[str, Callable[[], Any]] = {
    "Gear train 101": partial(Stepped, 101),
    "Gear train 102": partial(Stepped, 102),
    "Gear train 103, with shifts": partial(Shifted, 103),
    "Gear train 104, with shifts": partial(Shifted, 104),
    "Truss with a tiny feasible region": Truss,
    "Gear train that fails at an edge": lambda: Failing(Stepped(106), 1),
    "Operational amplifier, in ngspice": OpAmp,
    "The same amplifier, over decades": WideOpAmp,
    "Glider airfoil, in NeuralFoil": partial(Airfoil, 1e6, 0.12, 0.13),
    "Filter of 8 layers": partial(Coating, 8, (450, 600), (750, 900)),
}
REPORTED: dict[str, Callable[[], Any]] = {
    "Pipe network": partial(PipeNetwork, 1),
    "Preamplifier, in ngspice": Preamplifier,
    "Drone airfoil, in NeuralFoil": partial(Airfoil, 2e5, 0.09, 0.06),
    "Polariser, in tmm": Polariser,
    "Burner that blows out, in Cantera": Combustor,
    "Airfoil that fails at an edge": lambda: Failing(Airfoil(5e5, 0.1, 0.1), 2),
    "Gear train 1": partial(Stepped, 1),
    "Gear train 2": partial(Stepped, 2),
    "Gear train 3, with shifts": partial(Shifted, 3),
    "Gear train 4, with shifts": partial(Shifted, 4),
}


def best_known(budget: int, problem: Any, seed: int) -> dict[str, float]:
    """Return the hypervolume of two long runs together, with a reference a tenth beyond them."""
    noted = Noted(problem, 2 * budget)
    for start in ({}, {"sampling": SweepSampling(min(budget, 600), ROUND)}):
        algorithm = NSGA2(60, evaluator=SafeEvaluator(), **start)
        minimize(noted, algorithm, ("n_eval", budget), seed=1000 + seed)
    F = noted.F[~np.isnan(noted.F[:, 0])]
    front = F[moocore.is_nondominated(F)]
    reference = front.max(axis=0) + np.ptp(front, axis=0) / 10
    coordinates = {f"reference {k}": value for k, value in enumerate(reference)}
    return {"value": volume(front, reference), **coordinates}


def case_of(bench: Bench, title: str, problem: Any) -> tuple[Any, float]:
    """Return a problem with its reference point, and its best known hypervolume."""
    budget = 300 if bench.quick else LONG_RUN
    find = partial(best_known, budget)
    known = bench.measure("simulators best", {title: [problem]}, {"best known": find})
    fields = [f"reference {k}" for k in range(problem.n_obj)]
    reference = [known.values("best known", field).item() for field in fields]
    return (problem, reference), known.values("best known").item()


def _table(bench: Bench, name: str, designs: Mapping[str, Callable[[], Any]]) -> None:
    budget = 80 if bench.quick else BUDGET
    starts = {"default": None, "Sweep": Sweep(batch=ROUND)}
    methods = {}
    for key, start in starts.items():
        methods[key] = partial(measured, partial(hosted, start, may_fail=True), budget)
    rows = []
    for title, make in bench.few(designs.items(), 1):
        problem = make()
        case, best = case_of(bench, title, problem)
        results = bench.measure("simulators", {title: [case] * RUNS}, methods)
        shares = [
            results.medians("default").item(),
            results.medians("Sweep").item(),
            results.values("Sweep").min(),
            results.medians("default", "population").item(),
            results.medians("Sweep", "population").item(),
        ]
        size = f"{problem.n_var}, {problem.n_ieq_constr}"
        seconds = f"{results.medians('Sweep', 'seconds').item():.1f}"
        rows.append([title, size, *(f"{share / best:.2f}" for share in shares), seconds])
    header = ["Design", "Variables, constraints", "Default", "Sweep", "Sweep's worst run"]
    header += ["Last population: default", "Last population: Sweep", "Sweep's seconds"]
    bench.show(name, header, rows)


def tuning(bench: Bench) -> None:
    _table(bench, "simulators tuning", TUNING)


def reported(bench: Bench) -> None:
    _table(bench, "simulators", REPORTED)


def busy_share(batch: int, unevenness: float, n_rounds: int = 2000) -> float:
    """Return how much of the time `ROUND` workers simulate, if each round waits for all its points.

    The simulations' times are log-normal, and ``unevenness`` is the deviation of their logarithm.
    """
    durations = np.random.default_rng(0).lognormal(0, unevenness, (n_rounds, batch))
    free_from = np.zeros((n_rounds, ROUND))
    for column in durations.T:  # the next point goes to the worker that is free first
        free_from[np.arange(n_rounds), free_from.argmin(axis=1)] += column
    return durations.sum() / (ROUND * free_from.max(axis=1).sum())


def batches(bench: Bench) -> None:
    """What rounds of twice the workers gain in busy time, and cost in quality."""
    budget = 80 if bench.quick else BUDGET
    names = {ROUND: "Sweep", 2 * ROUND: f"Sweep in rounds of {2 * ROUND}"}
    methods = {
        name: partial(measured, partial(hosted, Sweep(batch=batch), may_fail=True), budget)
        for batch, name in names.items()
    }
    shares = []
    for title, make in bench.few(REPORTED.items(), 1):
        case, best = case_of(bench, title, make())
        results = bench.measure("simulators", {title: [case] * RUNS}, methods)
        shares.append([results.medians(name).item() / best for name in methods])

    rows = []
    for batch, share in zip(names, np.mean(shares, axis=0), strict=True):
        busy = [f"{busy_share(batch, unevenness):.0%}" for unevenness in (0, 0.3, 1)]
        rows.append([batch, *busy, f"{share:.2f}"])
    header = ["`batch`", "Busy, equal times", "Busy, uneven", "Busy, very uneven", "Hypervolume"]
    bench.show("batches", header, rows)


if __name__ == "__main__":
    main(__doc__, tuning, reported, batches)

"""Does Sweep's mean and covariance start CMA-ES better than its best point alone?"""

from __future__ import annotations

from functools import partial
from typing import Any

import cma
import numpy as np
from deap import base
from deap import cma as deap_cma
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.optimize import minimize

from popinit_plugins import Sweep, initialize

from ._harness import Bench, main
from ._suites import ioh_suite
from .sweep import Watched, share

D, START = 10, 500
DEVIATION = 1.0
"""For the best point alone: a tenth of the box, which is pymoo's default."""


def _pycma(problem: Watched, mean: np.ndarray, covariance: np.ndarray, seed: int) -> None:
    root = np.linalg.cholesky(covariance)
    strategy = cma.CMAEvolutionStrategy(np.zeros(D), 1, {"seed": seed, "verbose": -9})
    while problem.left > 0:
        Z = strategy.ask()
        strategy.tell(Z, problem.evaluate(np.clip(mean + Z @ root.T, -5, 5))[:, 0].tolist())


def _pymoo(problem: Watched, mean: np.ndarray, covariance: np.ndarray, seed: int) -> None:
    algorithm = CMAES(x0=mean, sigma=1.0, CMA_stds=np.sqrt(np.diag(covariance)) / 10)
    minimize(problem, algorithm, ("n_eval", problem.left), seed=seed)


class _Sample(list):
    pass


class _Loss(base.Fitness):
    weights = (-1.0,)


def _deap(problem: Watched, mean: np.ndarray, covariance: np.ndarray, seed: int) -> None:
    np.random.seed(seed)
    sigma = np.sqrt(covariance.max())
    strategy = deap_cma.Strategy(centroid=mean, sigma=sigma, cmatrix=covariance / sigma**2)
    while problem.left > 0:
        samples = strategy.generate(_Sample)
        for sample, value in zip(samples, problem.evaluate(np.clip(samples, -5, 5)), strict=True):
            sample.fitness = _Loss(tuple(value))
        strategy.update(samples)


HOSTS = {"pycma": _pycma, "DEAP's `cma.Strategy`": _deap, "pymoo's `CMAES`": _pymoo}


def _run(budget: int, problem: Any, seed: int) -> dict[str, float]:
    options = {"objective": problem.evaluate, "vectorized": True, "rng": seed}
    start = initialize(Sweep(budget), [(-5, 5)] * D, 10, **options)
    starts = {"whole": (start.report.mean, start.report.covariance)}
    starts["point"] = (start.best, DEVIATION**2 * np.eye(D))
    found = {"value": start.F.min()}
    for name, host in HOSTS.items():
        for kind, (mean, covariance) in starts.items():
            host(watched := Watched(problem, budget, 0, seed), mean, covariance, seed)
            found[f"{name} {kind}"] = min(watched.best, found["value"])
    return found


def hand_over(bench: Bench) -> None:
    run = partial(_run, 100 if bench.quick else START)
    results = bench.measure("hand over", ioh_suite("BBOB", D, range(1, 4)), {"Sweep": run})
    rows = []
    for name in HOSTS:
        fields = ("value", f"{name} point", f"{name} whole")
        point, whole = (results.values("Sweep", field) for field in fields[1:])
        rows.append([name, *(f"{share(results, 'Sweep', field):.3f}" for field in fields)])
        rows[-1].append(
            f"{(whole < point).sum()} / {(whole == point).sum()} / {(whole > point).sum()}"
        )
    header = [
        "",
        "After Sweep",
        "From the best point",
        "From mean and covariance",
        "Runs lower / equal / higher",
    ]
    bench.show("hand over", header, rows)


if __name__ == "__main__":
    main(__doc__, hand_over)

"""Measure Sweep where its first answer misleads: under penalties, and among several options.

Sweep was tuned on the designs that are marked so, and on instances from 100 up.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mixed import MixedVariableGA, MixedVariableSampling
from pymoo.core.variable import Choice, Integer
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.optimize import differential_evolution

from popinit_plugins.pymoo import SweepSampling

from ._harness import Bench, main
from ._mixed import GROUNDS, PUBLISHED, Antireflection, Bowls, Published, Variants, Wells
from ._model_rivals import optuna_gp
from ._penalised import PENALTIES, Penalised
from ._results import Results
from ._simulators import Preamplifier

RUNS = {"penalties": 11, "options": 5}
MEMBERS = 20
Optimizer = Callable[[Any, int, int], Any]

PENALISED = {
    "tuned on": ("pressure_vessel", "cantilevered_beam", "g1", "g4", "g6", "g7", "g9"),
    "held out": ("welded_beam", "carside", "osy", "g10", "g18", "g24", "preamplifier"),
}


def hosted(sampling: Any, problem: Any, budget: int, seed: int) -> None:
    start = {} if sampling is None else {"sampling": sampling}
    host = MixedVariableGA if hasattr(problem, "vars") else GA
    np.random.seed(seed)
    minimize(problem, host(MEMBERS, **start), ("n_eval", budget), seed=seed)


STARTS = {"default": partial(hosted, None), "Sweep": partial(hosted, SweepSampling())}


def _feasible_values(out: Mapping[str, Any]) -> np.ndarray:
    F = np.ravel(out["F"])
    G = np.reshape(out.get("G", []), (len(F), -1))
    return np.where((G <= 0).all(axis=1), F, np.inf)


def best_of_run(optimizer: Optimizer, budget: int, problem: Any, seed: int) -> dict[str, float]:
    """Return the best feasible value among a run's first ``budget`` evaluations."""
    values: list[float] = []
    problem.callback = lambda X, out: values.extend(_feasible_values(out))
    began = time.process_time()
    optimizer(problem, budget, seed)
    problem.callback = None
    return {"value": min(values[:budget]), "seconds": round(time.process_time() - began, 1)}


def best_known(generations: int, problem: Any, seed: int) -> dict[str, float]:
    """Return the best value of a long differential evolution, and that of a typical point."""
    if not hasattr(problem, "vars"):
        bounds = list(zip(problem.xl, problem.xu, strict=True))
        options = {"maxiter": generations, "rng": seed}
        return {"value": _evolved(lambda X: problem.evaluate(X)[:, 0], bounds, **options)}

    def values_of(points: Any) -> np.ndarray:
        return _feasible_values(problem.evaluate(np.array(points), return_as_dictionary=True))

    def values_of_rows(X: np.ndarray) -> np.ndarray:
        return values_of([dict(zip(problem.vars, x, strict=True)) for x in X])

    variables = list(problem.vars.values())
    bounds = [(0, len(v.options) - 1) if isinstance(v, Choice) else v.bounds for v in variables]
    is_whole = [isinstance(v, Choice | Integer) for v in variables]
    best = _evolved(values_of_rows, bounds, maxiter=generations, rng=seed, integrality=is_whole)
    anywhere = MixedVariableSampling().do(problem, 1000, random_state=np.random.default_rng(seed))
    values = values_of(anywhere.get("X"))
    return {"value": best, "typical": np.median(values[values < np.inf])}


def _evolved(values_of: Callable[[np.ndarray], np.ndarray], bounds: Any, **options: Any) -> float:
    options |= {"strategy": "rand1bin", "recombination": 0.9, "mutation": (0.3, 0.8), "tol": 0}
    options |= {"popsize": 8, "polish": False, "vectorized": True, "updating": "deferred"}
    return differential_evolution(lambda X: values_of(X.T).clip(max=1e30), bounds, **options).fun


def _errors(
    bench: Bench, name: str, problems: Mapping[str, Any], starts: Mapping[str, Any], budget: int
) -> tuple[Results, np.ndarray]:
    """Return the results, and each problem's best known value as a column."""
    for title, problem in bench.few(problems.items(), 1):
        generations = 150 if hasattr(problem, "vars") or "preamplifier" in title else 1500
        find = partial(best_known, 2 if bench.quick else generations)
        bench.measure(name, {title: [problem]}, {"best known": find})
    budget = 50 if bench.quick else budget
    methods = {key: partial(best_of_run, start, budget) for key, start in starts.items()}
    results = bench.measure(name, {k: [p] * RUNS[name] for k, p in problems.items()}, methods)
    found = np.hstack([results.values(method) for method in ("best known", *starts)])
    return results, found.min(axis=1, keepdims=True)


def penalised(designs: tuple[str, ...]) -> dict[str, Penalised]:
    problems = {}
    for name in designs:
        design = Preamplifier() if name == "preamplifier" else get_problem(name)
        problems |= {f"{name}, {penalty}": Penalised(design, penalty) for penalty in PENALTIES}
    return problems


def penalties(bench: Bench) -> None:
    rows = []
    for group, designs in bench.few(PENALISED.items(), 1):
        results, best = _errors(bench, "penalties", penalised(designs), STARTS, 300)
        theirs, ours = (results.medians(start) - best[:, 0] + 1e-12 for start in STARTS)
        ratios = ours / theirs
        figures = [f"{np.median(ratios):.2f}", (ratios > 1.2).sum(), f"{ratios.max():.1f}"]
        rows.append([group, len(ratios), *figures])
    bench.show("penalties", ["Designs", "Problems", "Median", "Over 1.2", "The worst"], rows)


def families(first_seed: int) -> dict[str, dict[str, Any]]:
    seeds = range(first_seed, first_seed + 4)
    return {
        "Six bowls": {f"bowls {seed}": Bowls(seed) for seed in seeds},
        "Variants of one ground": {
            f"{ground} {seed}": Variants(ground, seed) for ground in GROUNDS for seed in seeds[:2]
        },
        "Five wells, and no choice": {f"wells {seed}": Wells(seed) for seed in seeds},
    }


def _published() -> dict[str, Published]:
    return {name: Published(module, name) for module, names in PUBLISHED.items() for name in names}


def _gap_cells(results: Results, best: np.ndarray, method: str) -> list[str]:
    gaps = (results.values(method) - best) / (results.values("best known", "typical") - best)
    return [f"{gaps.clip(0, 1).mean():.3f}", f"{(gaps <= 0.01).mean():.0%}"]


def options(bench: Bench) -> None:
    groups = families(1)
    if not bench.quick:
        groups["Three layers, in tmm"] = {"antireflection": Antireflection()}
        groups["SBArchOpt"] = _published()
    rows = []
    for group, problems in bench.few(groups.items(), 1):
        results, best = _errors(bench, "options", problems, STARTS, 200)
        cells = [cell for start in STARTS for cell in _gap_cells(results, best, start)]
        seconds = f"{np.median(results.values('Sweep', 'seconds')):.1f}"
        rows.append([group, len(problems), *cells, seconds])
    header = ["Designs", "Problems", "Default: gap", "within 1%", "Sweep: gap", "within 1%"]
    bench.show("options", [*header, "Sweep's seconds"], rows)


def rival(bench: Bench) -> None:
    """Optuna's GP sampler on SBArchOpt, with one run. _model_rivals.py says what it needs."""
    if bench.quick:
        return
    problems = _published()
    _, best = _errors(bench, "options", problems, STARTS, 200)
    methods = {"Optuna's GP": partial(best_of_run, optuna_gp, 200)}
    results = bench.measure("options", {k: [p] for k, p in problems.items()}, methods)
    best = np.minimum(best, results.values("Optuna's GP"))
    rows = []
    for method in ("Sweep", *methods):
        seconds = f"{np.median(results.values(method, 'seconds')):.1f}"
        rows.append([method, *_gap_cells(results, best, method), seconds])
    bench.show("mixed rival", ["", "Mean gap", "Runs within 1%", "Seconds"], rows)


if __name__ == "__main__":
    main(__doc__, penalties, options, rival)

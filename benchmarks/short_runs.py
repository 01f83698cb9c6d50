"""Measure Sweep in the short run of a slow simulation: a few hundred evaluations, 8 at a time.

Sweep was tuned on instances and seeds from 100 up. Runs here use 1 to 10.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from popinit_plugins import SequenceBased, Sweep
from popinit_plugins.pymoo import MethodSampling, SafeEvaluator

from ._fronts import Pair
from ._harness import ROOT, Bench, main
from ._inner_designs import Coating, PipeNetwork
from ._model_rivals import ROUND, optuna_gp, pysamoo
from ._results import Results
from ._stepped import SmallStepped, Stepped
from ._suites import ioh_suite
from .design_problems import CONSTRAINED, EXACT, RE, Re
from .sweep import share
from .sweep_fronts import PAIRS

BUDGET, MEMBERS, RUNS = 200, 20, 10
Optimizer = Callable[[Any, int, int], Any]
"""Takes a problem, a budget and a seed. It returns the last population, if there is one."""


class Noted(Problem):
    """``problem``, noting the objectives of its first ``budget`` evaluations; NaN if infeasible."""

    def __init__(self, problem: Any, budget: int) -> None:
        sizes = (problem.n_var, problem.n_obj, problem.n_ieq_constr)
        super().__init__(*sizes, xl=problem.xl, xu=problem.xu)
        self.problem, self.budget = problem, budget
        self.F, self.seconds = np.empty((0, self.n_obj)), 0.0

    def __deepcopy__(self, memo: dict[int, Any]) -> Noted:
        return self

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        began = time.process_time()
        with np.errstate(all="ignore"):
            out["F"], out["G"] = F, G = self.problem.evaluate(X, return_values_of=["F", "G"])
        feasible = (G <= 0).all(axis=1, keepdims=True)
        self.F = np.vstack([self.F, np.where(feasible, F, np.nan)])[: self.budget]
        self.seconds += time.process_time() - began


def hosted(
    method: Any, problem: Any, budget: int, seed: int, n: int = MEMBERS, may_fail: bool = False
) -> Any:
    """The last generation is cut short, so that the population too has had exactly ``budget``."""
    start = {} if method is None else {"sampling": MethodSampling(method)}
    if may_fail:
        start["evaluator"] = SafeEvaluator()
    algorithm = (NSGA2 if problem.n_obj > 1 else GA)(n, **start)
    algorithm.setup(problem, termination=("n_eval", budget), seed=seed)
    while algorithm.has_next():
        algorithm.n_offsprings = min(n, budget - algorithm.evaluator.n_eval)
        algorithm.next()
    return algorithm.pop


def volume(F: np.ndarray, reference: Any) -> float:
    F = F[(F < reference).all(axis=1)]
    return float(moocore.hypervolume(F, ref=reference)) if len(F) else 0.0


def measured(optimizer: Optimizer, budget: int, case: Any, seed: int) -> dict[str, float]:
    """``case`` is a problem, and its reference point if it has several objectives."""
    problem, reference = case
    noted, began = Noted(problem, budget), time.process_time()
    pop = optimizer(noted, budget, seed)
    found = {"seconds": round(time.process_time() - began - noted.seconds, 2)}
    feasible = np.flatnonzero(~np.isnan(noted.F[:, 0]))
    found["first feasible"] = feasible[0] + 1 if len(feasible) else np.inf
    if reference is None:
        return found | {"value": np.nanmin(noted.F)}
    if pop is not None:
        found["population"] = volume(pop.get("F")[pop.get("FEAS")[:, 0]], reference)
    return found | {"value": volume(noted.F, reference)}


def groups(instance: int = 1) -> dict[str, dict[str, tuple[Any, Any, float, float]]]:
    """Each problem, its reference point, its best known hypervolume, and the front's box."""

    def known(file: str, title: str, problem: Any) -> tuple[Any, Any, float, float]:
        stored = Results(ROOT / "results" / file).of([title])
        fields = ["value"] if "pairs" in file else ["value", "box"]
        fields += [f"reference {k}" for k in range(problem.n_obj) if "pairs" not in file]
        best, *rest = (stored.values("best known", field).item() for field in fields)
        return problem, rest[1:] or [1.1, 1.1], best, rest[0] if rest else 1.0

    problems = {
        "12 engineering designs": [("re-designs.csv", f"RE{k}, {RE[k]}", Re(k)) for k in RE],
        "7 constrained designs": [("designs.csv", k, get_problem(k)) for k in CONSTRAINED],
        "10 pairs of BBOB functions": [
            (f"pairs-{ground}.csv", f"f{a} and f{b}", Pair(a, b, instance))
            for ground, numbers in PAIRS.items()
            for a, b in numbers
        ],
    }
    return {name: {item[1]: known(*item) for item in items} for name, items in problems.items()}


def _fronts(bench: Bench, cases: Mapping[str, Any], optimizers: Any, runs: int) -> Results:
    budget = 80 if bench.quick else BUDGET
    methods = {name: partial(measured, run, budget) for name, run in optimizers.items()}
    return bench.measure("short runs", {k: [c[:2]] * runs for k, c in cases.items()}, methods)


def gains(results: Results, cases: Mapping[str, Any], method: str, field: str = "value") -> Any:
    """For each problem, how many times less hypervolume is missing than from the default start."""
    best, box = np.array([cases[title][2:] for title in results.problems]).T
    theirs, ours = ((best - results.medians(m, field)) / box for m in ("default", method))
    return theirs.clip(EXACT) / ours.clip(EXACT)


STARTS = {"default": None, "Sweep": Sweep(batch=ROUND), "sequence": SequenceBased()}
WHOLE = "Sweep with the whole run"
RIVALS = {"pysamoo": (pysamoo, 2, 12), "Optuna's GP": (optuna_gp, 1, 8)}
"""Each with its runs and its number of problems. Optuna is too slow for the larger ones."""


def rivals(bench: Bench) -> None:
    """The rivals' runs, on the engineering designs. _model_rivals.py says what they need."""
    for name, (optimizer, runs, count) in () if bench.quick else RIVALS.items():
        cases = list(groups()["12 engineering designs"].items())[:count]
        _fronts(bench, dict(cases), {name: optimizer}, runs)


def fronts(bench: Bench) -> None:
    rows, each = [], []
    for name, cases in bench.few(groups().items(), 1):
        _fronts(bench, cases, {WHOLE: partial(hosted, Sweep(BUDGET, ROUND))}, 3)
        results = _fronts(bench, cases, {k: partial(hosted, m) for k, m in STARTS.items()}, RUNS)
        ours, seconds = gains(results, cases, "Sweep"), results.medians("Sweep", "seconds")
        others = [gains(results, cases, "Sweep", "population")]
        others += [gains(results, cases, method) for method in (WHOLE, "sequence")]
        figures = [np.median(ours), ours.min(), *map(np.median, others), np.median(seconds)]
        rows.append([name, *(f"{figure:.1f}" for figure in figures)])
        for rival in RIVALS:
            if part := [title for title in results.problems if results.has(title, rival, "value")]:
                both = [gains(results.of(part), cases, method) for method in (rival, "Sweep")]
                times = [results.of(part).medians(method, "seconds") for method in (rival, "Sweep")]
                tally = f"{(both[1] > both[0]).sum()} / {(both[1] < both[0]).sum()}"
                each.append(
                    [rival, len(part), *(f"{np.median(x):.1f}" for x in both + times), tally]
                )
    header = ["", "Sweep", "Its least", "By the last population", WHOLE]
    bench.show("short runs", [*header, "Sequence", "Sweep's seconds"], rows)
    header = ["", "Problems", "Its gain", "Sweep's", "Its seconds", "Sweep's"]
    bench.show("model rivals", [*header, "Sweep ahead / behind"], each)


def one_objective(bench: Bench) -> None:
    problems = {k: [(p, None) for p in v] for k, v in ioh_suite("BBOB", 5, range(1, 11)).items()}
    starts = {"default": None, "`Sweep(batch=8)`": Sweep(batch=ROUND), "`Sweep()`": Sweep()}
    budget = 80 if bench.quick else BUDGET
    methods = {k: partial(measured, partial(hosted, m), budget) for k, m in starts.items()}
    results = bench.measure("short bbob", problems, methods)
    rows = [[name, f"{share(results, name):.3f}"] for name in starts]
    bench.show("short bbob", ["Start", "Share of targets"], rows)


def stepped_case(seed: int, budget: int = 20_000) -> tuple[Any, Any]:
    """The reference lies beyond a long default run's front by a fifth of that front's width."""
    F = minimize(problem := Stepped(seed), NSGA2(100), ("n_eval", budget), seed=seed).F
    return problem, F.max(axis=0) + np.ptp(F, axis=0) / 5


def stepped(bench: Bench) -> None:
    seeds = bench.few(range(1, 7), 1)
    cases = bench.map(partial(stepped_case, budget=1500 if bench.quick else 20_000), seeds)
    problems = {f"design {seed}": [case] * 3 for seed, case in zip(seeds, cases, strict=True)}
    problems["small"] = [(SmallStepped(), [8, 0])] * 5
    starts, rows = {"default": None, "Sweep": Sweep(batch=ROUND)}, []
    for budget in (150,) if bench.quick else (400, 2000):
        methods = {
            k: partial(measured, partial(hosted, m, n=40), budget) for k, m in starts.items()
        }
        results = bench.measure(f"stepped {budget}", problems, methods)
        designs, small = results.of(results.problems[:6]), results.of(results.problems[-1:])
        for name in starts:
            means = [designs.values(m).mean(axis=1).clip(1e-12) for m in (name, "default")]
            ratios = [f"{f(means[0] / means[1]):.2f}" for f in (np.median, np.min)]
            first = [np.median(part.values(name, "first feasible")) for part in (designs, small)]
            rows.append([f"{budget:,}", name, *ratios, *(f"{count:.0f}" for count in first)])
    header = [
        "Evaluations",
        "Start",
        "Hypervolume",
        "Its least",
        "First feasible",
        "On the small one",
    ]
    bench.show("stepped", header, rows)


def inner_case(problem: Any, budget: int) -> tuple[Any, Any]:
    """The reference lies a tenth beyond the fronts of five runs from the default start."""
    runs = [minimize(problem, NSGA2(MEMBERS), ("n_eval", budget), seed=seed) for seed in range(5)]
    F = np.vstack([run.F for run in runs if run.F is not None])
    return problem, F.max(axis=0) + np.ptp(F, axis=0) / 10


def inner_optima(bench: Bench) -> None:
    """The sequence start on designs whose best values lie inside the box."""
    families = {
        "3 pipe networks": {f"pipes {seed}": PipeNetwork(seed) for seed in (1, 2, 3)},
        "3 optical coatings": {
            "8 layers": Coating(8, (450, 600), (750, 900)),
            "10 layers": Coating(10, (700, 900), (450, 550)),
            "14 layers": Coating(14, (420, 650), (850, 1050)),
        },
        "6 gear trains": {f"gears {seed}": Stepped(seed) for seed in bench.few(range(1, 7), 1)},
    }
    starts = {"default": None, "sequence": SequenceBased()}
    methods = {name: partial(measured, partial(hosted, m), BUDGET) for name, m in starts.items()}
    rows = []
    for family, problems in bench.few(families.items(), 1):
        cases = bench.map(partial(inner_case, budget=3 * BUDGET), problems.values())
        instances = {name: [case] * 30 for name, case in zip(problems, cases, strict=True)}
        results = bench.measure("inner optima", instances, methods)
        shares = results.values("sequence").mean(axis=1) / results.values("default").mean(axis=1)
        rows.append([family, f"{shares.mean():.2f} ({shares.min():.2f})"])
    bench.show("inner optima", ["", "`SequenceBased()`"], rows)


if __name__ == "__main__":
    main(__doc__, fronts, one_objective, stepped, inner_optima, rivals)

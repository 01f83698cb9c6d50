"""Measure related=: a run of 200 evaluations, and then 64 on the changed problem, 8 at a time.

The way of trying old designs was tuned on the part "tuning", and not on "reported".
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from popinit_plugins import Around, Latin, Sweep
from popinit_plugins.pymoo import MethodSampling, SafeEvaluator

from ._harness import Bench, main
from ._inner_designs import Coating, PipeNetwork
from ._model_rivals import ROUND
from ._simulators import Airfoil, OpAmp, Polariser
from ._stepped import Stepped
from .short_runs import BUDGET, MEMBERS, Noted, volume
from .simulators import case_of

RUNS = 5
SHORT = 64
KINDS = ("Sweep, cold", "Sweep, related", "Sweep, unrelated")
Make = Callable[[], Any]


class Miscalibrated(Problem):
    """A model of ``design`` in which every variable is off by up to 4% of its range."""

    def __init__(self, design: Any) -> None:
        sizes = (design.n_var, design.n_obj, design.n_ieq_constr)
        super().__init__(*sizes, xl=design.xl, xu=design.xu)
        self.design = design
        self.errors = np.random.default_rng(0).uniform(-0.04, 0.04, self.n_var)

    def seen_by_the_design(self, X: np.ndarray) -> np.ndarray:
        return (X + self.errors * (self.xu - self.xl)).clip(self.xl, self.xu)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        X = self.seen_by_the_design(X)
        out["F"], out["G"] = self.design.evaluate(X, return_values_of=["F", "G"])


class Unrelated(Miscalibrated):
    """A problem with the bounds of ``design``, whose good points say nothing about its own."""

    def seen_by_the_design(self, X: np.ndarray) -> np.ndarray:
        rng = np.random.default_rng(0)
        U = ((X - self.xl) / (self.xu - self.xl))[:, rng.permutation(self.n_var)]
        return self.xl + np.where(rng.random(self.n_var) < 0.5, U, 1 - U) * (self.xu - self.xl)


class Summed(Problem):
    """``design`` with one objective: the mean of its own, each divided by its scale."""

    def __init__(self, design: Any, scales: np.ndarray) -> None:
        super().__init__(design.n_var, 1, design.n_ieq_constr, xl=design.xl, xu=design.xu)
        self.design = design
        self.scales = scales

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        F, out["G"] = self.design.evaluate(X, return_values_of=["F", "G"])
        out["F"] = (F / self.scales).mean(axis=1)


def _other_glass() -> Coating:
    coating = Coating(8, (440, 580), (720, 880))
    coating.indices = np.resize([1.38, 2.1], 8)
    return coating


def _lower_demand() -> PipeNetwork:
    network = PipeNetwork(1)
    network.flows = 0.75 * network.flows
    return network


def _miscalibrated(make: Make) -> Miscalibrated:
    return Miscalibrated(make())


# The design, as `simulators` calls it; today's problem; and the earlier one.
# The first of each needs no simulator, so that --quick runs anywhere.
TUNING: dict[str, tuple[Make, Make]] = {
    "Filter of 8 layers": (partial(Coating, 8, (450, 600), (750, 900)), _other_glass),
    "Glider airfoil, in NeuralFoil": (
        partial(Airfoil, 1e6, 0.12, 0.13),
        partial(Airfoil, 5e5, 0.11, 0.15),
    ),
    "Gear train 101": (partial(Stepped, 101), partial(_miscalibrated, partial(Stepped, 101))),
    "Gear train 102": (partial(Stepped, 102), partial(_miscalibrated, partial(Stepped, 102))),
}
REPORTED: dict[str, tuple[Make, Make]] = {
    "Pipe network": (partial(PipeNetwork, 1), _lower_demand),
    "Drone airfoil, in NeuralFoil": (
        partial(Airfoil, 2e5, 0.09, 0.06),
        partial(Airfoil, 4e5, 0.1, 0.08),
    ),
    "Operational amplifier, in ngspice": (OpAmp, partial(_miscalibrated, OpAmp)),
    "Polariser, in tmm": (Polariser, partial(_miscalibrated, Polariser)),
    "Gear train 1": (partial(Stepped, 1), partial(_miscalibrated, partial(Stepped, 1))),
    "Gear train 2": (partial(Stepped, 2), partial(_miscalibrated, partial(Stepped, 2))),
}


def _run(problem: Any, sampling: MethodSampling, budget: int, seed: int) -> tuple[Any, np.ndarray]:
    """Return the result, and the objectives of the first ``budget`` evaluations."""
    noted = Noted(problem, budget)
    host = NSGA2 if problem.n_obj > 1 else GA
    algorithm = host(MEMBERS, sampling=sampling, evaluator=SafeEvaluator())
    return minimize(noted, algorithm, ("n_eval", budget), seed=seed), noted.F


def _after(
    methods: Mapping[str, Any], earlier_budget: int, case: Any, seed: int
) -> dict[str, float]:
    """Return what each method finds after one earlier run. The first one's is the "value"."""
    problem, reference, earlier = case
    related = None
    if earlier is not None:
        sampling = MethodSampling(Sweep(earlier_budget, ROUND))
        related = _run(earlier, sampling, earlier_budget, 1000 + seed)[0].data["popinit"]
    found = {}
    for field, method in methods.items():
        _, F = _run(problem, MethodSampling(method, related=related), SHORT, seed)
        feasible = F[~np.isnan(F[:, 0])]
        found[field] = feasible.min(initial=np.inf) if reference is None else volume(F, reference)
    return found


def _fronts(bench: Bench, name: str, pairs: Mapping[str, tuple[Make, Make]]) -> None:
    run = partial(_after, {"value": Sweep(SHORT, ROUND), "Latin": Latin()}, _earlier_budget(bench))
    titles = []
    shares = []
    for title, (make, make_earlier) in bench.few(pairs.items(), 1):
        case, best = case_of(bench, title, make())
        earlier = dict(zip(KINDS, [None, make_earlier(), Unrelated(make())], strict=True))
        for kind, problem in earlier.items():
            results = bench.measure("related", {title: [(*case, problem)] * RUNS}, {kind: run})
        titles.append(title)
        fields = [(kind, field) for field in ("value", "Latin") for kind in earlier]
        shares.append([results.medians(*field).item() / best for field in fields])
    rows = zip([*titles, "Mean"], [*shares, np.mean(shares, axis=0)], strict=True)
    header = [
        "Design",
        "Sweep: cold",
        "related",
        "unrelated",
        "Latin: cold",
        "related",
        "unrelated",
    ]
    bench.show(name, header, [[title, *(f"{each:.2f}" for each in row)] for title, row in rows])


def _earlier_budget(bench: Bench) -> int:
    return 40 if bench.quick else BUDGET


def tuning(bench: Bench) -> None:
    _fronts(bench, "related tuning", TUNING)


def reported(bench: Bench) -> None:
    _fronts(bench, "related", REPORTED)


def one_objective(bench: Bench) -> None:
    """The same pairs, with their objectives summed. Less is better."""
    run = partial(_after, {"value": Sweep(SHORT, ROUND)}, _earlier_budget(bench))
    rows = []
    for title, (make, make_earlier) in bench.few(REPORTED.items(), 1):
        (problem, reference), _ = case_of(bench, title, make())
        summed = partial(Summed, scales=np.abs(reference))
        earlier = [None, summed(make_earlier()), summed(Unrelated(make()))]
        for kind, old in zip(KINDS, earlier, strict=True):
            cases = {title: [(summed(problem), None, old)] * RUNS}
            results = bench.measure("related one objective", cases, {kind: run})
        rows.append([title, *(f"{results.medians(kind).item():.3g}" for kind in KINDS)])
    bench.show("related one objective", ["Design", "Cold", "Related", "Unrelated"], rows)


def _from_a_design(method: Any, case: Any, seed: int) -> dict[str, float]:
    """Improve on a design that works: the best of an earlier run of 60 evaluations."""
    problem, budget = case
    earlier, _ = _run(problem, MethodSampling(Sweep(60, ROUND)), 60, 1000 + seed)
    design = earlier.algorithm.opt.get("X")
    _, F = _run(problem, MethodSampling(method, include=design), budget, seed)
    return {"value": np.nan_to_num(F, nan=np.inf).min()}


def improving(bench: Bench) -> None:
    """One known design in include=, with the objectives summed. Less is better."""
    starts = {"Around": Around(), "Sweep": Sweep(batch=ROUND)}
    methods = {name: partial(_from_a_design, start) for name, start in starts.items()}
    rows = []
    for title, (make, _) in bench.few(REPORTED.items(), 1):
        (problem, reference), _ = case_of(bench, title, make())
        case = (Summed(problem, np.abs(reference)), _earlier_budget(bench))
        results = bench.measure("improving", {title: [case] * RUNS}, methods)
        rows.append([title, *(f"{results.medians(name).item():.3g}" for name in starts)])
    bench.show("improving", ["Design", "`Around`", "`Sweep`"], rows)


if __name__ == "__main__":
    main(__doc__, tuning, reported, one_objective, improving)

"""Measure Sweep with several objectives, by the hypervolume of the host's last population.

Sweep was tuned on instances and seeds from 100 up. Runs here use 1 to 10. After a change to Sweep,
delete its rows in benchmarks/results.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from popinit_plugins import SequenceBased, Sweep
from popinit_plugins.pymoo import SweepSampling
from popinit_plugins.study import shifted

from ._fronts import Linked, Pair
from ._harness import Bench, main
from ._optimizers import moead
from ._results import Results

RUNS = 10
SEEDS = range(1, RUNS + 1)
STARTS = {"default": None, "Sweep": Sweep()}


def _study(
    bench: Bench, name: str, problems: Any, host: Any, budget: int, **options: Any
) -> Results:
    return bench.study(
        name, problems, host, options.pop("starts", STARTS), budget=budget, runs=RUNS,
        quick_budget=300, judge="population", fields=["hypervolume"], **options,
    )  # fmt: skip


def _lacking(results: Results, best: Any, method: str) -> np.ndarray:
    """For each problem, the median hypervolume that a method lacks against the best known."""
    return np.median(
        np.reshape(best, (len(results.problems), -1)) - results.values(method, "hypervolume"),
        axis=1,
    )


def _rows(results: Results, best: Any, *labels: str) -> list[list[Any]]:
    theirs, ours = (_lacking(results, best, method) for method in STARTS)
    verdicts = results.verdicts("Sweep", "default", "hypervolume")
    rows = [
        [name, *labels, f"{a:.2g}", f"{b:.2g}", f"{a / b:.1f}", verdict]
        for name, a, b, verdict in zip(results.problems, theirs, ours, verdicts, strict=True)
    ]
    return [*rows, ["**median**", *labels, None, None, f"**{np.median(theirs / ours):.1f}**", None]]


HEADER = ["Default start", "Sweep", "Times lower", "Verdict"]


def linked(bench: Bench) -> None:
    kinds = [("UF1", 30), ("UF2", 30), ("UF4", 10), ("curve", 10), ("rotated curve", 20)]
    rows = []
    for name, host, more in (
        ("NSGA-II", NSGA2(), [("UF7", 30), ("LZ1", 10), ("LZ9", 30)]),
        ("MOEA/D", moead(), []),
    ):
        problems = {f"{k}, D={d}": [Linked(k, d, seed) for seed in SEEDS] for k, d in kinds + more}
        results = _study(bench, f"linked {name}", problems, host, 10_000, ref_point=[1.1, 1.1])
        best = [
            [
                moocore.hypervolume(p.pareto_front(), ref=[1.1, 1.1])
                for p in bench.few(problems[k], 1)
            ]
            for k in results.problems
        ]
        rows += _rows(results, best, name)
    bench.show("linked", ["", "Host", *HEADER], rows)


def _best_front(problem: Any, seed: int, budget: int = 12_000) -> np.ndarray:
    """From long runs with large populations, from both starts."""
    starts = ({}, {"sampling": SweepSampling()})
    runs = [
        minimize(problem, NSGA2(400, **start), ("n_eval", budget), seed=seed) for start in starts
    ]
    F = np.vstack([run.F for run in runs if run.F is not None])
    return F[moocore.is_nondominated(F)]


def _pair_volume(problem: Any, seed: int) -> dict[str, float]:
    return {"value": moocore.hypervolume(_best_front(problem, seed, 6000), ref=[1.1, 1.1])}


def pairs(bench: Bench) -> None:
    """Each pair is one instance, so that its best known front need be found only once."""
    groups = {"smooth": [(1, 1), (1, 2), (2, 8), (1, 10), (9, 14), (6, 12)]}
    groups["rugged"] = [(1, 15), (15, 17), (3, 21), (18, 20)]
    rows = []
    for group, numbers in bench.few(groups.items(), 1):
        problems = {f"f{a} and f{b}": [Pair(a, b, 1)] for a, b in numbers}
        results = _study(bench, f"pairs {group}", problems, NSGA2(), 3000, ref_point=[1.1, 1.1])
        known = bench.measure(f"pairs {group}", problems, {"best known": _pair_volume})
        found = [results.values(method, "hypervolume") for method in STARTS]
        rows += _rows(results, np.hstack([known.values("best known"), *found]).max(axis=1), group)
    bench.show("pairs", ["", "Ground", *HEADER], rows)


def _yardstick(problem: Any, seed: int) -> dict[str, float]:
    """The best known front's share of its box, which reaches a tenth beyond its worst values."""
    F = _best_front(problem, seed)
    reference, box = F.max(axis=0) + np.ptp(F, axis=0) / 10, np.ptp(F, axis=0).prod()
    corner = {f"reference {k}": value for k, value in enumerate(reference)}
    return {"value": moocore.hypervolume(F, ref=reference), "box": box, **corner}


def designs(bench: Bench) -> None:
    names = ("welded_beam", "truss2d", "carside", "osy", "bnh", "srn", "tnk")
    problems = {name: [get_problem(name)] for name in names}
    known = bench.measure("designs", problems, {"best known": _yardstick})

    def reference(name: str) -> list[float]:
        fields = (f"reference {k}" for k in range(problems[name][0].n_obj))
        return [known.of([name]).values("best known", field).item() for field in fields]

    starts = STARTS | {"sequence": SequenceBased()}
    results = _study(bench, "designs", problems, NSGA2(40), 600, starts=starts, ref_point=reference)
    box = known.values("best known", "box")[:, 0]
    theirs, ours, pool = (_lacking(results, known.values("best known"), m) / box for m in starts)
    verdicts = [
        results.verdicts("Sweep", rival, "hypervolume") for rival in ("default", "sequence")
    ]
    rows = [
        [name, f"{a:.2g}", f"{a / c:.1f}", f"{a / b:.1f}", *verdict]
        for name, a, b, c, *verdict in zip(
            results.problems, theirs, ours, pool, *verdicts, strict=True
        )
    ]
    rows.append(
        [
            "**median**",
            None,
            *(f"**{np.median(theirs / x):.1f}**" for x in (pool, ours)),
            None,
            None,
        ]
    )
    header = [
        "",
        "Default start lacks",
        "Times lower: sequence",
        "Sweep",
        "Against default",
        "Against sequence",
    ]
    bench.show("designs", header, rows)


def suites(bench: Bench) -> None:
    def moved(*names: str) -> Mapping[str, Any]:
        return {name: [shifted(get_problem(name), seed) for seed in SEEDS] for name in names}

    families = {
        "shifted ZDT": moved(*(f"zdt{k}" for k in (1, 2, 3, 4, 6))),
        "shifted DTLZ": moved(*(f"dtlz{k}" for k in range(1, 8))),
        "WFG": {f"wfg{k}": get_problem(f"wfg{k}", n_var=24, n_obj=3) for k in range(1, 10)},
        "MW": {f"mw{k}": get_problem(f"mw{k}") for k in range(1, 15)},
        "DAS-CMOP": {f"dascmop{k}": get_problem(f"dascmop{k}", 5) for k in range(1, 10)},
    }
    rows = []
    for family, problems in bench.few(families.items(), 1):
        results = _study(bench, f"suite {family}", problems, NSGA2(), 5000)
        verdicts = zip(
            results.problems, results.verdicts("Sweep", "default", "hypervolume"), strict=True
        )
        worse = ", ".join(name for name, verdict in verdicts if verdict == "worse")
        rows.append([family, results.tally("Sweep", "default", "hypervolume"), worse or None])
    bench.show("suites", ["", "By verdict", "Worse on"], rows)


if __name__ == "__main__":
    main(__doc__, designs, linked, pairs, suites)

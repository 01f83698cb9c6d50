"""Time and memory. Ratios are measured side by side in one run, with one BLAS thread."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_all_start_methods, get_context
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import cdist

import popinit_plugins as pp
from popinit_plugins import pymoo as plugins
from popinit_plugins.study import compare

from ._harness import Bench, main
from ._rivals import lq_cma_es
from ._suites import Ioh
from .sweep import sweep_alone


def _seconds(function: Callable[[], Any]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def _judge(name: str, value: float, target: float) -> None:
    if value > target:
        print(f"MISSED: {name} is {value:.2f}, and should be at most {target}")


def _one_cdist_a_member(n: int, d: int, k: int = 3) -> np.ndarray:
    rng, X = np.random.default_rng(1), np.empty((n, d))
    X[0] = rng.random(d)
    for i in range(1, n):
        trials = rng.random((k, d))
        X[i] = trials[cdist(trials, X[:i]).min(axis=1).argmax()]
    return X


def ratios(bench: Bench) -> None:
    rng, rows = np.random.default_rng(1), []

    def race(name: str, ours: Callable[[], Any], theirs: Callable[[], Any], target: float) -> None:
        turns = [(_seconds(ours), _seconds(theirs)) for _ in range(1 if bench.quick else 15)]
        a, b = np.min(turns, axis=0)
        rows.append([name, f"{1e3 * a:.2f}", f"{1e3 * b:.2f}", f"{a / b:.2f}"])
        _judge(name, a / b, target)

    for D in bench.few((30, 300), 1):
        pool = partial(pp.sequence_pool, [(-5, 5)] * D, 10)
        race(f"pool, D={D}, to `uniform`", pool, partial(rng.uniform, -5, 5, pool().shape), 1)

    n = 200 if bench.quick else 2000
    adaptive = partial(pp.initialize, pp.AdaptiveRandom(), [(0, 1)] * 100, n, rng=1)
    if not np.array_equal(adaptive().X, _one_cdist_a_member(n, 100)):
        raise RuntimeError("Adaptive randomness did not pick the points that the plain loop picks.")
    race(
        "adaptive randomness to a `cdist` loop",
        adaptive,
        partial(_one_cdist_a_member, n, 100),
        0.25,
    )

    problem = get_problem("sphere", n_var=30)

    def sample(sampling: Any) -> Callable[[], Any]:
        return partial(sampling.do, problem, 1000, random_state=rng)

    race(
        "Latin to `LHS(criterion=None)`",
        sample(plugins.LatinSampling()),
        sample(LHS(criterion=None)),
        1.5,
    )
    designs = [
        pp.Uniform(),
        pp.Sobol(),
        pp.Halton(),
        pp.Centered(),
        pp.Centroid(),
        pp.DoubleDiagonal(),
    ]
    designs += [pp.UniformDesign(), pp.Chaotic(), pp.Chaotic("circle")]
    designs += [pp.Orthogonal(select="spread"), pp.SequenceBased(select="spread")]
    for method in designs:
        ours = sample(plugins.MethodSampling(method))
        race(f"`{method.label}` to `FloatRandomSampling`", ours, sample(FloatRandomSampling()), 2)
    by_ratio = sorted(rows[-len(designs) :], key=lambda row: float(row[3]))
    rows[-len(designs) :] = [by_ratio[0], by_ratio[-1]]

    X = pp.sequence_pool([(0, 1)] * 30)
    race(
        "`SequenceSampling` to `Evaluator` on the pool",
        partial(plugins.SequenceSampling().do, problem, 100, evaluator=Evaluator()),
        lambda: Evaluator().eval(problem, Population.new(X=X)),
        1.5,
    )
    bench.show("ratios", ["", "ms", "Reference, ms", "Ratio"], rows)


def _peak_of_a_run(name: str, D: int) -> list[Any]:
    problem = get_problem("sphere", n_var=D)
    algorithm = GA(pop_size=100, sampling=getattr(plugins, name)(q=10))
    result = minimize(
        problem, algorithm, ("n_eval", 11 * (10 * D + 1) + 600), seed=1, save_history=True
    )
    # Linux only. `getrusage` would give the parent's peak, if that was higher.
    status = Path("/proc/self/status").read_text("utf-8")
    peak = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return [name, f"{result.data['popinit'].n_eval:,}", f"{result.exec_time:.1f}", f"{peak:.0f}"]


def memory(bench: Bench) -> None:
    rows, D = [], 20 if bench.quick else 1000
    for name in bench.few(("SequenceSampling", "SequenceInitialization"), 1):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            rows.append(fresh.submit(_peak_of_a_run, name, D).result())
    header = ["", "Evaluations", "Seconds", "Peak of the process, MB"]
    _judge("the peak in MB", max(float(row[-1]) for row in rows), 400)
    bench.show("memory", header, rows)


def growth(bench: Bench) -> None:
    sizes, rows = bench.few([(100, 30), (1000, 30), (100, 300)], 1), []
    classes = (getattr(pp, name) for name in pp.__all__ if name not in ("Method", "Design"))
    for cls in bench.few(c for c in classes if isinstance(c, type) and issubclass(c, pp.Method)):
        row = [cls.__name__]
        for n, D in sizes:
            centre = np.linspace(0.1, 0.8, D)
            objective = partial(lambda X, c: (np.cumsum(X - c, axis=1) ** 2).sum(axis=1), c=centre)
            options = {"objective": objective, "vectorized": True, "rng": 1}
            if cls is pp.Around:
                options["include"] = centre
            start = partial(pp.initialize, cls(), [(0, 1)] * D, n, **options)
            seconds = min(
                _seconds(start) for _ in range(1 if bench.quick or cls is pp.Sweep else 3)
            )
            tracemalloc.start()
            start()
            row.append(f"{1e3 * seconds:.1f} / {tracemalloc.get_traced_memory()[1] / 1e6:.1f}")
            tracemalloc.stop()
        rows.append(row)
    bench.show("growth", ["", *(f"n={n:,}, D={D}" for n, D in sizes)], rows)


def _logged_start(count: int, log: Path | None) -> None:
    options = {"objective": lambda X: X.sum(axis=1), "vectorized": True, "rng": 1, "log": log}
    pp.initialize(pp.Opposition(), [(0, 1)] * 10, count // 2, **options)


def _bare_writes(entries: list[Any], path: Path) -> None:
    with path.open("w") as file:
        for entry in entries:
            file.write(json.dumps(entry) + "\n")
            file.flush()


def logging(bench: Bench) -> None:
    small, turns = (100, 1) if bench.quick else (10_000, 5)
    with tempfile.TemporaryDirectory() as name:
        logs = [Path(name) / f"{k}.jsonl" for k in range(turns + 2)]
        logged = min(_seconds(partial(_logged_start, small, log)) for log in logs[:turns])
        plain = min(_seconds(partial(_logged_start, small, None)) for _ in range(turns))
        entries = list(map(json.loads, logs[0].read_text().splitlines()))
        bare = min(_seconds(partial(_bare_writes, entries, logs[-1])) for _ in range(turns))
        _logged_start(10 * small, logs[-2])
        few, many = (
            min(_seconds(partial(_logged_start, count, log)) for _ in range(min(turns, 3)))
            for count, log in ((small, logs[0]), (10 * small, logs[-2]))
        )
    cost = logged - plain
    _judge("logging over a bare write", cost / bare, 3)
    _judge("resuming ten times as many", many / few, 12)
    rows = [
        [
            "logging one evaluation, to a bare `json.dumps` and flushed write, µs",
            1e6 * cost / small,
            1e6 * bare / small,
        ],
        [f"resuming {10 * small:,} evaluations, to resuming {small:,}, s", many, few],
    ]
    bench.show(
        "logging",
        ["", "Time", "Reference", "Ratio"],
        [[n, f"{a:.3g}", f"{b:.3g}", f"{a / b:.1f}"] for n, a, b in rows],
    )


def _logged_run(count: int, function: Any, **options: Any) -> float:
    """The seconds that a generation of ``count`` points takes."""
    with plugins.SafeEvaluator(**options) as evaluator:
        problem, pop = (
            FunctionalProblem(10, function),
            Population.new(X=np.random.random((count, 10))),
        )
        evaluator.eval(
            problem, Population.new(X=np.random.random((8, 10)))
        )  # it starts the workers
        return _seconds(partial(evaluator.eval, problem, pop))


def _with_history(rows: int, D: int, n_constraints: int, budget: int) -> None:
    def outputs(X: np.ndarray) -> np.ndarray:
        return ((X[:, None] - centres) ** 2).mean(axis=2) - 0.2

    centres, X = np.split(
        np.random.default_rng(0).random((2 + n_constraints + rows, D)), [2 + n_constraints]
    )
    history = pp.Start(X, outputs(X)[:, :2], outputs(X)[:, 2:], None) if rows else None
    options = {"objective": lambda X: outputs(X)[:, :2], "constraints": lambda X: outputs(X)[:, 2:]}
    pp.initialize(
        pp.Sweep(budget, 8), [(0, 1)] * D, 20, vectorized=True, history=history, rng=1, **options
    )


def whole_run(bench: Bench) -> None:
    """The log, local workers, rules and the model."""
    scale = 1 if bench.quick else 10
    with tempfile.TemporaryDirectory() as name:
        cost = _logged_run(200 * scale, sum, log=Path(name) / "a", workers=2) / (200 * scale)
        pause = lambda x: time.sleep(0.02 * scale) or 0.0  # noqa: E731
        busy = 5 * 0.02 * scale / _logged_run(40, pause, log=Path(name) / "b", workers=8)
    rng, bounds = np.random.default_rng(0), [(0, 1)] * 50
    A = rng.normal(size=(20, 50))
    rule = LinearConstraint(A, ub=A.sum(axis=1) / 2 + rng.random(20))
    rules = _seconds(
        lambda: pp.initialize(pp.Latin(), bounds, 100 * scale, repair=pp.Rules(bounds, rule))
    )
    _judge("the log and a local pool, in ms an evaluation,", 1e3 * cost, 2)
    _judge("the idle share of eight workers", 1 - busy, 0.1)
    rows = [
        ["the log and two local workers, for each evaluation", f"{1e3 * cost:.1f} ms"],
        ["eight workers on a generation of 40 simulations of 0.2 s", f"{busy:.0%} busy"],
        ["`Rules`: 1,000 members, 50 variables, 20 linear rules", f"{rules:.1f} s"],
    ]
    for history in bench.few((0, 20_000), 1):
        run = partial(_with_history, history, 3 * scale, 5 * scale, 100 if scale > 1 else 30)
        seconds = _seconds(run)
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        title = (
            f"the model: 100 evaluations, 30 variables, 50 constraints, {history:,} rows of history"
        )
        rows.append([title, f"{seconds:.1f} s, {peak:.0f} MB"])
    bench.show("whole run", ["", "Measured"], rows)


_LARGE_GLOBAL = """
import multiprocessing, sys, time
import numpy as np
from deap import base, creator
from popinit_plugins.deap import SafeMap

MESH = np.zeros(2_500_000)
creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.Cost)

def evaluate(individual):
    return (MESH[individual[0]],)

def seconds(mapper):
    began = time.perf_counter()
    for _ in range(int(sys.argv[2])):
        mapper(evaluate, [creator.Individual([k]) for k in range(20)])
    return time.perf_counter() - began

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    MESH += 1
    with SafeMap(workers=2) as safe_map:
        print(seconds(safe_map))
    began = time.perf_counter()
    with multiprocessing.Pool(2) as pool:
        seconds(pool.map)
    print(time.perf_counter() - began)
"""
"""A script of its own, since only the globals of a script are followed."""


def large_data(bench: Bench) -> None:
    """200 quick calls that read a global of 20 MB, in batches of 20 on two workers."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        script = Path(name) / "program.py"
        script.write_text(_LARGE_GLOBAL)
        for start_method in bench.few(get_all_start_methods(), 1):
            command = [sys.executable, str(script), start_method, "1" if bench.quick else "10"]
            turns = [subprocess.check_output(command).split() for _ in bench.few(range(3), 1)]
            ours, pools = np.array(turns, float).min(axis=0)
            rows.append([start_method, f"{ours:.2f}", f"{pools:.2f}"])
            _judge(f"the time with a large global under {start_method}", ours, max(2, 1.2 * pools))
    bench.show("large data", ["Start method", "`SafeMap`, s", "`multiprocessing.Pool`, s"], rows)


def tables(bench: Bench) -> None:
    """A start with a clean CSV file as its history, beside the same rows in memory."""
    import pandas as pd

    sizes = [(2000, 10), (20_000, 10), (200, 100), (200, 1000)]
    rows = []
    for n_rows, D in [(50, 10)] if bench.quick else sizes:
        labels = [*(f"x{j}" for j in range(D)), "F"]
        frame = pd.DataFrame(np.random.default_rng(0).random((n_rows, D + 1)), columns=labels)
        start = partial(pp.initialize, pp.Latin(), [(0, 1)] * D, 20)
        with tempfile.TemporaryDirectory() as name:
            frame.to_csv(Path(name) / "old.csv", index=False)
            of_file = _seconds(partial(start, history=Path(name) / "old.csv"))
        of_frame = _seconds(partial(start, history=frame))
        arrays = {"X": frame.to_numpy()[:, :-1], "F": frame["F"].to_numpy()}
        of_arrays = _seconds(partial(start, history=arrays))
        times = [f"{seconds:.2f}" for seconds in (of_file, of_frame, of_arrays)]
        rows.append([f"{n_rows:,}", f"{D:,}", *times])
        if n_rows == 20_000:
            _judge("a file's time over a DataFrame's", of_file / of_frame, 2)
            _judge("the time of arrays over a DataFrame's", of_arrays / of_frame, 1)
    bench.show("tables", ["Rows", "Variables", "A file, s", "A DataFrame, s", "Arrays, s"], rows)


def own_time(bench: Bench) -> None:
    """On a smooth and a rugged BBOB function, whose own time is a few microseconds."""
    rows = []
    for D, number in bench.few([(10, 8), (10, 15), (40, 8), (40, 15)], 1):
        times = []
        for optimizer in (sweep_alone, lq_cma_es):
            began, budget = time.process_time(), 100 if bench.quick else 1000 if D == 10 else 1500
            (run,) = compare(
                Ioh("BBOB", number, 1, D), optimizer, [None], budget=budget, runs=1
            ).runs
            times.append(1e3 * (time.process_time() - began) / run["n_eval"])
        rows.append([D, f"f{number}", *(f"{t:.2f}" for t in times), f"{times[0] / times[1]:.2f}"])
        _judge(f"Sweep's time over lq-CMA-ES's at D={D}", times[0] / times[1], 0.5)
    bench.show("own time", ["D", "Function", "Sweep, ms", "lq-CMA-ES, ms", "Ratio"], rows)


if __name__ == "__main__":
    main(__doc__, ratios, memory, growth, logging, whole_run, large_data, tables, own_time)

"""Running a comparison of starts."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm

from .._checks import (
    VERSION,
    require_flag,
    require_integer,
    require_one_of,
    require_within_limit,
    warn,
)
from .._evaluation.progress import progress_bar
from .._runners import Failure, choose_runner
from ._arguments import budgets_of, named_methods, named_optimizers, named_problems
from ._cases import Record, case_fields, case_title
from ._data import digests
from ._journal import Journal
from ._measures import read_yardsticks
from ._result import Comparison
from ._settings import describe, describe_method
from ._task import Task

_MAX_RUNS = 10**6


class _Key(NamedTuple):
    """The fields of a record that say which run it is."""

    problem: str
    optimizer: str | None
    method: str
    run: int


def compare(
    problem: Any,
    optimizer: Any,
    methods: Sequence[Any] | Mapping[str, Any],
    *,
    budget: int | Mapping[str, int] | Callable[[Any], int],
    runs: int = 15,
    seed: int = 0,
    target: Any = None,
    front: Any = None,
    ref_point: Any = None,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool = False,
    judge: str = "evaluations",
    optimum: Any = None,
) -> Comparison:
    """Find out which start suits a problem, at equal total evaluations and paired seeds.

    Each run has its own copy of the problem, and is cut off at exactly ``budget`` evaluations, the
    start's included. A run that raises is reported, and the others go on.

    Parameters
    ----------
    problem
        A pymoo problem, a list of them, or a dict from names to them. In a dict, a list stands
        for instances of one problem, which the runs take in turn.
    optimizer
        A pymoo algorithm, or a callable that takes a `Trial`; or a list of them, or a dict from
        names to them. The methods are compared separately with each.
    methods
        A list, or a dict from names to methods. The first is the baseline. None stands for the
        optimizer's own start. With a pymoo algorithm, any pymoo ``Sampling`` will do too.
    budget
        The evaluations of one run: a number, a dict by problem name, or a function of the problem,
        such as ``lambda problem: 200 * problem.n_var``.
    runs
        Runs of each method on each problem. Under 6 can show no difference.
    seed
        Run i of every method has the same seed, derived from this one.
    target
        One objective: a value to reach. Adds success rate, evaluations and acceleration rate.
    front
        Several objectives: points of the true front. Adds IGD.
    ref_point
        Several objectives: the hypervolume's reference point. By default, 10% of their range
        beyond the worst of all runs' final fronts. This, ``target``, ``front`` and ``optimum``
        may be dicts by problem name or functions of the problem, as ``budget`` may.
    executor
        Any `concurrent.futures` executor, or a Dask client. Results do not depend on it.
    journal
        A file that each finished run is appended to. The same call again resumes from it.
    progress
        Show a bar over the runs.
    judge
        ``"evaluations"`` judges a run by all the feasible points that it evaluated, and
        ``"population"`` by its last population. A callable states that with `Trial.keep`.
    optimum
        One objective: the least value that there is. Tables can then show the error.

    Examples
    --------
    >>> from pymoo.algorithms.soo.nonconvex.de import DE
    >>> from pymoo.problems import get_problem
    >>> from popinit_plugins import Sweep
    >>> from popinit_plugins.study import compare, shifted
    >>> problem = shifted(get_problem("sphere", n_var=4))
    >>> result = compare(problem, DE(10), [None, Sweep(80)], budget=150, runs=6)
    >>> [row["verdict"] for row in result.summary]
    ['baseline', 'better']
    """
    require_integer("runs", runs)
    require_integer("seed", seed, at_least=0)
    require_flag("progress", progress)
    require_one_of("judge", judge, ("evaluations", "population"))
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures executor, got {executor!r}.")

    problems = named_problems(problem)
    budgets = budgets_of(budget, problems)
    optimizers = named_optimizers(optimizer)
    all_are_pymoos = all(isinstance(each, Algorithm) for each in optimizers.values())
    starts = named_methods(methods, allow_samplings=all_are_pymoos)
    n_runs = int(runs) * len(problems) * len(optimizers) * len(starts)
    require_within_limit("The study", n_runs, "runs", _MAX_RUNS, "Use fewer runs.")
    yardsticks = read_yardsticks(problems, target, front, ref_point, optimum)

    by_population = judge == "population"
    seeds = [_seed_of_run(seed, run) for run in range(runs)]
    tasks = {}
    for name, host, run, method in itertools.product(problems, optimizers, range(runs), starts):
        instances = problems[name]
        tasks[_Key(name, host, method, run)] = Task(
            problem=instances[run % len(instances)],
            optimizer=optimizers[host],
            method=starts[method],
            seed=seeds[run],
            budget=budgets[name],
            keeps_population=by_population,
            watches_data=journal is not None,
        )
    _rehearse(tasks)

    if journal is None:
        records = _run_all(tasks, executor, None, progress)
        notes = []
    else:
        settings = _settings(problems, optimizers, budgets, seed)
        with closing(_open_journal(journal, settings, problems, starts)) as opened:
            records = _run_all(tasks, executor, opened, progress)
            notes = _notes_on(opened)

    errors = [record["error"] for record in records if "error" in record]
    if errors:
        warn(f"{len(errors)} of {len(records)} runs failed. The first: {errors[0]}")
    return Comparison(records, budgets, yardsticks, by_population=by_population, notes=notes)


def _seed_of_run(study_seed: int, run: int) -> int:
    """Return a seed of 31 bits, which every optimizer accepts."""
    state = np.random.SeedSequence([study_seed, run]).generate_state(1)
    return int(state[0] >> 1)


def _rehearse(tasks: Mapping[_Key, Task]) -> None:
    """Refuse a start that does not fit its problem or budget, before any run is paid for."""
    for key, task in tasks.items():
        if key.run == 0:
            try:
                task.rehearse()
            except ValueError as error:
                title = case_title(key.problem, key.optimizer)
                raise ValueError(f"{key.method} on {title}: {error}") from error


def _settings(
    problems: Mapping[str, Any],
    optimizers: Mapping[str | None, Any],
    budgets: Mapping[str, int],
    seed: int,
) -> dict[str, str]:
    """Describe all that a journal's runs depend on, but for the methods and the problems' data."""
    distinct_budgets = set(budgets.values())
    is_one_budget = len(distinct_budgets) == 1
    settings = dict(describe(distinct_budgets.pop() if is_one_budget else budgets, "budget"))
    settings.update(describe(seed, "seed"))
    settings.update(describe(problems, "problems"))
    if None not in optimizers:
        settings["optimizer"] = f"the optimizers {sorted(map(str, optimizers))}"
    for name, optimizer in optimizers.items():
        settings.update(describe(optimizer, "optimizer" if name is None else f"optimizer.{name}"))
    return settings


def _open_journal(
    path: Any, settings: dict[str, str], problems: Mapping[str, Any], starts: Mapping[str, Any]
) -> Journal:
    methods = {name: describe_method(start, name) for name, start in starts.items()}
    data = {name: list(map(digests, instances)) for name, instances in problems.items()}
    return Journal(path, settings, methods, data)


def _notes_on(journal: Journal) -> list[str]:
    if journal.version == VERSION:
        return []
    return [
        f"The journal was begun by popinit-plugins {journal.version}, and this is {VERSION}. "
        "Its runs are kept, though Sweep may have changed since."
    ]


def _run_all(
    tasks: Mapping[_Key, Task], executor: Executor | None, journal: Journal | None, progress: bool
) -> list[Record]:
    """Return each task's record: from the journal, or made now and added to it."""
    records: dict[_Key, Record] = {}
    for record in journal.runs if journal else ():
        key = _Key(record["problem"], record.get("optimizer"), record["method"], record["run"])
        records[key] = record
    to_do = [key for key, task in tasks.items() if not _serves(records.get(key), task)]

    def keep(position: int, result: Any) -> None:
        key = to_do[position]
        record = case_fields(key.problem, key.optimizer)
        record.update(method=key.method, run=key.run, seed=tasks[key].seed)
        if isinstance(result, Failure):
            if result.interrupted:
                raise KeyboardInterrupt
            record["error"] = result.text
        else:
            record |= result
            if journal:
                journal.append(record)
        records[key] = record

    calls = choose_runner(executor).start(Task.run, [tasks[key] for key in to_do])
    with progress_bar("runs", len(to_do)) if progress and to_do else nullcontext(int) as tick:
        try:
            for position, result, *_ in calls:
                keep(position, result)
                tick(1)
        except BaseException:
            for position, result, *_ in calls.abandon():  # these runs are paid for
                keep(position, result)
            raise
    return [
        records[key] | {"start_cost": task.start_cost(records[key])} for key, task in tasks.items()
    ]


def _serves(record: Record | None, task: Task) -> bool:
    """Tell whether a journal's record has all that the task is to find."""
    if record is None:
        return False
    return "population" in record or not task.keeps_population

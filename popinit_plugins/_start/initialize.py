"""The entry for users of neither host."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from .._checks import as_generator, require_callable, require_flag
from .._evaluation.functions import FunctionObjective, VectorizedObjective
from .._evaluation.objective import Objective
from .._evaluation.options import Options
from .._evaluation.progress import progress_bar
from .._evaluation.repair import RepairStep, batchwise, pointwise
from .._methods.base import Method
from .._space.bounds import read_bounds
from .._space.values import decode
from .pipeline import Pipeline
from .request import Request, stated_limits
from .result import Start


def initialize(
    method: Method,
    bounds: Any,
    n: int,
    *,
    objective: Callable[[Any], Any] | None = None,
    constraints: Callable[[Any], Any] | None = None,
    vectorized: bool = False,
    map: Callable[..., Iterable[Any]] | None = None,
    include: Any = None,
    repair: Callable[[Any], Any] | None = None,
    on_error: str = "raise",
    run_budget: int | None = None,
    progress: bool = False,
    rng: int | np.random.Generator | None = None,
    log: str | os.PathLike[str] | None = None,
    history: Any = None,
    retries: int = 0,
    workers: Any = None,
    timeout: float | None = None,
    retry_failed: bool = False,
    related: Any = None,
) -> Start:
    """Make a first generation for any optimizer.

    Parameters
    ----------
    method
        Such as ``Sweep()`` or ``Latin()``.
    bounds
        (low, high) pairs, `scipy.optimize.Bounds`, a list or dict mixing pairs with `Real`,
        `Integer`, `Binary` and `Choice`, or a `Permutation`.
    n
        The number of members.
    objective
        Takes a point and returns one or several numbers to minimise. A method that evaluates
        nothing does not call it, unless ``on_error="skip"``.
    constraints
        Takes a point and returns one or several numbers; those <= 0 are satisfied.
    vectorized
        Whether ``objective``, ``constraints`` and ``repair`` take an (m, D) array of points.
    map
        Evaluates in parallel, such as ``pool.map`` or Dask's ``client.map``.
    include
        Known solutions that must be members: points, or any form that ``history`` takes. Scores
        that they carry are reused.
    repair
        Takes a point and returns it repaired. Applied before any evaluation.
    on_error
        ``"raise"``, or ``"skip"`` to replace points whose evaluation raises.
    run_budget
        Evaluations that the whole run may make. The start keeps within it, and methods size
        their defaults by it.
    progress
        Show a bar over the evaluations.
    rng
        A seed or a Generator.
    log
        A file that each evaluation is written to as it finishes. The same call resumes from it.
    history
        Past evaluations, any number of them, which are never evaluated again: scored solutions,
        arrays, a report, a log's path, or a table: see `read_table`.
    retries
        Further tries for an evaluation that raised or gave NaN. Each is counted.
    workers
        A number of local processes, a `concurrent.futures` executor or a Dask client. `Sweep`
        takes its ``batch`` from it.
    timeout
        Seconds after which an evaluation is a failure. A local worker is then killed.
    retry_failed
        Try the log's failures again, as after you have mended the program.
    related
        Results of a changed or similar problem, in any form that ``history`` takes. A few of its
        best designs are tried again. Its scores only choose among them.

    Raises
    ------
    BaseException
        Whatever ends the start, Ctrl-C too, has the evaluations so far as its ``report``.

    Examples
    --------
    >>> from popinit_plugins import SequenceBased, initialize
    >>> start = initialize(SequenceBased(), [(-5, 5)] * 10, 20, objective=lambda x: x @ x)
    >>> start.X.shape, float(start.F[0]), start.n_eval
    ((20, 10), 0.0, 1111)
    """
    require_callable("objective", objective)
    require_callable("constraints", constraints)
    require_callable("map", map)
    require_callable("repair", repair)
    require_flag("vectorized", vectorized)
    require_flag("progress", progress)
    options = Options(log, on_error, retries, workers, timeout, retry_failed=retry_failed)
    space = read_bounds(bounds)
    runner = options.runner(map)

    make_points = partial(decode, space)
    if objective is None:
        function = Objective()
    elif vectorized:
        function = VectorizedObjective(
            objective, constraints, make_points, options.one_point_a_call
        )
    else:
        function = FunctionObjective(objective, constraints, make_points)

    repairs: list[RepairStep] = []
    if repair is not None:
        repairs.append(batchwise(repair) if vectorized else pointwise(repair))

    request = Request(
        method,
        n,
        space,
        function,
        runner,
        as_generator(rng),
        seeded=rng is not None,
        include=include,
        history=history,
        related=related,
        options=options,
        limits=stated_limits(run_budget),
        repairs=repairs,
        display=progress_bar if progress else None,
    )
    with closing(runner):
        return Pipeline(request).start()

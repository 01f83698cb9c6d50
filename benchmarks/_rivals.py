"""Strong optimizers for small budgets, as callables for `compare`. Each restarts for ever."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from popinit_plugins.study import Trial

from ._harness import FLOOR


class _Solved(Exception):
    pass


def _restarting(solve: Callable[[Any, Trial, np.random.Generator, int], Any], trial: Trial) -> None:
    def objective(x: Any) -> float:
        value = float(trial.evaluate(np.clip(x, trial.problem.xl, trial.problem.xu))[0])
        if value == FLOOR:
            raise _Solved
        return value

    rng = np.random.default_rng(trial.seed)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for attempt in itertools.count():
                solve(objective, trial, rng, attempt)
    except _Solved:
        return


def _first_point(trial: Trial, rng: np.random.Generator, attempt: int) -> np.ndarray:
    """The centre, as for Sweep, and then uniform points in the middle 80% of the box."""
    low, high = trial.problem.xl, trial.problem.xu
    return low + (high - low) * (rng.uniform(0.1, 0.9, len(low)) if attempt else 0.5)


def _cma(
    surrogate: bool, objective: Any, trial: Trial, rng: np.random.Generator, attempt: int
) -> None:
    """With a step of a fifth of the box, and twice the population at each restart."""
    import cma

    low, high = trial.problem.xl, trial.problem.xu
    size = (4 + int(3 * np.log(len(low)))) * 2**attempt
    options = {"seed": int(rng.integers(1, 2**31)), "verbose": -9, "popsize": size}
    options |= {"bounds": [low.tolist(), high.tolist()]}
    solve = cma.fmin_lq_surr2 if surrogate else cma.fmin2
    solve(objective, _first_point(trial, rng, attempt), (high - low).mean() / 5, options)


def lq_cma_es(trial: Trial) -> None:
    _restarting(lambda *arguments: _cma(True, *arguments), trial)


def pycma(trial: Trial) -> None:
    _restarting(lambda *arguments: _cma(False, *arguments), trial)


def slsqp(trial: Trial) -> None:
    def solve(objective: Any, trial: Trial, rng: np.random.Generator, attempt: int) -> None:
        x0, options = _first_point(trial, rng, attempt), {"ftol": 1e-15, "maxiter": 10**4}
        optimize.minimize(objective, x0, method="SLSQP", bounds=trial.bounds, options=options)

    _restarting(solve, trial)


def dual_annealing(trial: Trial) -> None:
    _restarting(lambda f, trial, rng, _: optimize.dual_annealing(f, trial.bounds, rng=rng), trial)

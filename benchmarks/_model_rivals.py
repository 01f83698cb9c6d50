"""Optimizers that spend a whole short run on models. Both are slow, and are installed apart:

pip install optuna torch scikit-learn && pip install --no-deps pysamoo ezmodel pydacefit
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from pymoo.core.variable import Choice, Integer
from pymoo.optimize import minimize

ROUND = 8


def _suggested(trial: Any, problem: Any) -> Any:
    if not hasattr(problem, "vars"):
        bounds = enumerate(zip(problem.xl, problem.xu, strict=True))
        return [trial.suggest_float(f"x{j}", *pair) for j, pair in bounds]
    point = {}
    for name, variable in problem.vars.items():
        if isinstance(variable, Choice):
            point[name] = trial.suggest_categorical(name, variable.options)
        elif isinstance(variable, Integer):
            point[name] = trial.suggest_int(name, *map(int, variable.bounds))
        else:
            point[name] = trial.suggest_float(name, *variable.bounds)
    return point


def optuna_gp(problem: Any, budget: int, seed: int) -> None:
    """It is told each result before it asks again, which a user of 8 workers cannot do."""
    import optuna

    def objective(trial: Any) -> list[float]:
        X = np.array([_suggested(trial, problem)])
        (F,), (G,) = problem.evaluate(X, return_values_of=["F", "G"])
        trial.set_user_attr("G", np.nan_to_num(G, nan=1e9).clip(-1e9, 1e9).tolist())
        return F.tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        constraints = (lambda trial: trial.user_attrs["G"]) if problem.n_ieq_constr else None
        sampler = optuna.samplers.GPSampler(
            seed=seed, deterministic_objective=True, constraints_func=constraints
        )
        study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
        study.optimize(objective, n_trials=budget)


def pysamoo(problem: Any, budget: int, seed: int) -> None:
    from pysamoo.algorithms.ssansga2 import SSANSGA2

    np.random.seed(seed)
    algorithm = SSANSGA2(n_initial_doe=3 * ROUND, n_infills=ROUND, surr_pop_size=100, surr_n_gen=30)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        minimize(problem, algorithm, ("n_eval", budget), seed=seed)

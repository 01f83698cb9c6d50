"""Calibrate a predator and prey model."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.integrate import odeint

from popinit_plugins import Real
from popinit_plugins.pymoo import SweepSampling

YEARS = np.arange(13.0)
TRUE_RATES = (0.9, 0.25, 0.6, 0.1)


def counts(rates):
    """Return the numbers of prey and predators in each year."""
    birth, predation, death, growth = rates

    def change(state, _):
        prey, predators = state
        return prey * (birth - predation * predators), predators * (growth * prey - death)

    solution, details = odeint(change, [10, 2], YEARS, rtol=1e-10, atol=1e-10, full_output=True)
    if "successful" not in details["message"]:
        return np.nan  # the start takes that for a failed evaluation
    return solution


counting_errors = np.random.default_rng(0).normal(1, 0.03, (len(YEARS), 2))
observed = counts(TRUE_RATES) * counting_errors


def misfit(rates):
    return np.mean((counts(rates) - observed) ** 2)


problem = FunctionalProblem(4, misfit, xl=0.02, xu=2)
# The rates span two decades, so the start searches them on a log scale.
sampling = SweepSampling(bounds=[Real(0.02, 2, log=True)] * 4)
result = minimize(problem, DE(pop_size=20, sampling=sampling), ("n_eval", 1000), seed=1)
print(result.data["popinit"])
print("best rates:", result.X.round(2), "true rates:", TRUE_RATES)

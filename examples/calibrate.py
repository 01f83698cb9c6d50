"""Calibrate a predator and prey model."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.integrate import odeint

from popinit_plugins import Real
from popinit_plugins.pymoo import SweepSampling

YEARS, TRUE_RATES = np.arange(13.0), (0.9, 0.25, 0.6, 0.1)


def counts(rates):
    def change(state, _):
        (prey, predators), (birth, predation, death, growth) = state, rates
        return prey * (birth - predation * predators), predators * (growth * prey - death)

    solution, details = odeint(change, [10, 2], YEARS, rtol=1e-10, atol=1e-10, full_output=True)
    return solution if "successful" in details["message"] else np.nan


observed = counts(TRUE_RATES) * np.random.default_rng(0).normal(1, 0.03, (len(YEARS), 2))
problem = FunctionalProblem(4, lambda x: np.mean((counts(x) - observed) ** 2), xl=0.02, xu=2)
sampling = SweepSampling(bounds=[Real(0.02, 2, log=True)] * 4)
result = minimize(problem, DE(pop_size=20, sampling=sampling), ("n_eval", 1000), seed=1)
print(result.data["popinit"])
print("best rates:", result.X.round(2), "true rates:", TRUE_RATES)

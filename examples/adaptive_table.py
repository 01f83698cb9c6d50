"""A part of Table 1 of "Adaptive Randomness: A New Population Initialization Method".

The table gives the evaluations that DE needs to come within 1e-6 of the optimum, and how often it
does. The paper has 34 functions, 100 members and 1,000 runs. Its differences are of about 1%, so
the few runs that are made here by default cannot show them: raise --runs to see them. In a box
that is centred on 0, as these are, both kinds of opposition give the same points.
"""

import argparse

import numpy as np
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import differential_evolution

from popinit_plugins import AdaptiveRandom, Opposition, Uniform
from popinit_plugins.study import compare

CLOSE_ENOUGH = 1e-6


def matyas(x):
    return 0.26 * (x[0] ** 2 + x[1] ** 2) - 0.48 * x[0] * x[1]


def becker_lago(x):
    return np.sum((np.abs(x) - 5) ** 2)


def bohachevsky(x):
    ripples = 0.3 * np.cos(3 * np.pi * x[0]) + 0.4 * np.cos(4 * np.pi * x[1])
    return x[0] ** 2 + 2 * x[1] ** 2 - ripples + 0.7


PROBLEMS = {
    "f14": FunctionalProblem(2, matyas, xl=-10, xu=10),
    "f33": FunctionalProblem(2, becker_lago, xl=-10, xu=10),
    "f34": FunctionalProblem(2, bohachevsky, xl=-50, xu=50),
}
STARTS = {
    "random": Uniform(),
    "opposition": Opposition(),
    "generalized": Opposition("generalized"),
    "adaptive": AdaptiveRandom(k=3),
}


def classic_de(trial):
    """DE/rand/1/bin with the paper's settings."""
    start = trial.start(100)
    paid_for = {}
    if start.F is not None:  # SciPy cannot be told the scores, and would pay for them again
        paid_for = dict(zip(map(key_of, start.X), start.F, strict=True))

    def values(columns):
        known = [paid_for.get(key_of(x)) for x in columns.T]
        if None not in known:
            return np.array(known)
        return trial.evaluate(columns.T)[:, 0]

    differential_evolution(
        values,
        trial.bounds,
        strategy="rand1bin",
        mutation=0.5,
        recombination=0.9,
        init=start.X,
        rng=trial.seed,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=lambda intermediate_result: intermediate_result.fun < CLOSE_ENOUGH,
    )


def key_of(x):
    """SciPy scales the points to its unit cube and back, which changes their last digits."""
    return tuple(x.round(9))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=3)
runs = parser.parse_args().runs

result = compare(PROBLEMS, classic_de, STARTS, budget=20_000, runs=runs, optimum=0)
print(result.to_markdown(measure="evaluations", floor=CLOSE_ENOUGH))
print(result.to_markdown(measure="success", floor=CLOSE_ENOUGH))

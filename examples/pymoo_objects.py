"""A pymoo program whose members are objects: a roster of who works on which day.

The sampling and the operators keep a roster valid. `RefinedSampling` uses them as they are.
"""

import random
from dataclasses import dataclass

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import ElementwiseDuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.sampling import Sampling
from pymoo.optimize import minimize

from popinit_plugins.pymoo import RefinedSampling

PEOPLE = 8
DAYS = 14
DISLIKE = np.random.default_rng(0).random((DAYS, PEOPLE))


@dataclass
class Roster:
    crews: list[list[int]]
    """The three people who work on each day."""


def random_crew():
    return sorted(random.sample(range(PEOPLE), 3))


class Rostering(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        crews = x[0].crews
        dislike = sum(DISLIKE[day, crew].sum() for day, crew in enumerate(crews))
        shifts = np.bincount(np.ravel(crews), minlength=PEOPLE)
        out["F"] = dislike + shifts.std()


class RandomRosters(Sampling):
    def _do(self, problem, n_samples, **kwargs):
        rosters = [Roster([random_crew() for _ in range(DAYS)]) for _ in range(n_samples)]
        return np.array(rosters)[:, None]


class NewCrew(Mutation):
    def _do(self, problem, X, **kwargs):
        for row in X:
            crews = list(row[0].crews)
            crews[random.randrange(DAYS)] = random_crew()
            row[0] = Roster(crews)
        return X


class OneWeekOfEach(Crossover):
    def __init__(self):
        super().__init__(n_parents=2, n_offsprings=1)

    def _do(self, problem, X, **kwargs):
        pairs = zip(X[0, :, 0], X[1, :, 0], strict=True)
        children = [Roster(a.crews[:7] + b.crews[7:]) for a, b in pairs]
        return np.array(children)[None, :, None]


class EqualRosters(ElementwiseDuplicateElimination):
    def is_equal(self, a, b):
        return a.X[0] == b.X[0]


algorithm = GA(
    pop_size=30,
    sampling=RefinedSampling(RandomRosters()),
    crossover=OneWeekOfEach(),
    mutation=NewCrew(),
    eliminate_duplicates=EqualRosters(),
)
random.seed(1)
res = minimize(Rostering(n_var=1), algorithm, ("n_eval", 600), seed=1)
print(res.data["popinit"])
print(f"best: {res.F[0]:.2f}")

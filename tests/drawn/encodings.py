"""The kinds of member that a drawn program may have, with their operators in both hosts."""

import copy
import operator
import random
from dataclasses import dataclass
from functools import partial

import numpy as np
from deap import gp, tools
from pymoo.core import variable
from pymoo.core.crossover import Crossover
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from scipy.optimize import LinearConstraint

import popinit_plugins as pp


class Reals:
    """A thickness, a load factor and a modulus: sizes that differ by fifteen decades."""

    low = np.zeros(3)
    high = 2.0 ** np.array([-12, 2, 38])  # dividing by these loses no digit
    bounds = tuple(zip(low.tolist(), high.tolist(), strict=True))
    rule = LinearConstraint([4096, 0.25, 0], ub=1.2)
    base = list

    def features(self, x):
        """Return numbers that tell a member from any other. In bounds, they are from 0 to 1."""
        return tuple(((np.array(x, float) - self.low) / (self.high - self.low)).tolist())

    def keeps_the_rule(self, features):
        return features[0] + features[1] <= 1.2 + 1e-6

    def draw(self, source=random):
        return [source.uniform(*pair) for pair in self.bounds]

    def declaration(self):
        return {"n_var": len(self.low), "xl": self.low, "xu": self.high}

    def operators(self):
        return {}

    def sampling(self):
        return rnd.FloatRandomSampling()

    mate = staticmethod(tools.cxOnePoint)

    def mutate(self, individual):
        j = random.randrange(len(individual))
        individual[j] = self.draw()[j]
        return (individual,)


class WholeNumbers(Reals):
    low = np.zeros(4)
    high = np.full(4, 20)
    bounds = (pp.Integer(0, 20),) * 4
    rule = LinearConstraint([1, 1, 0, 0], ub=24)

    def draw(self, source=random):
        return [source.randint(0, 20) for _ in self.bounds]

    def operators(self):
        rounded = {"vtype": float, "repair": RoundingRepair()}
        return {"crossover": SBX(**rounded), "mutation": PM(**rounded)}

    def sampling(self):
        return rnd.IntegerRandomSampling()


class Named(Reals):
    metals = ("steel", "=tin", "max")
    bounds = {"wall": (0, 2), "ribs": pp.Integer(0, 9), "metal": pp.Choice(metals)}  # noqa: RUF012
    rule = LinearConstraint([0.5, 1 / 9, 0], ub=1.2)

    def features(self, x):
        wall, ribs, metal = [x[name] for name in self.bounds] if isinstance(x, dict) else x
        return float(wall) / 2, int(ribs) / 9, self.metals.index(metal) / 2

    def draw(self, source=random):
        return [source.uniform(0, 2), source.randint(0, 9), source.choice(self.metals)]

    def declaration(self):
        kinds = [variable.Real(bounds=(0, 2)), variable.Integer(bounds=(0, 9))]
        kinds.append(variable.Choice(options=list(self.metals)))
        return {"vars": dict(zip(self.bounds, kinds, strict=True))}

    def sampling(self):
        return MixedVariableSampling()


class Orders(Reals):
    low = np.zeros(7)
    high = np.full(7, 6)
    bounds = pp.Permutation(7)
    rule = None

    def features(self, x):
        assert sorted(x) == list(range(7))
        return super().features(x)

    def draw(self, source=random):
        return source.sample(range(7), 7)

    def operators(self):
        return {"crossover": OrderCrossover(), "mutation": InversionMutation()}

    def sampling(self):
        return rnd.PermutationRandomSampling()

    mate = staticmethod(tools.cxPartialyMatched)

    def mutate(self, individual):
        return tools.mutShuffleIndexes(individual, 0.3)


@dataclass
class Plate:
    """It prints like most other plates."""

    sides: list

    def __repr__(self):
        return f"Plate({self.sides[0]:.0f})"


class _PlateSampling(Sampling):
    def _do(self, problem, n, random_state=np.random, **kwargs):
        return np.array([[Plate(random_state.random(3).tolist())] for _ in range(n)])


class _PlateCrossover(Crossover):
    def _do(self, problem, X, **kwargs):
        return copy.deepcopy(X)


class _PlateMutation(Mutation):
    def _do(self, problem, X, random_state=np.random, **kwargs):
        X = copy.deepcopy(X)
        for (plate,) in X:
            plate.sides[random_state.choice(3)] = float(random_state.random())
        return X


class Objects(Reals):
    bounds = None
    rule = None

    def features(self, x):
        return tuple(x[0].sides)

    def draw(self, source=random):
        return [Plate([source.random() for _ in range(3)])]

    def declaration(self):
        return {"n_var": 1}

    def operators(self):
        mutation = _PlateMutation()
        return {
            "crossover": _PlateCrossover(2, 2),
            "mutation": mutation,
            "eliminate_duplicates": False,
        }

    def sampling(self):
        return _PlateSampling()

    def mate(self, a, b):
        a[0].sides[0], b[0].sides[0] = b[0].sides[0], a[0].sides[0]
        return a, b

    def mutate(self, individual):
        individual[0].sides[random.randrange(3)] = random.random()
        return (individual,)


_PRIMITIVES = gp.PrimitiveSet("drawn", 1)
_PRIMITIVES.addPrimitive(operator.add, 2)
_PRIMITIVES.addPrimitive(operator.sub, 2)
_PRIMITIVES.addEphemeralConstant("drawn_constant", partial(random.uniform, 0, 1))


class Trees(Reals):
    bounds = None
    rule = None
    base = gp.PrimitiveTree

    def features(self, x):
        formula = gp.compile(x, _PRIMITIVES)
        # The last number tells apart formulas that have the same values.
        spelling = sum(k * ord(letter) for k, letter in enumerate(str(x))) % 10**6 / 10**6
        return abs(formula(0.3)) % 1, abs(formula(0.77)) % 1, spelling

    def draw(self, source=random):
        return gp.genHalfAndHalf(_PRIMITIVES, 1, 3)

    mate = staticmethod(gp.cxOnePoint)

    def mutate(self, individual):
        return gp.mutUniform(individual, partial(gp.genFull, min_=0, max_=1), _PRIMITIVES)


ENCODINGS = {
    "reals": Reals(),
    "whole numbers": WholeNumbers(),
    "named": Named(),
    "orders": Orders(),
    "objects": Objects(),
    "trees": Trees(),
}

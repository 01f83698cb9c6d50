"""Small programs with encodings of their own."""

import operator
import random
from functools import partial

import numpy as np
from deap import base, gp, tools
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import ElementwiseDuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.sampling import Sampling

from tests.surfaces import individual_class

Listed = individual_class()
Tree = individual_class(kind=gp.PrimitiveTree)
JOBS = [0, 0, 0, 1, 1, 1, 2, 2, 2]

PRIMITIVES = gp.PrimitiveSet("main", 1)
PRIMITIVES.addPrimitive(operator.add, 2)
PRIMITIVES.addPrimitive(operator.mul, 2)
PRIMITIVES.addEphemeralConstant("small", partial(random.randint, -2, 2))


def disorder(order):
    return float(sum(k * (k % 4 + 1) * int(item) for k, item in enumerate(order)))


def tree_error(tree):
    function = gp.compile(tree, PRIMITIVES)
    return (float(sum(abs(function(x) - x**3 - x) for x in range(-3, 4))),)


def tree_toolbox():
    toolbox = base.Toolbox()
    toolbox.register("expression", gp.genHalfAndHalf, PRIMITIVES, 1, 2)
    toolbox.register("individual", tools.initIterate, Tree, toolbox.expression)
    toolbox.register("evaluate", tree_error)
    toolbox.register("mate", gp.cxOnePoint)
    toolbox.register(
        "mutate", gp.mutUniform, expr=lambda pset, type_: gp.genFull(pset, 0, 1), pset=PRIMITIVES
    )
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.decorate("mutate", gp.staticLimit(operator.attrgetter("height"), 5))
    return toolbox


def keep_first_job(a, b):
    """Job 0 keeps its places, and the others come in the other parent's order."""
    others = iter([job for job in b if job != 0])
    return [job if job == 0 else next(others) for job in a]


def job_toolbox(items=JOBS):
    def mate(a, b):
        a[:], b[:] = keep_first_job(a, b), keep_first_job(b, a)
        return a, b

    toolbox = base.Toolbox()
    toolbox.register("individual", lambda: Listed(random.sample(items, len(items))))
    toolbox.register("evaluate", lambda order: (disorder(order),))
    toolbox.register("mate", mate)
    toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.2)
    toolbox.register("select", tools.selTournament, tournsize=3)
    return toolbox


class Ordering(ElementwiseProblem):
    def __init__(self, n_var, xl, xu, **options):
        super().__init__(n_var=n_var, xl=xl, xu=xu, **options)
        self.seen = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(x.tolist())
        out["F"] = disorder(x)


class Exchange(Mutation):
    def _do(self, problem, X, **kwargs):
        for x in X:
            i, j = random.sample(range(len(x)), 2)
            x[[i, j]] = x[[j, i]]
        return X


class KeepFirstJob(Crossover):
    def __init__(self):
        super().__init__(2, 2)

    def _do(self, problem, X, **kwargs):
        first = [keep_first_job(a, b) for a, b in zip(*X, strict=True)]
        second = [keep_first_job(b, a) for a, b in zip(*X, strict=True)]
        return np.array([first, second])


class Word:
    """An object that prints nothing of its content."""

    def __init__(self, letters):
        self.letters = list(letters)


class Words(ElementwiseProblem):
    """Many a's and many b's, with at least one c."""

    def __init__(self, fails=lambda word: False):
        super().__init__(n_var=1, n_obj=2, n_ieq_constr=1)
        self.fails = fails
        self.seen = []

    def _evaluate(self, x, out, *args, **kwargs):
        word = "".join(x[0].letters)
        self.seen.append(word)
        if self.fails(word):
            raise RuntimeError("no convergence")
        out["F"] = [-word.count("a"), -word.count("b")]
        out["G"] = 1 - word.count("c")
        out["word"] = word


class DrawWords(Sampling):
    def __init__(self, length=8, alphabet="abcdef"):
        super().__init__()
        self.length = length
        self.alphabet = alphabet

    def _do(self, problem, n_samples, **kwargs):
        words = (random.choices(self.alphabet, k=self.length) for _ in range(n_samples))
        return np.array([[Word(word)] for word in words])


class ChangeLetter(Mutation):
    def _do(self, problem, X, **kwargs):
        for (word,) in X:  # in place, as users' operators often are
            word.letters[random.randrange(len(word.letters))] = random.choice("abcdef")
        return X


class Splice(Crossover):
    def __init__(self):
        super().__init__(2, 1, prob=1.0)

    def _do(self, problem, X, **kwargs):
        pairs = zip(X[0, :, 0], X[1, :, 0], strict=True)
        return np.array([[[Word(a.letters[:4] + b.letters[4:])] for a, b in pairs]])


class SameLetters(ElementwiseDuplicateElimination):
    def is_equal(self, a, b):
        return sorted(a.X[0].letters) == sorted(b.X[0].letters)

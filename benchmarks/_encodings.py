"""Programs with encodings that no box describes, each with its own generator and operators.

A program's objective returns the values to minimise, and then one constraint value.
"""

from __future__ import annotations

import itertools
import operator
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from deap import gp, tools


@dataclass(frozen=True)
class Program:
    generate: Callable[[], list[Any]]
    mutate: Callable[[Any], Any]
    """Like ``mate``, it returns a tuple, as DEAP's operators do."""
    mate: Callable[[Any, Any], Any]
    objective: Callable[[Any], tuple[float, ...]]
    kind: type = list
    n_obj: int = 1


def _tree_program(primitives: Any, error: Callable[[Any], float]) -> Program:
    """The operators of DEAP's example of symbolic regression."""
    limit = gp.staticLimit(operator.attrgetter("height"), 17)
    subtree = partial(gp.genFull, min_=0, max_=2)
    return Program(
        generate=partial(gp.genHalfAndHalf, primitives, 1, 3),
        mutate=limit(partial(gp.mutUniform, expr=subtree, pset=primitives)),
        mate=limit(gp.cxOnePoint),
        objective=lambda tree: (error(_value_of(tree, primitives.context)), 0),
        kind=gp.PrimitiveTree,
    )


def _value_of(tree: Any, context: dict[str, Any]) -> Any:
    """Evaluate a tree without compiling it, which is several times quicker."""
    stack = []
    for node in reversed(tree):
        if node.arity:
            stack.append(context[node.name](*(stack.pop() for _ in range(node.arity))))
        else:
            stack.append(context.get(node.name, node.value))
    return stack[0]


def _divide(a: Any, b: Any) -> Any:
    return np.where(np.abs(b) > 1e-9, a / np.where(b == 0, 1, b), 1.0)


def regression(target: Callable[..., Any], n_inputs: int) -> Program:
    inputs = np.random.default_rng(0).uniform(-1, 1, (n_inputs, 40))
    primitives = gp.PrimitiveSet("main", n_inputs)
    for function in (np.add, np.subtract, np.multiply, _divide):
        primitives.addPrimitive(function, 2)
    for function in (np.sin, np.cos):
        primitives.addPrimitive(function, 1)
    primitives.addTerminal(1.0)
    primitives.context.update(zip(primitives.arguments, inputs, strict=True))
    wanted = target(*inputs)

    def error(values: Any) -> float:
        return float(np.fmin(np.mean((values - wanted) ** 2), 1e9))

    return _tree_program(primitives, error)


def boolean(target: Callable[..., Any], n_inputs: int) -> Program:
    inputs = np.array(list(itertools.product([False, True], repeat=n_inputs))).T
    primitives = gp.PrimitiveSet("main", n_inputs)
    primitives.addPrimitive(np.logical_and, 2)
    primitives.addPrimitive(np.logical_or, 2)
    primitives.addPrimitive(np.logical_not, 1)
    primitives.addPrimitive(np.where, 3)
    primitives.context.update(zip(primitives.arguments, inputs, strict=True))
    wanted = target(*inputs)
    return _tree_program(primitives, lambda values: float((values != wanted).sum()))


def _shuffled(items: Any) -> list[Any]:
    return random.sample(list(items), len(items))


def _exchange(order: list[Any]) -> tuple[list[Any]]:
    i, j = random.sample(range(len(order)), 2)
    order[i], order[j] = order[j], order[i]
    return (order,)


def _reverse(order: list[Any]) -> tuple[list[Any]]:
    i, j = sorted(random.sample(range(len(order) + 1), 2))
    order[i:j] = reversed(order[i:j])
    return (order,)


def _keep_some_in_place(a: list[int], b: list[int]) -> tuple[list[int], list[int]]:
    """Half of the jobs keep their places, and the others come in the other parent's order."""
    jobs = sorted(set(a))
    kept = set(random.sample(jobs, len(jobs) // 2))
    from_a = iter([job for job in a if job not in kept])
    from_b = iter([job for job in b if job not in kept])
    a[:] = [job if job in kept else next(from_b) for job in a]
    b[:] = [job if job in kept else next(from_a) for job in b]
    return a, b


def job_shop(n_jobs: int, n_machines: int, seed: int) -> Program:
    rng = np.random.default_rng(seed)
    machines = [rng.permutation(n_machines).tolist() for _ in range(n_jobs)]
    hours = rng.integers(1, 100, (n_jobs, n_machines)).tolist()

    def makespan(schedule: list[int]) -> tuple[float, float]:
        next_step = [0] * n_jobs
        job_is_free = [0] * n_jobs
        machine_is_free = [0] * n_machines
        for job in schedule:
            step = next_step[job]
            machine = machines[job][step]
            end = max(job_is_free[job], machine_is_free[machine]) + hours[job][step]
            job_is_free[job] = end
            machine_is_free[machine] = end
            next_step[job] += 1
        return max(job_is_free), 0

    operations = list(range(n_jobs)) * n_machines
    return Program(partial(_shuffled, operations), _exchange, _keep_some_in_place, makespan)


def route(n_towns: int, seed: int) -> Program:
    towns = np.random.default_rng(seed).random((n_towns, 2))
    distances = np.linalg.norm(towns[:, None] - towns, axis=2).tolist()

    def length(order: list[int]) -> tuple[float, float]:
        return sum(distances[order[k - 1]][order[k]] for k in range(n_towns)), 0

    return Program(partial(_shuffled, range(n_towns)), _reverse, tools.cxOrdered, length)


def _sparse_bits(size: int, share: float) -> list[int]:
    return [int(random.random() < share) for _ in range(size)]


def _flip_one_or_two(bits: list[int]) -> tuple[list[int]]:
    for j in random.sample(range(len(bits)), random.randint(1, 2)):
        bits[j] = 1 - bits[j]
    return (bits,)


def feature_selection(n_features: int, seed: int) -> Program:
    """The error of a ridge regression on data that it was not fitted to."""
    rng = np.random.default_rng(seed)
    data = rng.normal(size=(200, n_features)) + 0.5 * rng.normal(size=(200, 1))
    wanted = data[:, :12] @ rng.uniform(0.3, 1.5, 12) + rng.normal(size=200)
    order = rng.permutation(n_features)
    fitted, held_out = np.split(data[:, order], 2)
    gram = fitted.T @ fitted + np.eye(n_features)
    moments = fitted.T @ wanted[:100]

    def error(bits: list[int]) -> tuple[float, float]:
        chosen = np.flatnonzero(bits)
        weights = np.linalg.solve(gram[np.ix_(chosen, chosen)], moments[chosen])
        return float(np.mean((held_out[:, chosen] @ weights - wanted[100:]) ** 2)), 0

    generate = partial(_sparse_bits, n_features, 0.1)
    return Program(generate, _flip_one_or_two, tools.cxTwoPoint, error)


def knapsack(n_items: int, seed: int) -> Program:
    """Two kinds of profit, and a limit on the weight that half of the draws break."""
    table = np.random.default_rng(seed).integers(10, 100, (3, n_items))
    capacity = 0.3 * table[2].sum()

    def objective(bits: list[int]) -> tuple[float, float, float]:
        first, second, weight = (table @ bits).tolist()
        return -first, -second, weight - capacity

    generate = partial(_sparse_bits, n_items, 0.3)
    return Program(generate, _flip_one_or_two, tools.cxTwoPoint, objective, n_obj=2)


def teams(n_people: int, n_teams: int, seed: int) -> Program:
    """Nested lists: split people into equal teams within which they get on."""
    friction = np.random.default_rng(seed).random((n_people, n_people)).tolist()
    size = n_people // n_teams

    def split(people: list[int]) -> list[list[int]]:
        return [sorted(people[first : first + size]) for first in range(0, n_people, size)]

    def mutate(groups: list[list[int]]) -> tuple[Any]:
        (people,) = _exchange([person for group in groups for person in group])
        groups[:] = split(people)
        return (groups,)

    def mate(a: Any, b: Any) -> tuple[Any, Any]:
        flat = [[person for group in groups for person in group] for groups in (a, b)]
        a[:], b[:] = map(split, _keep_some_in_place(*flat))
        return a, b

    def total(groups: list[list[int]]) -> tuple[float, float]:
        pairs = (pair for group in groups for pair in itertools.combinations(group, 2))
        return sum(friction[i][j] for i, j in pairs), 0

    return Program(lambda: split(_shuffled(range(n_people))), mutate, mate, total)


TUNING = {
    "Regression: a quartic": lambda: regression(lambda x: x**4 + x**3 + x**2 + x, 1),
    "Majority of 5 bits": lambda: boolean(lambda *bits: np.sum(bits, axis=0) > 2, 5),
    "Job shop, 6 by 6": partial(job_shop, 6, 6, 100),
    "Route of 20": partial(route, 20, 100),
    "200 features": partial(feature_selection, 200, 100),
}
REPORTED = {
    "Regression: a sextic": lambda: regression(lambda x: x**6 - 2 * x**4 + x**2, 1),
    "Regression: two inputs": lambda: regression(lambda x, y: x * y + np.sin((x - 1) * (y - 1)), 2),
    "Multiplexer of 6 bits": lambda: boolean(lambda a, b, *d: np.choose(2 * a + b, d), 6),
    "Job shop, 10 by 5": partial(job_shop, 10, 5, 1),
    "Route of 30": partial(route, 30, 1),
    "80 features": partial(feature_selection, 80, 1),
    "Teams, as nested lists": partial(teams, 30, 6, 1),
    "Knapsack, two objectives and a constraint": partial(knapsack, 60, 1),
}


@cache
def program_named(name: str) -> Program:
    return (TUNING | REPORTED)[name]()

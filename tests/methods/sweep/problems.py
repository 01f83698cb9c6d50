"""Small problems that the tests of Sweep's stages share."""

import numpy as np

import popinit_plugins as pp

D = 8
BOX = [(-5, 5)] * D
OPTIMUM = np.random.default_rng(0).uniform(-4, 4, D)
ROTATION = np.linalg.qr(np.random.default_rng(1).normal(size=(D, D)))[0]
HESSIAN = ROTATION.T * np.geomspace(1, 100, D) @ ROTATION


def valley(x):
    offset = np.array(x, float) - OPTIMUM
    return float(offset @ HESSIAN @ offset)


def sweep(objective, bounds=BOX, budget=None, batch=None, n=30, model=True, **options):
    return pp.initialize(
        pp.Sweep(budget, batch, model), bounds, n, objective=objective, **{"rng": 1} | options
    )


def of_problem(problem, n=30, change=lambda G: G, **options):
    """Sweep on a pymoo problem, whose constraint values pass through ``change``."""

    def outputs(key):
        return lambda X: problem.evaluate(X, return_values_of=[key])

    constraints = (lambda X: change(outputs("G")(X))) if problem.n_ieq_constr else None
    bounds = list(zip(problem.xl, problem.xu, strict=True))
    return sweep(outputs("F"), bounds, n=n, constraints=constraints, vectorized=True, **options)


def typical(measure, n_seeds=7):
    """The median of ``measure(seed)``. One seed's search turns on how the processor rounds."""
    return np.median([measure(seed) for seed in range(n_seeds)], axis=0)

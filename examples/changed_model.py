"""The load on a shaft grows by a tenth, and the search goes on from the earlier run."""

import tempfile
from pathlib import Path

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from popinit_plugins.pymoo import SafeEvaluator, SweepSampling


class SteppedShaft(ElementwiseProblem):
    """The diameters of a cantilever's ten sections, in cm: least volume, within a stress limit."""

    def __init__(self, load):
        super().__init__(n_var=10, n_ieq_constr=10, xl=1, xu=12)
        self.load = load

    def _evaluate(self, x, out, *args, **kwargs):
        moments = [self.load * 10 * (10 - k) for k in range(10)]
        out["F"] = 10 * (0.785 * x**2).sum()
        out["G"] = 10.2 * (moments / x**3) / 20_000 - 1


def run(load, n_eval, log, related=None):
    algorithm = GA(10, sampling=SweepSampling(related=related), evaluator=SafeEvaluator(log=log))
    return minimize(SteppedShaft(load), algorithm, ("n_eval", n_eval), seed=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(4000, 150, folder / "march.jsonl")
        cold = run(4400, 40, folder / "cold.jsonl")
        warm = run(4400, 40, folder / "april.jsonl", related=folder / "march.jsonl")
    print(warm.data["popinit"])
    for title, res in (("from nothing", cold), ("from the earlier run", warm)):
        print(f"best volume {title}:", "none is feasible" if res.F is None else res.F.round())

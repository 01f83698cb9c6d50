"""Optimize an external program that sometimes crashes and sometimes hangs.

Kill this script whenever you like. Run again, it goes on from beam.jsonl to the same result.
"""

import subprocess
import sys
from pathlib import Path

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from popinit_plugins import read_log
from popinit_plugins.pymoo import SafeEvaluator, SweepSampling

SIMULATOR = Path(__file__).parent / "programs" / "beam.py"


class Beam(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        command = [sys.executable, "-S", SIMULATOR, *map(str, x)]
        printed = subprocess.check_output(command)  # it raises if the program crashes
        mass, sag, stress = map(float, printed.split())
        out["F"] = [mass, sag]
        out["G"] = [stress - 5]


if __name__ == "__main__":
    problem = Beam(n_var=2, n_obj=2, n_ieq_constr=1, xl=[2, 0.1], xu=[12, 1])
    safe = SafeEvaluator(log="beam.jsonl", workers=4, timeout=2, on_error="skip")
    algorithm = NSGA2(12, sampling=SweepSampling(budget=60), evaluator=safe)
    minimize(problem, algorithm, ("n_eval", 96), seed=1)

    report = read_log("beam.jsonl")
    print(report)
    print("The best trade-offs of mass and sag:")
    print(report.F[report.front])

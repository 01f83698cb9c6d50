"""Optimize an external program that sometimes crashes and sometimes hangs.

Kill this script whenever you like. Run again, it goes on from beam.jsonl to the same result.
"""

import subprocess
import sys

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from popinit_plugins import read_log
from popinit_plugins.pymoo import SafeEvaluator, SweepSampling


class Beam(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        command = [sys.executable, "-S", f"{sys.path[0]}/programs/beam.py", *map(str, x)]
        mass, sag, stress = map(float, subprocess.check_output(command).split())
        out["F"] = [mass, sag]
        out["G"] = [stress - 5]


if __name__ == "__main__":
    problem = Beam(n_var=2, n_obj=2, n_ieq_constr=1, xl=[2, 0.1], xu=[12, 1])
    safe = SafeEvaluator(log="beam.jsonl", workers=4, timeout=2, on_error="skip")
    minimize(
        problem,
        NSGA2(12, sampling=SweepSampling(budget=60), evaluator=safe),
        ("n_eval", 96),
        seed=1,
    )
    report = read_log("beam.jsonl")
    print(report, "The best trade-offs of mass and sag:", report.F[report.front], sep="\n")

"""A constrained design with two objectives, in a set number of generations."""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from popinit_plugins.pymoo import SweepSampling

algorithm = NSGA2(pop_size=40, sampling=SweepSampling())
result = minimize(get_problem("welded_beam"), algorithm, ("n_gen", 25), seed=1)
report = result.data["popinit"]
print(report)
print("best cost and best deflection:", result.F.min(axis=0))
report.plot().savefig("welded_beam.png")
print("Saved welded_beam.png")

"""MOEA/D on ZDT from three starts, with the optimum in place and moved."""

import argparse

import matplotlib.pyplot as plt
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.indicators.igd import IGD
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from popinit_plugins.pymoo import SequenceSampling, SweepSampling
from popinit_plugins.study import shifted

DIRECTIONS = get_reference_directions("uniform", 2, n_partitions=49)
STARTS = {
    "default start": {},
    "sequence start": {"sampling": SequenceSampling()},
    "Sweep": {"sampling": SweepSampling()},
}
STYLES = {
    "default start": {"marker": "x"},
    "sequence start": {"marker": "s", "fillstyle": "none"},
    "Sweep": {"marker": "."},
}


def last_population(problem, start, budget):
    """Return the objectives of MOEA/D's members after exactly ``budget`` evaluations."""
    algorithm = MOEAD(DIRECTIONS, n_neighbors=10, **start)
    algorithm.setup(problem, termination=("n_eval", budget), seed=1)
    # minimize() would finish its generation. Stepping stops all runs at the same count.
    while algorithm.evaluator.n_eval < budget:
        algorithm.next()
    return algorithm.pop.get("F")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--evaluations", type=int, default=4000)
budget = parser.parse_args().evaluations

problems = {}
for name in ("ZDT1", "ZDT2"):
    problem = get_problem(name.lower())
    problems[f"{name}, optimum in place"] = problem
    problems[f"{name}, optimum moved"] = shifted(problem, seed=1)
figure, panels = plt.subplots(1, 4, figsize=(13, 3.7), sharey=True, layout="constrained")

print(f"Distance to the true front (IGD) after {budget:,} evaluations, the start's included")
print(" " * 23 + "".join(f"{label:>16}" for label in STARTS))
for (name, problem), axes in zip(problems.items(), panels, strict=True):
    front = problem.pareto_front()
    axes.plot(*front.T, color="0.4", linewidth=1, label="true front")
    line = f"{name:23}"
    for label, start in STARTS.items():
        F = last_population(problem, start, budget)
        line += f"{IGD(front)(F):16.4f}"
        axes.plot(*F.T, linestyle="none", label=label, **STYLES[label])
    print(line)
    axes.set(title=name, xlabel="$f_1$", xlim=(-0.03, 1.03), ylim=(-0.05, 2))
panels[0].set(ylabel="$f_2$")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
figure.savefig("fronts.png", dpi=100)

print("\nZDT's optimum lies on the lower bound, which the sequence start samples. With the optimum")
print("moved it loses most of its gain, and Sweep does not. The manual has many more runs.")
print("Saved fronts.png")

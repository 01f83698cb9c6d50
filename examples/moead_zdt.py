"""MOEA/D on ZDT from three starts, with the optimum in place and moved."""

import argparse

import matplotlib.pyplot as plt
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.indicators.igd import IGD
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from popinit_plugins.pymoo import SequenceSampling, SweepSampling
from popinit_plugins.study import shifted

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--evaluations", type=int, default=4000)
budget = parser.parse_args().evaluations

directions = get_reference_directions("uniform", 2, n_partitions=49)
starts = {
    "default start": ({}, "x"),
    "sequence start": ({"sampling": SequenceSampling()}, "s"),
    "Sweep": ({"sampling": SweepSampling()}, "."),
}
problems = {name: get_problem(name.lower()) for name in ("ZDT1", "ZDT2")}
problems = {
    f"{name}, optimum {where}": shifted(problem, seed=1) if where == "moved" else problem
    for name, problem in problems.items()
    for where in ("in place", "moved")
}
figure, panels = plt.subplots(1, 4, figsize=(13, 3.7), sharey=True, layout="constrained")

print(f"Distance to the true front (IGD) after {budget:,} evaluations, the start's included")
print(" " * 23 + "".join(f"{label:>16}" for label in starts))
for (name, problem), axes in zip(problems.items(), panels, strict=True):
    front, distances = problem.pareto_front(), []
    axes.plot(*front.T, color="0.4", linewidth=1, label="true front")
    for k, (label, (start, marker)) in enumerate(starts.items()):
        algorithm = MOEAD(directions, n_neighbors=10, **start)
        algorithm.setup(problem, termination=("n_eval", budget), seed=1)
        # minimize() would finish its generation. Stepping stops all runs at the same count.
        while algorithm.evaluator.n_eval < budget:
            algorithm.next()
        F = algorithm.pop.get("F")
        distances.append(IGD(front)(F))
        axes.plot(*F.T, marker, color=f"C{k}", fillstyle="none" if k == 1 else "full", label=label)
    print(f"{name:23}" + "".join(f"{distance:16.4f}" for distance in distances))
    axes.set(title=name, xlabel="$f_1$", xlim=(-0.03, 1.03), ylim=(-0.05, 2))
panels[0].set(ylabel="$f_2$")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
figure.savefig("fronts.png", dpi=100)

print("\nZDT's optimum lies on the lower bound, which the sequence start samples. With the optimum")
print("moved it loses most of its gain, and Sweep does not. The manual has many more runs.")
print("Saved fronts.png")

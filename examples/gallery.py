"""Draw each method's 49 members in two real variables: the picture in docs/choosing.md."""

import matplotlib.pyplot as plt
import numpy as np

import popinit_plugins as pp

OPTIMUM = (0.77, 0.36)
KNOWN_DESIGN = (0.6, 0.5)


def objective(x):
    u = x[0] - OPTIMUM[0]
    v = x[1] - OPTIMUM[1]
    return u**2 + v**2 + u * v


methods = [
    pp.Sweep(),
    *(pp.SequenceBased(select=select) for select in ("best", "regions", "spread")),
    pp.SequenceGroups(),
    pp.AdaptiveRandom(),
    pp.Centered(),
    pp.DoubleDiagonal(),
    *map(pp.Opposition, ("plain", "quasi", "reflected", "generalized", "centroid", "best")),
    pp.Simplex(),
    pp.Simplex(elite=0.3),
    pp.Interpolation(),
    pp.SmartSampling(),
    pp.HillClimbing(),
    pp.Centroid(),
    pp.Orthogonal(),
    pp.UniformDesign(),
    *map(pp.Chaotic, ("logistic", "tent", "sine", "circle", "gauss")),
    pp.Uniform(),
    pp.Latin(),
    pp.Sobol(),
    pp.Halton(),
    pp.Around(),
]
figure, panels = plt.subplots(4, 8, figsize=(17, 9.5), layout="constrained")
levels = np.linspace(0, 1, 50)
grid = np.meshgrid(levels, levels)
for axes, method in zip(panels.flat, methods, strict=False):
    known = KNOWN_DESIGN if isinstance(method, pp.Around) else None
    start = pp.initialize(method, [(0, 1)] * 2, 49, objective=objective, include=known, rng=1)
    axes.contour(*grid, np.sqrt(objective(grid)), 6, colors="0.85", linewidths=0.7)
    colour = "C1" if method.evaluates else "C0"
    axes.scatter(*start.X.T, s=11, color=colour, clip_on=False, zorder=3)
    axes.plot(*OPTIMUM, "k+", zorder=4)
    axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect=1)
    axes.set_title(f"{method.label}\n{start.n_eval} evaluations", fontsize=9)
for axes in panels.flat[len(methods) :]:
    axes.set_axis_off()
figure.savefig("methods.png", dpi=80)
print("Saved methods.png")

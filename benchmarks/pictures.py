"""Draw the manual's pictures of Sweep's stages, a report, a comparison, groups and a landscape."""

from __future__ import annotations

import contextlib
import io
import re
import tempfile
from typing import Any

import matplotlib.pyplot as plt
import moocore
import numpy as np
from pymoo.problems import get_problem

from popinit_plugins import Sweep, initialize

from ._harness import ROOT, Bench, main
from ._hypervolume import best_front
from .short_runs import Noted, hosted


def _valley(X: np.ndarray) -> np.ndarray:
    return (1.3 - X[..., 0]) ** 2 + 20 * (X[..., 1] + 1 - X[..., 0] ** 2) ** 2


def _ripples(X: np.ndarray) -> np.ndarray:
    Z = (X - [1.1, -0.9]) @ [[0.8, 0.6], [-0.6, 0.8]]
    return (Z**2 + 0.5 - 0.5 * np.cos(40 * Z)).sum(axis=-1)


def stages(bench: Bench) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(10, 5.3), layout="constrained")
    grid, colours, handles, rows = np.meshgrid(*[np.linspace(-2, 2, 300)] * 2), {}, {}, []
    for axes, (title, function) in zip(
        panels, {"smooth": _valley, "rugged": _ripples}.items(), strict=True
    ):
        report = initialize(Sweep(200), [(-2, 2)] * 2, 25, objective=function, rng=1).report
        axes.contourf(*grid, np.log1p(function(np.dstack(grid))), 12, cmap="Greys", alpha=0.35)
        for number, stage in enumerate(report.stages):
            points = report.X[report._stage_numbers == number]
            colour, marker = colours.setdefault(stage, f"C{len(colours)}"), "o^"[stage == "members"]
            handles[stage] = axes.scatter(*points.T, s=18, c=colour, marker=marker, clip_on=False)
            rows.append([title, stage, len(points)])
        axes.set(title=title, xticks=[], yticks=[], aspect=1)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=len(handles))
    bench.save(figure, "stages.png")
    bench.show("stages", ["Ground", "Stage", "Evaluations"], rows)


def short_run(bench: Bench) -> None:
    """The README's picture. Its seed is the first, and was not picked."""
    figure, panels = plt.subplots(
        1, 2, figsize=(9, 3.6), sharex=True, sharey=True, layout="constrained"
    )
    problem, budget = get_problem("osy"), 60 if bench.quick else 200
    starts = {"pymoo's own start": None, "Sweep": Sweep(batch=8)}
    for axes, (title, method) in zip(panels, starts.items(), strict=True):
        hosted(method, noted := Noted(problem, budget), budget, 1)
        F = noted.F[~np.isnan(noted.F[:, 0])]
        axes.plot(
            *best_front(problem, 1, 800 if bench.quick else 12_000).T,
            ".",
            c="0.7",
            ms=3,
            label="front after 24,000 evaluations",
        )
        axes.plot(*F[moocore.is_nondominated(F)].T, "o", ms=4, label=f"front after {budget}")
        axes.set(title=title, xlabel="first objective")
    panels[0].set(ylabel="second objective")
    panels[0].legend()
    bench.save(figure, "short_run.png")


def _names_after(page: str, blocks: int) -> dict[str, Any]:
    """Run a page's first blocks of code, so that its pictures are those that a reader gets."""
    text, names = (ROOT.parent / "docs" / page).read_text("utf-8"), {}
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL)[:blocks]:
            exec(code.replace('savefig("', f'savefig(r"{folder}/'), names)
    return names


def pages(bench: Bench) -> None:
    if not bench.quick:  # the tests run these pages themselves
        bench.save(_names_after("tutorial.md", 2)["report"].plot(), "report.png")
        bench.save(_names_after("study.md", 1)["result"].plot(), "compare.png")
        sequence = _names_after("sequence.md", 3)
        bench.save(sequence["report"].plot(), "groups.png")
        bench.save(sequence["landscape"].plot(), "probe.png")


if __name__ == "__main__":
    main(__doc__, stages, short_run, pages)

"""Reproduce "Adaptive Randomness: A New Population Initialization Method"."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

import popinit_plugins as pp

from ._evolution import classic_de
from ._functions import Classic, plain_and_shifted
from ._harness import Bench, main
from ._results import Results

# The paper's scalable functions that this DE solves within 200,000 evaluations.
SCALABLE = {
    "f1": Classic("sphere", 30, 5.12),
    "f2": Classic("ellipsoid", 30, 5.12),
    "f6": Classic("griewank", 30, 600),
    "f7": Classic("different powers", 30, 1),
    "f8": Classic("ackley", 30, 32),
    "f13": Classic("levy as printed", 30, 10),  # its last term has no square
    "f18": Classic("schwefel 2.22", 30, 10),
    "f20": Classic("step", 30, 100),
}
SMALL = {
    "f9": Classic("beale", 2, 4.5),
    "f10": Classic("colville", 4, 10),
    "f11": Classic("easom", 2, 100),
    "f12": Classic("camel", 2, 5),
    "f14": Classic("matyas", 2, 10),
    "f27": Classic("quartic", 2, 1.28),
    "f32": Classic("aluffi-pentini", 2, 10),
    "f33": Classic("becker-lago", 2, 10),
    "f34": Classic("bohachevsky", 2, 50),
}
# The paper's Table 1: a uniform start's evaluations over the method's.
PAPER = {
    "f1": 1.0044, "f2": 1.0022, "f6": 0.9872, "f7": 1.0112, "f8": 1.0022, "f9": 1.0137,
    "f10": 1.0013, "f11": 1.0020, "f12": 1.0261, "f13": 1.0043, "f14": 1.0011, "f18": 1.0088,
    "f20": 1.0069, "f27": 1.0687, "f32": 1.0116, "f33": 1.0250, "f34": 1.0101,
}  # fmt: skip
METHODS = {
    "adaptive": pp.AdaptiveRandom(),
    "uniform": pp.Uniform(),
    "opposition": pp.Opposition(),
    "generalized opposition": pp.Opposition("generalized"),
}


def _rate(theirs: np.ndarray, ours: np.ndarray) -> str:
    """The mean over functions of a ratio of means, with its 95% interval over runs."""
    a, b = np.nanmean(theirs, axis=1), np.nanmean(ours, axis=1)
    residuals = (theirs - (a / b)[:, None] * ours) / b[:, None]
    variances = np.nanvar(residuals, axis=1) / np.isfinite(residuals).sum(axis=1)
    return f"{(a / b).mean():.3f} ± {1.96 * np.sqrt(variances.sum()) / len(a):.3f}"


def _row(title: str, results: Results, runs: int, is_shifted: bool) -> list[Any]:
    counts = [results.values(method, "evals_to_target") for method in METHODS]
    ours, *others = counts
    paper = None
    if not is_shifted:
        paper = f"{np.mean([PAPER[name] for name in results.problems]):.3f}"
    rates = [_rate(theirs, ours) for theirs in others]
    return [title, f"{runs:,}", paper, *rates, f"{np.isfinite(counts).mean():.1%}"]


def acceleration(bench: Bench) -> None:
    target = 1e4 if bench.quick else 1e-6
    optimizer = partial(classic_de, size=100, enough=target)
    groups = ("2 to 4 variables", SMALL, (1000, 300)), ("30 variables", SCALABLE, (100, 100))
    rows = []
    for group, problems, run_counts in groups:
        variants = plain_and_shifted(problems, 1 if bench.quick else run_counts[1])
        for (variant, suite), runs in zip(variants.items(), run_counts, strict=True):
            results = bench.study(
                f"adaptive {group} {variant}", suite, optimizer, METHODS,
                budget=200_000, runs=runs, target=target, fields=["evals_to_target"],
            )  # fmt: skip
            title = f"{len(results.problems)} of {group}, {variant}"
            rows.append(_row(title, results, runs, is_shifted=variant == "shifted"))
            # The paper leaves f6 out of its averages, since its methods succeed unequally often.
            if variant == "as published" and "f6" in results.problems:
                without_f6 = results.of(name for name in results.problems if name != "f6")
                rows.append(_row("the same without f6", without_f6, runs, is_shifted=False))
    header = ["Functions", "Runs", "Paper, against uniform"]
    header += [*(f"Against {m}" for m in list(METHODS)[1:]), "Runs that succeed"]
    bench.show("adaptive randomness", header, rows)


if __name__ == "__main__":
    main(__doc__, acceleration)

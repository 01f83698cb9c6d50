"""Reproduce the double diagonal paper.

"An Efficient Primary Population Initialization Method for Metaheuristic Algorithms".
"""

from __future__ import annotations

import numpy as np

import popinit_plugins as pp

from ._functions import Classic, plain_and_shifted
from ._harness import Bench, main
from ._optimizers import woa

# The paper gives no bounds; these are the customary ones.
BOXES = {
    "ackley": (32.768,),
    "easom": (100,),
    "griewank": (600,),
    "rastrigin": (5.12,),
    "rosenbrock": (10, -5),
    "schwefel 2.26": (500,),
    "styblinski-tang": (5,),
    "zakharov": (10, -5),
}
METHODS = {
    "uniform": pp.Uniform(),
    "double diagonal": pp.DoubleDiagonal(),
    "Latin": pp.Latin(),
    "opposition": pp.Opposition(),
    "chaotic": pp.Chaotic("tent"),
}


def tables(bench: Bench) -> None:
    runs, rows = 20, []
    for D in bench.few((10, 50, 100), 1):
        row = [D]
        problems = {name: Classic(name, D, *box) for name, box in BOXES.items()}
        for variant, suite in plain_and_shifted(problems, runs).items():
            result = bench.study(
                f"woa {D} {variant}", suite, woa, METHODS, budget=20_100, runs=runs
            )
            means = np.array([result.values(method).mean(axis=1) for method in METHODS])
            ours, others = means[1], np.delete(means, 1, axis=0).min(axis=0)
            lowest = f"{sum(ours < others)} (+{sum(ours == others)} tied)"
            row += [lowest, result.tally("double diagonal", "uniform")]
        rows.append(row)
    header = ["D", "Lowest mean error on", "Against uniform", "Shifted: lowest", "Against uniform"]
    bench.show("double diagonal", header, rows)


if __name__ == "__main__":
    main(__doc__, tables)

"""What the benchmarks share: the command line, studies that resume, and Markdown tables."""

from __future__ import annotations

import argparse
import gc
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from popinit_plugins.study import compare

from ._results import Results

ROOT = Path(__file__).parent
FLOOR = 1e-8
"""Errors below this count as solved, and as equal."""


@dataclass
class Bench:
    quick: bool
    folder: Path
    executor: Executor | None
    docs: Path | None = None
    """Where tables and pictures go. None leaves the manual alone."""

    def few(self, items: Iterable[Any], count: int = 2) -> list[Any]:
        """All the items, or in quick mode the first few."""
        return list(items)[: count if self.quick else None]

    def results(self, name: str) -> Results:
        return Results(self.folder / (re.sub(r"\W+", "-", name.lower()) + ".csv"))

    def map(self, function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
        return list((self.executor.map if self.executor else map)(function, *arguments))

    def study(
        self,
        name: str,
        problems: Mapping[str, Any],
        optimizer: Any,
        methods: Mapping[str, Any],
        *,
        budget: int,
        runs: int,
        quick_budget: int = 500,
        fields: Sequence[str] = ("value",),
        counts: Sequence[int] = (),
        **options: Any,
    ) -> Results:
        """`compare`, for each problem and method that the results file does not have yet.

        An option that is a function is given the problem's name. ``counts`` adds fields
        such as "value at 500". Quick mode makes one short run.
        """
        if self.quick:
            problems, budget, runs = dict(self.few(problems.items(), 1)), quick_budget, 1
        results = self.results(name)
        for title, problem in problems.items():
            missing = {k: m for k, m in methods.items() if not results.has(title, k, fields[0])}
            if not missing:
                continue
            if "hypervolume" in fields and "ref_point" not in options:
                missing = dict(methods)  # `compare` finds the reference from all of its runs
            own = {
                k: option(title) if callable(option) else option for k, option in options.items()
            }
            comparison = compare(
                {title: problem}, optimizer, missing,
                budget=budget, runs=runs, seed=1, executor=self.executor, **own,
            )  # fmt: skip
            made = comparison.runs
            if errors := [run["error"] for run in made if run["error"]]:
                raise RuntimeError(f"{name}, {title}: {len(errors)} runs failed: {errors[0]}")
            for method in missing:
                rows = {key: [r[key] for r in made if r["method"] == method] for key in fields}
                traces = comparison._cases()[0].traces[method]
                for count in counts:
                    best = [t[t[:, 0] <= count, 1].min(initial=np.inf) for t in traces]
                    rows[f"value at {count}"] = [float(f"{value:.3g}") for value in best]
                results.add(title, method, rows)
        return results.of(problems)

    def measure(
        self,
        name: str,
        problems: Mapping[str, Sequence[Any]],
        methods: Mapping[str, Callable[[Any, int], dict[str, float]]],
    ) -> Results:
        """For what `compare` does not record: each function, given an instance and a seed."""
        results, problems = self.results(name), dict(self.few(problems.items(), 1))
        for (title, instances), (method, run) in product(problems.items(), methods.items()):
            if not results.has(title, method, "value"):
                made = self.map(run, self.few(instances, 1), range(1, len(instances) + 1))
                results.add(title, method, {key: [row[key] for row in made] for key in made[0]})
        return results.of(problems)

    def show(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Print a table, and put it between its markers in the manual."""

        def line(cells: Sequence[Any]) -> str:
            texts = (f"{c:.4g}" if isinstance(c, float) else "-" if c is None else c for c in cells)
            return "| " + " | ".join(map(str, texts)) + " |"

        table = "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])
        print(f"\n{name}\n\n{table}", flush=True)
        opening, closing = f"<!-- table: {name} -->", "<!-- end -->"
        for page in self.docs.glob("*.md") if self.docs else ():
            before, found, rest = page.read_text(encoding="utf-8").partition(opening)
            if found:
                text = f"{before}{opening}\n\n{table}\n\n{closing}{rest.partition(closing)[2]}"
                page.write_text(text, encoding="utf-8")

    def save(self, figure: Any, name: str) -> None:
        path = (self.docs / "images" if self.docs else self.folder) / name
        figure.savefig(path, dpi=100)
        print(f"\nSaved {path}")


def _prepare() -> None:
    """pymoo makes many small objects; collecting them less often saves a fifth of the time."""
    gc.freeze()
    gc.set_threshold(100_000)


def main(description: str | None, *parts: Callable[[Bench], None]) -> None:
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; all by default")
    parser.add_argument("--quick", action="store_true", help="a few tiny runs, to check the script")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--results", type=Path, help="another folder, to run everything afresh")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(by_name):
        parser.error(f"no part named {unknown.pop()}; choose from {', '.join(by_name)}")
    serial = arguments.quick or arguments.workers == 1
    pool = nullcontext() if serial else ProcessPoolExecutor(arguments.workers, initializer=_prepare)
    with pool as executor, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) if arguments.quick else arguments.results or ROOT / "results"
        docs = ROOT.parent / "docs" if folder == ROOT / "results" else None
        for name in arguments.parts or by_name:
            by_name[name](Bench(arguments.quick, folder, executor, docs))

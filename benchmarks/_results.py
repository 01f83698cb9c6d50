"""The per-run results behind a table, kept as a small CSV file.

A row is a problem, a method, the name of a measure, and then that measure's value in each run.
A run without a value has ``nan``. A method with "Sweep" in its name is stamped with Sweep's
revision, and its rows count only for that revision. The other methods' points are pinned by the
tests, so their rows need no stamp.
"""

from __future__ import annotations

import copy
import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from popinit_plugins.study._statistics import paired_test, verdict

SWEEP_REVISION = 5
"""Raise this by hand when a change gives Sweep other points, and then rerun its tables."""


def stamped(method: str) -> str:
    """Return the method's name as today's rows carry it."""
    name = method.partition(" @")[0]
    if "Sweep" in name:
        return f"{name} @{SWEEP_REVISION}"
    return name


def stored_rows(path: Path) -> list[list[str]]:
    if not path.exists():
        return []
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def outdated_methods(path: Path) -> set[str]:
    """Return the methods in a results file whose stamp is not today's."""
    methods = {method for _, method, *_ in stored_rows(path)}
    return {method for method in methods if method != stamped(method)}


class Results:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows = {}
        for problem, method, field, *values in stored_rows(path):
            if method == stamped(method):
                name = method.partition(" @")[0]
                self._rows[problem, name, field] = np.array(values, float)
        self.problems: list[str] = []

    def has(self, problem: str, method: str, field: str) -> bool:
        return (problem, method, field) in self._rows

    def add(self, problem: str, method: str, fields: Mapping[str, Sequence[Any]]) -> None:
        """This also drops the rows of an earlier Sweep."""
        for field, values in fields.items():
            texts = [f"{value:.8g}" for value in np.array(values, float)]
            self._rows[problem, method, field] = np.array(texts, float)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with (draft := self._path.with_suffix(".new")).open(
            "w", encoding="utf-8", newline=""
        ) as file:
            csv.writer(file, lineterminator="\n").writerows(
                [title, stamped(name), field, *(f"{value:.8g}" for value in values)]
                for (title, name, field), values in self._rows.items()
            )
        draft.replace(self._path)

    def of(self, problems: Iterable[str]) -> Results:
        """The same results, reporting on these problems."""
        part = copy.copy(self)
        part.problems = list(problems)
        return part

    def values(self, method: str, field: str = "value") -> np.ndarray:
        """A row for each problem, a column for each run."""
        return np.array([self._rows[problem, method, field] for problem in self.problems])

    def medians(self, method: str, field: str = "value") -> np.ndarray:
        return np.median(self.values(method, field), axis=1)

    def verdicts(self, method: str, baseline: str, field: str = "value") -> list[str]:
        """For each problem, Wilcoxon's verdict on the paired runs, at 5% and uncorrected."""
        ours, theirs = self.values(method, field), self.values(baseline, field)
        with np.errstate(invalid="ignore"):
            gains = np.where(ours == theirs, 0, theirs - ours)
        sign = -1 if field == "hypervolume" else 1
        return [verdict(*paired_test(sign * row)) for row in gains]

    def tally(self, method: str, baseline: str, field: str = "value") -> str:
        """On how many problems a method is significantly better, not shown to differ, and worse."""
        verdicts = self.verdicts(method, baseline, field)
        return " / ".join(str(verdicts.count(v)) for v in ("better", "no evidence", "worse"))

    def against(self, method: str, baseline: str) -> list[list[str]]:
        """For each problem, its name, the baseline's median, the method's, and the verdict."""
        medians = [[f"{value:.6g}" for value in self.medians(m)] for m in (baseline, method)]
        columns = (self.problems, *medians, self.verdicts(method, baseline))
        return [list(row) for row in zip(*columns, strict=True)]

    def gain(self, method: str, baseline: str) -> float:
        """Over the problems, the median of the baseline's median error divided by the method's."""
        return float(np.median(self.medians(baseline) / self.medians(method)))

"""The LaTeX of a paper's table compiles, and fits the page."""

import shutil
import subprocess

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.study import compare
from popinit_plugins.study._latex_text import as_latex
from tests.study.test_result import LINE

NAMES = [
    "(μ+λ)-ES",
    "SequenceBased(q=4, select='regions')",
    "Łódź & Dvořák, 5% ≤ Δ²",
    "初期化",
    r"\input{x}_$^~#--[a]*",
    "AdaptiveRandom",
    "WWWWWWWWWWWWWWWW",
    "Opposition",
]


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("(μ+λ)-ES", r"($\mu$+$\lambda$)-ES"),
        ("Dvořák", r"Dvo\v{r}ák"),
        ("Δx² ≤ 5%", r"$\Delta$x$^2$ $\le$ 5\%"),
        ("初", "{[}U+521D{]}"),
    ],
)
def test_a_character_that_pdflatex_lacks_is_spelt_out(name, latex):
    assert as_latex(name) == latex


def study_of(n_starts):
    def evaluate_one(trial):
        trial.evaluate(
            [-np.random.default_rng([trial.seed, trial.method.k]).random() * trial.method.k]
        )

    starts = {name: pp.Centroid(k + 1) for k, name in enumerate(NAMES[:n_starts])}
    problems = dict.fromkeys(["F1", "F2", "shifted Rastrigin", "[4]", "ζ"], LINE)
    return compare(problems, evaluate_one, starts, budget=1, runs=9)


def test_each_table_gets_a_label_of_its_own():
    problem = get_problem("zdt1", n_var=3)
    result = compare(problem, NSGA2(4), [None], budget=4, runs=1, front=[[0, 1]])
    labels = [line for line in result.to_latex(label="tab:a").splitlines() if "label" in line]
    assert labels == [r"\label{tab:a}", r"\label{tab:a-2}"]


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
def test_tables_of_any_width_compile_and_fit_the_text(tmp_path):
    tables = [study_of(n).to_latex(label=f"tab:{n}") for n in (1, 2, 3, 6, 8)]
    tables.append(study_of(6).to_latex(digits=2))
    tables.append(as_latex(" ".join(map(chr, [*range(32, 0x250), *range(0x370, 0x400)]))))
    body = "\n\\clearpage\n".join(tables[:-1]) + rf"\clearpage\raggedright {tables[-1]}"
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")

    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    assert "Overfull" not in run.stdout

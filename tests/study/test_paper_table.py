import csv
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.study import compare
from popinit_plugins.study._statistics import post_hoc_p
from tests.study.test_result import LINE, scripted
from tests.surfaces import Elementwise

MINUS = "\N{MINUS SIGN}"
BASE = np.arange(1.0, 9)


def cells(markdown):
    lines = [line for line in markdown.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


@pytest.fixture(scope="module")
def result():
    """Latin wins on five problems and ties on the sixth. Sobol loses on all six."""
    values = {
        pp.Uniform(): np.tile(BASE, 6),
        pp.Latin(): np.concatenate([*[BASE / 2] * 5, BASE]),
        pp.Sobol(): np.tile(BASE * 3, 6),
    }
    problems = {f"f{k}": LINE for k in range(1, 7)}
    return compare(problems, scripted(values), list(values), budget=1, runs=8)


def post_hoc():
    """The mean ranks are 23/12, 13/12 and 3."""
    return post_hoc_p(np.array([[2, 1, 3]] * 5 + [[1.5, 1.5, 3]]))


def test_markdown_has_means_deviations_the_best_signs_totals_and_ranks(result):
    table = cells(result.to_markdown())
    assert table[0] == ["Problem", "Uniform", "Latin", "Sobol"]
    assert table[2] == [
        "f1",
        "4.500e+00 ± 2.449e+00",
        "**2.250e+00 ± 1.225e+00** +",
        f"1.350e+01 ± 7.348e+00 {MINUS}",
    ]
    assert table[7][1:3] == ["**4.500e+00 ± 2.449e+00**", "**4.500e+00 ± 2.449e+00** ="]
    assert table[8:] == [
        [f"+/=/{MINUS}", "", "5/1/0", "0/0/6"],
        ["Mean rank", "1.92", "1.08", "3.00"],
        ["Post-hoc p (Holm)", "", *(f"{p:.3g}" for p in post_hoc())],
    ]
    assert f"Friedman's test gives p = {result.ranks_p:.3g}" in result.to_markdown()
    assert cells(result.to_markdown(digits=2))[2][1] == "4.5e+00 ± 2.4e+00"


def test_latex_has_the_same_cells(result):
    lines = result.to_latex(digits=2).splitlines()
    assert r"\begin{tabular}{lrrr}" in lines
    assert (
        r"f1 & 4.5e+00 $\pm$ 2.4e+00 & \textbf{2.2e+00 $\pm$ 1.2e+00} $+$ & "
        r"1.4e+01 $\pm$ 7.3e+00 $-$ \\"
    ) in lines
    assert r"$+$/$=$/$-$ &  & 5/1/0 & 0/0/6 \\" in lines
    assert result.to_latex().isascii()


def test_csv_has_the_figures_in_full(result, tmp_path):
    result.to_csv(tmp_path / "table.csv")
    frame = pd.read_csv(tmp_path / "table.csv")
    first = frame[frame.problem == "f1"]
    assert len(frame) == 18
    assert first["mean"].tolist() == [4.5, 2.25, 13.5]
    assert first["std"].tolist() == pytest.approx(BASE.std(ddof=1) * np.array([1, 0.5, 3]))
    assert first.best.tolist() == [False, True, False]
    assert first.verdict.tolist() == ["baseline", "better", "worse"]
    assert first.total_better.tolist()[1:] == [5, 0]
    assert first.mean_rank.tolist() == pytest.approx(list(result.ranks.values()))
    assert first.post_hoc_p.tolist()[1:] == pytest.approx(post_hoc())


def test_names_stay_text_in_every_format(tmp_path):
    problem = "[a]|*b*\n<i>"
    method = '=SUM(A1) & 5% "ö"'
    optimizer = r"\input{x}_$^~#--"

    def evaluate_one(trial):
        trial.evaluate([1.0])

    result = compare({problem: LINE}, {optimizer: evaluate_one}, {method: None}, budget=1, runs=2)

    markdown = result.to_markdown()
    assert cells(markdown)[0] == ["Problem", '=SUM(A1) &amp; 5% "ö"']
    assert cells(markdown)[2][0] == r"\[a\]\|\*b\*\\n&lt;i&gt;"
    assert r"with \\input{x}\_\$^\~\#--," in markdown

    latex = result.to_latex()
    assert r'Problem & =SUM(A1) \& 5\% "ö" \\' in latex
    assert r"{[}a{]}\textbar{}{*}b{*}\textbackslash{}n\textless{}i\textgreater{} &" in latex
    assert r"\textbackslash{}input\{x\}\_\$\textasciicircum{}\textasciitilde{}\#-{}-," in latex

    result.to_csv(tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        _, row = csv.reader(file)
    assert row[:3] == [optimizer, problem, f"'{method}"]


def test_a_higher_hypervolume_is_best_and_its_reference_point_is_printed(tmp_path):
    problem = get_problem("zdt1", n_var=4)
    options = {"budget": 200, "runs": 6, "ref_point": [1.5, 7], "front": problem.pareto_front()}
    result = compare(problem, NSGA2(10), [None, pp.SequenceBased()], **options)
    assert "from the reference point (1.5, 7)" in str(result)
    assert "ZDT1 & (1.5, 7) &" in result.to_latex()

    hypervolume, igd = (row for row in cells(result.to_markdown()) if row[0] == "ZDT1")
    assert hypervolume[1] == "(1.5, 7)"
    for row in (hypervolume, igd):
        assert re.fullmatch(r"\*\*.*\*\* \+", row[-1])
        assert "*" not in row[-2]

    result.to_csv(tmp_path / "table.csv")
    assert pd.read_csv(tmp_path / "table.csv").ref_point[0] == "[1.5, 7.0]"


def test_infeasible_and_failed_runs_are_shown_and_never_best():
    problem = Elementwise(lambda x: x[0], lambda x: 5 - x[0], n_var=1, xl=0, xu=9)
    values = {pp.Uniform(): [0, 0], pp.Latin(): [0, 5], pp.Sobol(): [7, 9], pp.Halton(): []}
    with pytest.warns(UserWarning, match="2 of 8 runs failed"):
        result = compare(problem, scripted(values), list(values), budget=1, runs=2)
    assert cells(result.to_markdown())[2][1:] == [
        "infeasible",
        "5.000e+00 (1 of 2 feasible) =",
        "**8.000e+00 ± 1.414e+00** =",
        "failed",
    ]


@pytest.mark.parametrize("release", ["v0_1_0", "v0_2_0", "v0_3_0"])
def test_a_stored_comparison_gives_its_table(release):
    path = Path(__file__).parents[1] / "compatibility" / release / "comparison.pickle"
    stored = pickle.loads(path.read_bytes())
    mean = np.mean([run["value"] for run in stored.runs[:6] if run["method"] == "default"])
    assert f"{mean:.3e}" in cells(stored.to_markdown())[2][1]

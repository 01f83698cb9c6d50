import matplotlib.pyplot as plt
import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.problems import get_problem
from scipy import stats

import popinit_plugins as pp
from popinit_plugins.study import compare
from tests.surfaces import Elementwise

SPHERE = get_problem("sphere", n_var=3)


STARTS = [pp.Uniform(), pp.SequenceBased()]


LINE = Elementwise(lambda x: x[0], n_var=1, xl=-99, xu=99)


def scripted(values):
    """An optimizer whose k-th run with a method evaluates the k-th list of that method's points."""
    turns = {method: iter(runs) for method, runs in values.items()}

    def optimizer(trial):
        for x in np.atleast_1d(next(turns[trial.method])):
            trial.evaluate([x])

    return optimizer


def test_statistics_are_wilcoxon_holm_and_rank_biserial():
    base, wins, mixed = (
        np.arange(10.0),
        np.arange(10.0) - np.arange(1, 11),
        np.arange(10.0) + np.array([1, -2, 3, 4, 5, 6, 7, 8, 9, 10]),
    )
    values = {pp.Uniform(): base, pp.Latin(): wins, pp.Sobol(): mixed, pp.Halton(): base}
    rows = compare(LINE, scripted(values), list(values), budget=1, runs=10).summary
    raw = [stats.wilcoxon(base, other).pvalue for other in (wins, mixed)]
    assert [row["p"] for row in rows] == pytest.approx([None, 3 * raw[0], 2 * raw[1], 1])
    assert [row["effect"] for row in rows] == pytest.approx([None, 1, -51 / 55, 0])
    assert [row["verdict"] for row in rows] == ["baseline", "better", "worse", "no evidence"]


@pytest.mark.parametrize(
    ("runs", "verdict"), [(1, "no evidence"), (5, "no evidence"), (6, "better")]
)
def test_too_few_runs_never_give_a_winner(runs, verdict):
    values = {pp.Uniform(): [9] * runs, pp.Latin(): [0] * runs}
    result = compare(LINE, scripted(values), list(values), budget=1, runs=runs)
    assert result.summary[1]["verdict"] == verdict
    assert str(result).endswith(verdict)


def test_target_measures():
    values = {pp.Uniform(): [[9, 9, 9, 1], [9, 9, 9, 9, 0]], pp.Latin(): [[0], [9, 9, 1]]}
    result = compare(LINE, scripted(values), list(values), budget=4, runs=2, target=1)
    assert [run["evals_to_target"] for run in result.runs] == [4, 1, None, 3]
    measures = [
        (r["success_rate"], r["evals_to_target"], r["acceleration_rate"]) for r in result.summary
    ]
    assert measures == [(0.5, 4, 1), (1, 2, 2)]


def test_friedman_ranks_across_problems():
    table = np.array([[1, 2, 3]] * 5 + [[2, 1, 3]])
    values = dict(zip([pp.Uniform(), pp.Latin(), pp.Sobol()], table.T, strict=True))
    result = compare([LINE] * 6, scripted(values), list(values), budget=1, runs=1)
    assert list(result.ranks.values()) == pytest.approx([7 / 6, 11 / 6, 3])
    assert result.ranks_p == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)
    assert "Elementwise #6" in str(result)


def test_only_feasible_points_count_and_less_violation_is_better():
    problem = Elementwise(lambda x: x[0], lambda x: 5 - x[0], n_var=1, xl=0, xu=9)
    values = {pp.Uniform(): [[1, 0]] * 7, pp.Latin(): [[0, 7]] * 7, pp.Sobol(): [[4, 0]] * 7}
    result = compare(problem, scripted(values), list(values), budget=2, runs=7)
    assert [(r["value"], r["violation"]) for r in result.runs[:3]] == [
        (np.inf, 4),
        (7, 0),
        (np.inf, 1),
    ]
    assert [(r["feasible_runs"], r["verdict"]) for r in result.summary[1:]] == [
        (7, "better"),
        (0, "better"),
    ]
    plt.close(result.plot())


def test_names_stay_text_in_table_and_plot(capsys):
    names = ["$\\frac{$ \x1b[31m\nx", "_hidden"]
    result = compare(
        {"$a_$": SPHERE},
        DE(6),
        dict(zip(names, STARTS, strict=True)),
        budget=40,
        runs=2,
        progress=True,
    )
    assert "4/4" in capsys.readouterr().err
    assert len(str(result).splitlines()) == 4
    assert "\x1b" not in str(result)
    figure = result.plot()
    figure.canvas.draw()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [
        "$\\frac{$ \\x1b[31m\\nx",
        "_hidden",
    ]
    assert figure.axes[0].lines[0].get_ydata()[-1] == result.summary[0]["median"]
    plt.close(figure)


@pytest.mark.parametrize(("runs", "remarked"), [(7, True), (8, False)])
def test_runs_too_few_for_so_many_rivals_are_remarked_on(runs, remarked):
    rivals = [pp.Latin(), pp.Sobol(), pp.Halton(), pp.Centered()]
    values = {pp.Uniform(): [9] * runs} | {rival: -np.arange(runs) for rival in rivals}
    result = compare(LINE, scripted(values), list(values), budget=1, runs=runs)
    assert (
        ("Too few runs" in str(result))
        == (result.summary[1]["verdict"] == "no evidence")
        == remarked
    )


def test_a_curve_that_reaches_zero_stays_above_the_axis():
    values = {pp.Uniform(): [[90, 1e-9, 0, 0]]}
    figure = compare(LINE, scripted(values), list(values), budget=4, runs=1).plot()
    figure.canvas.draw()
    axes = figure.axes[0]
    assert axes.transData.transform((1, 0))[1] > axes.bbox.y0 + 5
    plt.close(figure)


def test_ranks_put_less_violation_first_as_the_verdicts_do():
    problem = Elementwise(lambda x: x[0], lambda x: 50 - x[0], n_var=1, xl=0, xu=9)
    values = {pp.Uniform(): [1] * 36, pp.Latin(): [8] * 36}
    result = compare([problem] * 6, scripted(values), list(values), budget=1, runs=6)
    assert [row["verdict"] for row in result.summary[1::2]] == ["better"] * 6
    assert result.ranks == {"Uniform": 2, "Latin": 1}
    assert result.ranks_p < 0.05

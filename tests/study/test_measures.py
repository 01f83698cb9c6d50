"""The measures that a table can show, and what it must admit."""

import itertools
import math

import moocore
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.sampling import Sampling
from pymoo.problems import get_problem
from scipy import stats

import popinit_plugins as pp
from popinit_plugins.study import Yardstick, _statistics, compare
from tests.study.test_paper_table import MINUS, cells
from tests.study.test_result import LINE, SPHERE, scripted
from tests.surfaces import Elementwise

UNIFORM, LATIN = pp.Uniform(), pp.Latin()


def study(uniform, latin, **options):
    """Each list holds the points that one run evaluates, which are their own values."""
    values = {UNIFORM: uniform, LATIN: latin}
    return compare(LINE, scripted(values), list(values), budget=3, runs=len(uniform), **options)


def row(result, **options):
    return cells(result.to_markdown(digits=2, **options))[2][1:]


def test_an_error_under_the_floor_counts_as_zero_in_the_cell_the_sign_and_the_rank():
    result = study([10 + 1e-9] * 6, [10 + 1e-10] * 6, optimum=10)
    assert row(result)[1].endswith("** +")
    assert row(result, measure="error") == ["**0.0e+00 ± 0.0e+00**", "**0.0e+00 ± 0.0e+00** ="]
    assert cells(result.to_markdown(measure="error"))[-1] == ["Mean rank", "1.50", "1.50"]
    assert row(result, measure="error", floor=0)[1].startswith("**1.0e-10")


def test_each_instance_has_its_own_optimum_and_a_wrong_one_is_noticed():
    instances = [Elementwise(lambda x, k=k: k + x[0], n_var=1, xl=0, xu=9) for k in (0, 50)]
    for problem, optimum in zip(instances, (0, 50), strict=True):
        problem.least = optimum

    def table(optimum):
        run = scripted({LATIN: [1, 1]})
        result = compare({"f": instances}, run, [LATIN], budget=1, runs=2, optimum=optimum)
        return result.to_markdown(measure="error", digits=2)

    assert "**1.0e+00 ± 0.0e+00**" in table(lambda problem: problem.least)
    assert "below the stated optimum" not in table(lambda problem: problem.least)
    assert "below the stated optimum" in table({"f": 50})


@pytest.mark.parametrize("goal", [{"target": 0}, {"optimum": 0}])
def test_success_and_evaluations_follow_the_target_and_not_the_value(goal):
    result = study([[0]] + [[1]] * 6, [[9, 9, 0]] * 7, **goal)
    assert row(result, measure="success") == ["0.14", "**1.00** +"]
    assert "McNemar's exact test" in result.to_markdown(measure="success")
    assert row(result, measure="evaluations") == [
        "1.0e+00 (1 of 7 reached)",
        "**3.0e+00 ± 0.0e+00** +",
    ]
    assert row(study([[1]], [[1]], **goal), measure="evaluations") == [
        "not reached",
        "not reached =",
    ]
    assert row(study([[1]], [[1]], **goal), measure="success") == ["0.00", "0.00 ="]


def test_a_starts_cost_is_never_guessed():
    class Own(Sampling):
        def _do(self, problem, n_samples, **kwargs):
            return np.linspace(problem.xl, problem.xu, n_samples)

    result = compare(SPHERE, DE(10), [None, pp.Opposition(), Own()], budget=40, runs=7)
    assert row(result, measure="start_cost") == [
        "**0.0e+00 ± 0.0e+00**",
        f"2.0e+01 ± 0.0e+00 {MINUS}",
        "not known =",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "error"}, "needs one objective and optimum="),
        ({"measure": "success"}, "target= or optimum="),
        ({"measure": "igd"}, "front="),
        ({"measure": "mean"}, "measure must be"),
        ({"floor": -1}, "floor must be"),
        ({"label": "a}b"}, "label must be"),
    ],
)
def test_a_table_that_cannot_be_made_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        study([1], [1]).to_latex(**options)


@pytest.mark.parametrize("optimum", [math.nan, "0", [1, 2], {"other": 1}])
def test_a_bad_optimum_is_refused_before_any_run(optimum):
    with pytest.raises(ValueError, match="optimum"):
        compare(LINE, scripted({}), [LATIN], budget=1, optimum=optimum)


def test_the_csv_file_has_every_measure(tmp_path):
    study([[5], [7]], [[9, 1], [3]], optimum=1).to_csv(tmp_path / "table.csv")
    frame = pd.read_csv(tmp_path / "table.csv")
    assert frame["mean"].tolist() == [6, 2]
    assert frame.error_mean.tolist() == [5, 1]
    assert frame.success_mean.tolist() == [0, 0.5]
    assert frame.evaluations_mean.fillna(-1).tolist() == [-1, 2]
    assert frame.start_cost_mean.tolist() == [0, 0]


def test_a_start_whose_runs_mostly_crash_is_not_the_best_in_any_export(tmp_path):
    with pytest.warns(UserWarning, match="3 of 8 runs failed"):
        result = compare(
            LINE, scripted({UNIFORM: [5] * 4, LATIN: [1]}), [UNIFORM, LATIN], budget=1, runs=4
        )
    assert row(result) == ["**5.0e+00 ± 0.0e+00**", "1.0e+00 (3 of 4 crashed) ="]
    assert result.ranks == {"Uniform": 1, "Latin": 2}
    assert "Of 8 runs, 3 crashed" in result.to_latex()
    result.to_csv(tmp_path / "table.csv")
    assert pd.read_csv(tmp_path / "table.csv").crashed_runs.tolist() == [0, 3]


def test_a_start_that_was_mostly_topped_up_says_so_also_from_a_journal(tmp_path):
    options = {"budget": 60, "runs": 2, "journal": tmp_path / "study.jsonl"}
    for _ in range(2):
        result = compare(SPHERE, DE(40), [None, pp.SequenceBased(1, "spread")], **options)
        assert "(2 of 2 mostly uniform)" in row(result)[1]
        assert "topped up runs" in str(result)
        result.to_csv(tmp_path / "table.csv")
        assert pd.read_csv(tmp_path / "table.csv").topped_up_runs.tolist() == [0, 2]


def test_two_starts_are_ranked_by_the_sign_test_and_say_so():
    values = {UNIFORM: [2] * 5, LATIN: [1] * 5}
    result = compare([LINE] * 5, scripted(values), list(values), budget=1, runs=1)
    assert "the sign test gives p = 0.0625" in result.to_markdown()
    assert "Friedman" not in result.to_markdown()
    assert cells(result.to_markdown())[-1] == ["Post-hoc p (Holm)", "", "0.0625"]


def test_the_post_hoc_p_is_that_of_all_rearrangements():
    ranks = stats.rankdata([[1, 2, 3], [1, 1, 2], [1, 3, 2], [2, 1, 3], [1, 2, 2]], axis=1)
    sums = np.array(
        [
            np.sum(each, axis=0)
            for each in itertools.product(*(itertools.permutations(r) for r in ranks))
        ]
    )
    seen = ranks.sum(axis=0)
    exact = [np.mean(np.abs(sums[:, k] - sums[:, 0]) >= abs(seen[k] - seen[0])) for k in (1, 2)]
    assert _statistics.post_hoc_p(ranks) == pytest.approx(_statistics.holm(np.array(exact)))


def test_the_hypervolume_of_many_objectives_is_estimated_and_the_caption_says_so():
    units = np.geomspace(1e-3, 1e3, 6)
    F = np.random.default_rng(0).dirichlet(np.ones(6), 30) * units
    trace = np.c_[np.arange(30), F]
    estimate = Yardstick(6, ref_point=units).measure("hypervolume", trace)
    assert estimate == pytest.approx(moocore.hypervolume(F, ref=units), rel=0.02)

    problem = get_problem("dtlz2", n_var=14, n_obj=12)
    result = compare(problem, NSGA2(50), [None, LATIN], budget=300, runs=2)
    assert "hypervolume is approximate" in result.to_markdown()
    assert all(run["hypervolume"] > 0 for run in result.runs)

import json
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.operators.sampling.lhs import LHS
from pymoo.problems import get_problem
from scipy import stats

import popinit_plugins as pp
from popinit_plugins.study import compare, shifted
from tests.surfaces import Counted, Elementwise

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


def test_runs_are_paired_and_cut_at_exactly_the_budget():
    objective = Counted()
    problem = Elementwise(objective, n_var=3, xl=0, xu=1)
    result = compare(problem, DE(10), [*STARTS, None, LHS()], budget=125, runs=2)
    frame = pd.DataFrame(result.runs)
    assert len(objective.points) == 8 * 125
    assert set(frame.n_eval) == {125}
    assert frame.groupby("run").seed.nunique().tolist() == [1, 1]
    assert frame.method[:4].tolist() == ["Uniform", "SequenceBased", "default", "LHS"]
    assert frame.start_n_eval[:2].tolist() == [0, 21]
    assert frame.value.tolist() == [
        min(map(objective.function, objective.points[i : i + 125])) for i in range(0, 1000, 125)
    ]
    assert json.loads(json.dumps(result.runs)) == result.runs


def test_a_callable_gets_its_start_and_is_stopped_whatever_it_catches():
    def random_search(trial):
        start = trial.start(5)
        assert (start.X.shape, trial.bounds) == ((5, 3), [(0, 1)] * 3)
        for x in np.random.default_rng(trial.seed).random((999, 3)):
            try:
                trial.evaluate(x)
            except Exception:
                continue

    result = compare(SPHERE, random_search, STARTS, budget=100, runs=1)
    assert [(run["n_eval"], run["start_n_eval"]) for run in result.runs] == [(100, 0), (100, 21)]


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


def test_several_objectives_agree_with_pymoos_indicators():
    problem, seen = get_problem("zdt1", n_var=4), []
    problem.callback = lambda X, out: seen.append(out["F"])
    front = problem.pareto_front()
    (run,) = compare(
        problem, NSGA2(10), [None], budget=95, runs=1, front=front, ref_point=[2, 9]
    ).runs
    F = np.vstack(seen)
    best = F[[not ((F <= f).all(axis=1) & (F < f).any(axis=1)).any() for f in F]]
    assert run["hypervolume"] == pytest.approx(HV(ref_point=np.array([2, 9]))(F))
    assert run["igd"] == pytest.approx(IGD(front)(best))
    result = compare(problem, NSGA2(10), STARTS, budget=200, runs=6)
    assert (result.summary[1]["measure"], result.summary[1]["verdict"]) == ("hypervolume", "better")


def test_any_executor_gives_the_same_runs():
    arguments = ([SPHERE, shifted(SPHERE)], GA(8), [None, pp.Sweep(), pp.Simplex()])
    serial = compare(*arguments, budget=150, runs=2)
    for executor in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn"))):
        with executor:
            assert compare(*arguments, budget=150, runs=2, executor=executor).runs == serial.runs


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


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problem": len}, "FunctionalProblem"),
        ({"optimizer": DE}, r"such as DE\(\)"),
        ({"methods": []}, "methods must be a list"),
        ({"methods": [pp.Uniform]}, "with the parentheses"),
        ({"methods": [pp.Uniform(), pp.SequenceBased(10)]}, "q=10 needs 341"),
        ({"budget": 0}, "budget must be"),
        ({"runs": 10**12}, "the limit is"),
        ({"target": "low"}, "must be a finite number"),
        ({"target": {"other": 1}}, "names 'other'"),
        ({"front": [[0, 1]]}, "for several objectives"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(changes, message):
    objective = Counted()
    arguments = {
        "problem": Elementwise(objective, n_var=3, xl=0, xu=1),
        "optimizer": DE(6),
        "methods": STARTS,
        "budget": 50,
    }
    with pytest.raises((TypeError, ValueError), match=message):
        compare(**arguments | changes)
    assert objective.points == []


class Interruptible:
    """An optimizer that raises ``error`` in its fourth run."""

    calls, error = 0, None

    def __call__(self, trial):
        Interruptible.calls += 1
        if Interruptible.calls == 4 and Interruptible.error:
            raise Interruptible.error
        trial.evaluate(trial.start(4).X)


def study(journal=None, error=None, **changes):
    """The result, and how many runs were made for it."""
    Interruptible.calls, Interruptible.error = 0, error
    arguments = {
        "problem": SPHERE,
        "optimizer": Interruptible(),
        "methods": STARTS,
        "budget": 40,
        "runs": 3,
    }
    return compare(**arguments | changes, journal=journal), Interruptible.calls


def test_a_failing_run_is_reported_and_done_again_on_resuming(tmp_path):
    with pytest.warns(UserWarning, match="1 of 6 runs failed.*OSError: disk"):
        result, _ = study(tmp_path / "j", OSError("disk"))
    assert [row["runs"] for row in result.summary] == [3, 2]
    assert "SequenceBased, run 1: OSError: disk" in str(result)
    resumed, made = study(tmp_path / "j")
    assert (resumed.runs, made) == (study()[0].runs, 1)


def test_a_killed_study_resumes_wherever_its_journal_was_cut(tmp_path):
    path, whole = tmp_path / "new" / "j.jsonl", study()[0].runs
    with pytest.raises(KeyboardInterrupt):
        study(path, KeyboardInterrupt())
    content = path.read_bytes()
    for size, remaining in (
        (len(content), 3),
        (len(content) - 1, 3),
        (len(content) - 9, 4),
        (60, 6),
        (5, 6),
        (0, 6),
    ):
        path.write_bytes(content[:size])
        result, made = study(path)
        assert (result.runs, made) == (whole, remaining)
        assert len([json.loads(line) for line in path.read_text().splitlines()]) == 7
    assert study(path, runs=4)[1] == 2


def test_a_problem_that_counts_its_calls_is_still_the_same_problem(tmp_path):
    calls = 0

    def counting(x):
        nonlocal calls
        calls += 1
        return x[0]

    logging = Counted(counting)
    for _ in range(2):
        study(tmp_path / "j", problem=Elementwise(logging, n_var=2, xl=0, xu=1), optimizer=DE(6))
        assert calls == len(logging.points) == 6 * 40


@pytest.mark.parametrize("newline", [b"\r\n\r\n", b"\r"])
def test_a_journal_saved_by_an_editor_opens(tmp_path, newline):
    path = tmp_path / "j"
    first, _ = study(path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", newline))
    again, made = study(path)
    assert (again.runs, made) == (first.runs, 0)


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ({}, {"budget": 41}, "budget was 40 and is now 41"),
        ({}, {"seed": 5}, "seed was 0"),
        ({}, {"methods": [pp.Uniform(), pp.SequenceBased(1)]}, "methods"),
        ({"optimizer": DE(6)}, {"optimizer": DE(7)}, "optimizer.pop_size was 6"),
        ({"optimizer": DE(6)}, {"optimizer": DE(6, CR=0.9)}, "optimizer.mating.CR"),
        ({"problem": shifted(SPHERE, 1)}, {"problem": shifted(SPHERE, 2)}, "problems.shifted"),
    ],
)
def test_a_journal_from_other_settings_is_refused_untouched(tmp_path, before, after, message):
    study(tmp_path / "j", **before)
    content = (tmp_path / "j").read_bytes()
    with pytest.raises(ValueError, match=f"different settings: {message}"):
        study(tmp_path / "j", **after)
    assert (tmp_path / "j").read_bytes() == content


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "my notes", "not a journal's"),
        (lambda text: text.replace('journal": 1', 'journal": 2'), "format version 2"),
        (lambda text: text.replace('"trace"', "", 1), "Line 2 .* Delete that line"),
    ],
)
def test_other_files_are_refused_untouched(tmp_path, damage, message):
    path = tmp_path / "j"
    study(path)
    path.write_text(content := damage(path.read_text()))
    with pytest.raises(ValueError, match=message):
        study(path)
    assert path.read_text() == content


def test_a_stored_journal_of_format_1_opens_whole(tmp_path):
    path = tmp_path / "j"
    path.write_bytes((Path(__file__).parent / "compatibility/v0_1_0/callable.jsonl").read_bytes())
    result, made = study(path)
    stored = [json.loads(line)["trace"][-1][1] for line in path.read_text().splitlines()[1:]]
    assert ([run["value"] for run in result.runs], made) == (stored, 0)

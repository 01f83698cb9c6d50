"""The forms that history= and include= take, and scores that no longer hold."""

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.pymoo import MethodSampling

BOX = [(0, 1)] * 3
X = np.random.default_rng(0).random((40, 3))


def bowl(x):
    return 300 + 100 * float(((np.asarray(x) - 0.4) ** 2).sum())


F = np.array([bowl(x) for x in X])


def report_under_pymoo(problem, **known):
    algorithm = GA(10, sampling=MethodSampling(pp.Opposition(), **known))
    return minimize(problem, algorithm, ("n_gen", 1), seed=2).data["popinit"]


def test_arrays_columns_and_a_frame_give_the_same_start(tmp_path):
    columns = {"x0": X[:, 0], "x1": X[:, 1], "x2": X[:, 2], "F": F}
    np.savez(tmp_path / "old.npz", X=X, F=F)
    with np.load(tmp_path / "old.npz") as saved:
        halves = [{"X": X[:20], "F": F[:20, None]}, {"X": X[20:].tolist(), "F": F[20:], "G": None}]
        starts = [
            pp.initialize(pp.Opposition(), BOX, 8, objective=bowl, history=history, rng=1)
            for history in (pd.DataFrame(columns), columns, {"X": X, "F": F}, halves, saved)
        ]
    for start in starts:
        assert start.report.n_history == 40
        assert start.X.tolist() == starts[0].X.tolist()


@pytest.mark.parametrize(
    ("arrays", "shapes"),
    [
        ({"X": X.T, "F": F}, r"\(3, 40\).*\(3, 3\)"),
        ({"X": X[:, 0], "F": F}, r"\(40,\).*\(40, 3\)"),
        ({"X": X, "F": F[:39]}, r"\(39,\).*\(40, 3\)"),
        ({"X": X, "F": X[:, :2]}, r"\(40, 2\).*\(40, 1\)"),
        ({"X": X, "F": F, "G": F}, r"\(40,\).*\(40, 0\)"),
        ({"X": X, "F": F, "g": F}, "keys X, F, G and H"),
    ],
)
def test_arrays_of_the_wrong_shape_are_refused_with_both_shapes(arrays, shapes):
    problem = get_problem("sphere", n_var=3)
    problem.callback = lambda *_: pytest.fail("it was evaluated")
    with pytest.raises(ValueError, match=shapes):
        report_under_pymoo(problem, history=arrays)


def test_a_result_gives_its_saved_generations_or_its_last_population():
    problem = get_problem("sphere", n_var=3)
    saved = minimize(problem, GA(10), ("n_gen", 4), seed=1, save_history=True)
    plain = minimize(problem, GA(10), ("n_gen", 4), seed=3)
    assert report_under_pymoo(problem, history=saved).n_history == 40
    assert report_under_pymoo(problem, history=plain).n_history == 10
    assert report_under_pymoo(problem, history=[saved.pop, plain.pop]).n_history == 20
    assert report_under_pymoo(problem, history=[saved, plain.pop]).n_history == 50


def test_include_takes_the_best_of_a_log_a_report_and_a_table(tmp_path):
    log, table = tmp_path / "old.jsonl", tmp_path / "old.csv"
    report = pp.initialize(pp.Opposition(), BOX, 10, objective=bowl, log=log).report
    report.to_csv(table)
    for include in (
        log,
        str(log),
        [str(log)],
        report,
        table,
        report.to_frame(),
        pp.read_table(table),
    ):
        start = pp.initialize(pp.Opposition(), BOX, 5, objective=pytest.fail, include=include)
        assert sorted(start.F) == sorted(report.F[:, 0])[:5]


def test_include_evaluates_the_planned_rows_of_a_table(tmp_path):
    path = tmp_path / "plan.csv"
    for text, n_eval in (("a,b,F\n0.1,0.2,7\n0.3,0.4,\n", 1), ("b,a\n0.2,0.1\n0.4,0.3\n", 2)):
        path.write_text(text)
        bounds = {"a": (0, 1), "b": (0, 1)}
        start = pp.initialize(pp.Opposition(), bounds, 2, objective=lambda x: 9, include=path)
        assert start.X.tolist() == [{"a": 0.1, "b": 0.2}, {"a": 0.3, "b": 0.4}]
        assert start.n_eval == n_eval


def test_the_advice_for_too_many_designs_can_be_followed():
    full = pp.initialize(pp.Sweep(40), BOX, 8, objective=bowl, include=X)
    assert "as related= to search on" in str(full.report)
    start = pp.initialize(pp.Sweep(40), BOX, 8, objective=bowl, related=X, rng=1)
    assert start.F.min() < F.min()


def test_several_rows_for_one_design_give_their_mean():
    history = {"X": [[0.5] * 3] * 4, "F": [1, 1, np.nan, 4]}
    start = pp.initialize(pp.Opposition(), BOX, 4, objective=bowl, history=history)
    assert start.F.min() == 2
    assert "1 designs of the history have several scores, and got the mean" in start.report.notes


@pytest.mark.parametrize("method", [pp.Sweep(60), pp.Opposition()], ids=str)
@pytest.mark.parametrize(
    "stale", [F - 150, -F, np.where(X[:, 0] > 0.9, -1, F)], ids=["changed", "sign", "marks"]
)
def test_new_evaluations_that_contradict_the_history_give_a_warning(method, stale):
    with pytest.warns(UserWarning, match="contradict the history.*related=.*failed="):
        pp.initialize(method, BOX, 20, objective=bowl, history={"X": X, "F": stale}, rng=1)


@pytest.mark.parametrize("name", ["sphere", "rastrigin", "ackley", "rosenbrock", "zdt1", "g1"])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_true_history_gives_no_warning(name, noise):
    problem = get_problem(name)
    bounds = list(zip(problem.xl, problem.xu, strict=True))
    rng = np.random.default_rng(0)

    def objective(x):
        return problem.evaluate(x, return_values_of=["F"]) * rng.normal(1, noise)

    old = pp.initialize(pp.Sweep(400, model=False), bounds, 20, objective=objective, rng=1)
    for history in (old, old.report):
        for method in (pp.Sweep(150, model=False), pp.Opposition()):
            start = pp.initialize(method, bounds, 20, objective=objective, history=history, rng=2)
            assert start.report.n_history >= 20

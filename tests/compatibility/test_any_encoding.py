"""What 0.4.0 stored of refined starts, named variables, objects and outages opens and goes on."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

import popinit_plugins as pp
from popinit_plugins.pymoo import OppositionSampling
from popinit_plugins.study import coverage
from tests.surfaces import Counted

from . import any_encoding
from .program import BOX, bowl, digest
from .whole_runs import Bracket, calls

PINNED = Path(__file__).parent / "v0_4_0"
OUTCOMES = json.loads((PINNED / "any-encoding.json").read_text())


@pytest.fixture
def stored():
    return pickle.loads((PINNED / "any-encoding.pickle").read_bytes())


def history_of(problem, history):
    algorithm = NSGA2(8, sampling=OppositionSampling(history=history))
    if hasattr(problem, "vars"):
        algorithm = any_encoding.MixedVariableGA(8, sampling=OppositionSampling(history=history))
    algorithm.evaluator = any_encoding.SafeEvaluator(on_error="skip")
    algorithm.setup(problem, termination=("n_gen", 1), seed=1).ask()
    return algorithm.data["popinit"].n_history


def test_the_methods_give_the_same_points(stored):
    now = any_encoding.results()
    assert now == {name: OUTCOMES[name] for name in now}
    assert (stored["methods"], stored["jobs"]) == (any_encoding.METHODS, any_encoding.JOBS)


@pytest.mark.parametrize("name", [name for name in any_encoding.RUNS if name != "rules"])
@pytest.mark.parametrize("moment", ["killed", "whole"])
def test_a_log_resumes_and_pays_only_for_what_it_lacks(name, moment, tmp_path):
    log = shutil.copy(PINNED / f"{name}-{moment}.jsonl", tmp_path)
    n_lacking = pp.read_log(PINNED / f"{name}-whole.jsonl").n_eval - pp.read_log(log).n_eval
    calls.clear()

    assert digest(any_encoding.RUNS[name](log)) == OUTCOMES[name]
    assert len(calls) == n_lacking
    assert Path(log).read_bytes().startswith((PINNED / f"{name}-{moment}.jsonl").read_bytes())


@pytest.mark.parametrize("moment", ["killed", "whole"])
def test_a_log_with_rules_keeps_its_start_and_warns_that_offspring_are_repaired_anew(
    moment, tmp_path
):
    log = shutil.copy(PINNED / f"rules-{moment}.jsonl", tmp_path)
    start = pp.read_log(log).X[:8].tolist()
    with pytest.warns(UserWarning, match="other points than those in the log"):
        X = any_encoding.rules_in_pymoo(log)

    assert (X[:, :2].sum(axis=1) <= 2 + 1e-9).all()
    assert [pp.read_log(log).X.tolist().count(x) for x in start] == [1] * 8
    assert Path(log).read_bytes().startswith((PINNED / f"rules-{moment}.jsonl").read_bytes())


def test_the_failures_of_an_outage_are_tried_again(tmp_path):
    log = shutil.copy(PINNED / "outage.jsonl", tmp_path)
    objective = Counted(bowl)
    resumed = any_encoding.after_the_outage(log, objective)

    assert len(objective.points) == 40 - 6
    assert resumed.X.tolist() == any_encoding.after_the_outage(None, bowl).X.tolist()


@pytest.mark.parametrize("moment", ["before", "halfway"])
def test_a_checkpoint_of_a_refined_start_runs_on_as_an_unbroken_run(stored, moment):
    assert digest(stored[f"refined, {moment}"].run().pop.get("X")) == OUTCOMES["refined"]


def test_a_checkpoint_with_rules_keeps_them(stored):
    X = stored["rules, halfway"].run().pop.get("X")
    assert (X[:, :2].sum(axis=1) <= 2 + 1e-9).all()


def test_a_sampling_keeps_its_known_design(stored):
    assert stored["around"].do(Bracket(), 6).get("X")[0].tolist() == [0, 0, 1, 1]


def test_exports_and_tables_hold_the_history_of_their_logs(stored):
    named = pp.read_table(PINNED / "named.csv", **any_encoding.NAMES)
    n_points = len(np.unique(pp.read_log(PINNED / "refined-whole.jsonl").X, axis=0))
    assert history_of(Bracket(), named) == history_of(Bracket(), stored["table"]) == n_points

    n_points = pp.read_log(PINNED / "mixed-whole.jsonl").n_eval
    assert history_of(any_encoding.Pipe(), PINNED / "mixed.csv") == n_points


def test_a_study_of_several_optimizers_resumes_without_a_run(stored, tmp_path):
    journal = Path(shutil.copy(PINNED / "optimizers.jsonl", tmp_path))
    assert any_encoding.study(journal).runs == stored["comparison"].runs
    assert journal.read_bytes() == (PINNED / "optimizers.jsonl").read_bytes()
    assert "g4" in stored["comparison"].to_markdown()


def test_a_coverage_opens(stored):
    fresh = coverage(pp.initialize(pp.Latin(), BOX, 9, rng=1).X, BOX)
    assert stored["coverage"].discrepancy == pytest.approx(fresh.discrepancy)

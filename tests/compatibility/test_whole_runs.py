"""The whole runs that releases stored: logs, checkpoints, exports and journals open and go on."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap
from popinit_plugins.pymoo import OppositionSampling

from . import whole_runs
from .program import BOX, digest


@pytest.fixture(params=["v0_3_0", "v0_4_0"])
def pinned(request):
    return Path(__file__).parent / request.param


@pytest.fixture
def outcomes(pinned):
    return json.loads((pinned / "whole-runs.json").read_text())


@pytest.fixture
def stored(pinned):
    return pickle.loads((pinned / "whole-runs.pickle").read_bytes())


def last_population(host, log):
    if host == "pymoo":
        return whole_runs.pymoo_algorithm(log).run().pop.get("X")
    return np.array(whole_runs.deap_run(SafeMap(log=log, on_error="skip")))


def test_the_methods_give_the_same_points(outcomes, stored):
    now = whole_runs.results()
    assert now == {name: outcomes[name] for name in now}
    assert stored["methods"] == whole_runs.METHODS


@pytest.mark.parametrize("host", ["pymoo", "deap"])
@pytest.mark.parametrize("share_kept", [0.2, 0.8, 1])
def test_a_log_resumes_and_pays_only_for_what_it_lacks(
    pinned, outcomes, host, share_kept, tmp_path
):
    whole = pinned / f"{host}-run.jsonl"
    lines = whole.read_text().splitlines(keepends=True)
    log = tmp_path / "run.jsonl"
    log.write_text("".join(lines[: round(share_kept * len(lines))]))
    n_lacking = pp.read_log(whole).n_eval - pp.read_log(log).n_eval

    whole_runs.calls.clear()
    assert digest(last_population(host, log)) == outcomes[host]
    assert len(whole_runs.calls) == n_lacking


def test_a_checkpoint_runs_on_as_an_unbroken_run(outcomes, stored):
    resumed = stored["checkpoint"].run()
    assert digest(resumed.pop.get("X")) == outcomes["pymoo"]
    assert stored["checkpoint"].evaluator.n_failed > 0


def test_a_checkpoint_with_rules_keeps_them(stored):
    resumed = stored["checkpoint with rules"].run().pop.get("X")
    without_rules = stored["checkpoint"].run().pop.get("X")
    assert (without_rules[:, :2].sum(axis=1) > 2).any()
    assert (resumed[:, :2].sum(axis=1) <= 2 + 1e-9).all()


def test_rules_still_repair(stored):
    X = pp.initialize(pp.Latin(), BOX, 30, repair=stored["rules"], rng=1).X
    assert (X[:, :2].sum(axis=1) <= 2 + 1e-9).all()


def test_a_map_keeps_its_options_and_counts(stored):
    fresh = SafeMap(on_error="skip", retries=1)
    whole_runs.deap_run(fresh)
    used = stored["map"]
    assert (used.n_eval, used.n_failed) == (fresh.n_eval, fresh.n_failed)
    whole_runs.deap_run(used)
    assert (used.n_eval, used.n_failed) == (2 * fresh.n_eval, 2 * fresh.n_failed)


def test_a_report_its_log_and_its_export_hold_the_same_history(pinned, stored):
    report = stored["report"]
    log = pinned / "pymoo-run.jsonl"
    np.testing.assert_array_equal(report.F, pp.read_log(log).F)
    assert str(report) == str(pp.read_log(log))

    starts = []
    for history in (report, log, pinned / "pymoo-run.csv"):
        algorithm = whole_runs.pymoo_algorithm()
        algorithm.initialization.sampling = OppositionSampling(history=history)
        members = algorithm.ask().get("X")
        starts.append((algorithm.data["popinit"].n_history, digest(members)))
    assert starts[0][0] == len(np.unique(report.X, axis=0))
    assert starts == [starts[0]] * 3


def test_a_journal_of_fronts_resumes_without_a_run(pinned, stored, tmp_path):
    journal = Path(shutil.copy(pinned / "fronts.jsonl", tmp_path))
    resumed = whole_runs.study(journal)
    assert resumed.runs == stored["comparison"].runs
    table, note = str(resumed).rsplit("\n\n", 1)
    assert str(stored["comparison"]).startswith(table)
    release = pinned.name.removeprefix("v").replace("_", ".")
    assert (f"begun by popinit-plugins {release}" in note) == (release != pp.__version__)
    assert journal.read_bytes() == (pinned / "fronts.jsonl").read_bytes()
